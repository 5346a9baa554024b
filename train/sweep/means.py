"""A sweep's mean for each scenario and policy, over all of its seeds."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from baselines.paired import half_width
from baselines.presentation import Ratio
from baselines.results_env import env_ids, presentation_of
from baselines.samples import per_network, per_seed, sampled_by_seed
from baselines.summary import ratio_columns
from femto_gym.drawing.style import shortened

Labels = dict[str, object]
"""The values of some of a grid's settings, by name."""


def varied_settings(results: pd.DataFrame, settings: Sequence[str]) -> list[str]:
    """Return the settings, and the env, as far as they differ between the rows."""
    names = [name for name in dict.fromkeys([*settings, "env"]) if name in results]
    return [name for name in names if results[name].nunique(dropna=False) > 1]


def scenarios(rows: pd.DataFrame, settings: Sequence[str]) -> list[tuple[Labels, pd.DataFrame]]:
    """Split the rows by their values of these settings, in the order in which those first occur."""
    if not settings:
        return [({}, rows)]
    groups = rows.groupby(list(settings), dropna=False, sort=False)
    return [(dict(zip(settings, values, strict=True)), part) for values, part in groups]


def scenario_title(labels: Mapping[str, object]) -> str:
    """Write the settings that have a value, as in "load = 0.8, access = open"."""
    parts = []
    for name, value in labels.items():
        if is_number(value):
            if value == value:  # NaN stands for a setting that this scenario leaves alone
                parts.append(f"{name} = {value:g}")
        elif value is not None:
            parts.append(f"{name} = {shortened(str(value))}")
    return ", ".join(parts)


def is_number(value: object) -> bool:
    """Return whether a setting's value is a number, and no flag."""
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def measures_of(rows: pd.DataFrame, own_measures: Sequence[str]) -> list[str]:
    """Return those of the ratio, measures, gaps and time that one env's rows or means hold."""
    presentation = presentation_of(rows)
    ratio = [] if presentation.ratio is None else [presentation.ratio.name]
    names = (*ratio, *presentation.measures, *presentation.gaps, "seconds", *own_measures)
    return [name for name in dict.fromkeys(names) if name in rows]


def scenario_means(
    results: pd.DataFrame, settings: Sequence[str], own_measures: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each scenario and policy, with the mean of each measure and its `_ci`.

    The column `interval_over` says what the independent samples are, and `n_samples` counts them.
    They are the "seeds" for an agent that was trained with several, and else the "networks".

    Args:
        results: A sweep's rows.
        settings: The columns that hold the grid's settings.
        own_measures: The columns that hold the user's own measures.
    """
    parts = []
    for labels, rows in scenarios(results, varied_settings(results, settings)):
        measures = measures_of(rows, own_measures)
        ratio = presentation_of(rows).ratio
        means = _means(per_network(rows), measures, ratio, "networks")
        if seeded := sampled_by_seed(rows):
            means.loc[seeded] = _means(per_seed(rows), measures, ratio, "seeds").loc[seeded]
        if env_ids(rows).notna().any():
            labels.setdefault("env", rows["env"].iloc[0])
        parts.append(pd.DataFrame(labels, index=range(len(means))).join(means.reset_index()))
    return pd.concat(parts, ignore_index=True)


def _means(
    samples: pd.DataFrame, measures: Sequence[str], ratio: Ratio | None, interval_over: str
) -> pd.DataFrame:
    groups = samples.groupby("policy", sort=False)
    columns = {
        "interval_over": interval_over,
        "n_samples": groups.size(),
        "hindsight": groups["hindsight"].any(),
        **ratio_columns(samples, ratio),
    }
    for name in measures:
        columns[name] = groups[name].mean()
        columns[f"{name}_ci"] = groups[name].agg(half_width)
    return pd.DataFrame(columns, index=groups.size().index)
