"""From a row per episode to a row per policy, with intervals and paired tests."""

from collections.abc import Callable

import pandas as pd

from baselines.interquartile import interquartile_means
from baselines.paired import half_width, paired_tests
from baselines.presentation import Presentation, Ratio
from baselines.results_env import env_ids, presentation_of
from baselines.samples import per_network, per_seed, sampled_by_seed
from baselines.suites.results import (
    TUNED_FOR_SETTING,
    has_runs,
    spans_settings,
    suite_names,
    suite_versus,
)
from baselines.suites.transfer_summary import transfer_summary
from femto_gym import InputError
from femto_gym.checks import check_known

__all__ = [
    "averages",
    "check_summarisable",
    "default_measure",
    "default_versus",
    "half_width",
    "own_measures",
    "ratio_columns",
    "summarise",
]

_Statistics = dict[str, tuple[str, str | Callable[["pd.Series[float]"], float]]]
"""For each column of a summary, the column of the samples and the function that it is made by."""


def summarise(
    table: pd.DataFrame, versus: str | None = None, measure: str | None = None
) -> pd.DataFrame:
    """Return a row for each policy, with its means, their intervals, and a paired test.

    docs/comparing.md explains the columns. If the rows have no gaps, neither has the summary. The
    rows of a suite of several settings are not pooled: docs/transfer.md explains their summary.

    Args:
        table: The rows that `compare`, `bench` or `read_results` returned.
        versus: The policy that each other one is tested against, on the same networks. By default
            it is the one that `femto compare` takes for the env. In a table from `bench`, it is
            your first policy.
        measure: The column that is tested. By default it is the gap, or the env's chief measure if
            the rows have no gaps.

    Raises:
        InputError: If the table is empty, mixes objectives, has rows of several envs or suites
            under one policy, or lacks `versus` or `measure`.
    """
    check_summarisable(table, versus)
    if measure is None:
        measure = default_measure(table)
    check_known("measure", [measure], list(table.select_dtypes("number").columns))
    versus = versus or default_versus(table)
    if spans_settings(table):
        return transfer_summary(table, versus, measure)
    tests = paired_tests(table, versus, measure, presentation_of(table))
    if has_runs(table):
        tests = tests.join(interquartile_means(table, versus, measure), how="outer")
    summary = averages(table, measure).join(tests).fillna({"verdict": ""})
    if "env" in summary:
        summary["env"] = summary.pop("env")  # it stands last, after the tests
    return summary.reset_index()


def check_summarisable(table: pd.DataFrame, versus: str | None = None) -> None:
    """Raise an InputError if the rows do not belong in one summary, or `versus` has none."""
    if table.empty:
        raise InputError("the table has no rows")
    if versus is not None:
        check_known("policy for versus", [versus], list(map(str, table["policy"].unique())))
    for kind, names in {"suites": suite_names(table), "envs": env_ids(table)}.items():
        for policy, its_names in names.groupby(table["policy"].to_numpy(), sort=False):
            if its_names.nunique() > 1:
                raise InputError(
                    f"the table mixes the {kind} {', '.join(its_names.dropna().unique())} under "
                    f"the policy {policy}; take them one by one"
                )
    lead = presentation_of(table).lead(table)  # which refuses a mix of objectives
    if lead not in table:
        raise InputError(f"the table has no column {lead}")


def default_versus(table: pd.DataFrame) -> str:
    """Return the policy that the others are tested against if the user names none."""
    return suite_versus(table) or presentation_of(table).default_versus(set(table["policy"]))


def default_measure(table: pd.DataFrame) -> str:
    """Return the column that is tested if the user names none: the gap, or else the lead."""
    presentation = presentation_of(table)
    if spans_settings(table):
        return presentation.ranked_by(table)
    return "gap" if presentation.leading_gap(table) else presentation.lead(table)


def own_measures(table: pd.DataFrame) -> list[str]:
    """Return the columns of numbers that the user added."""
    ours = presentation_of(table).columns
    return [name for name in table.columns if table[name].dtype.kind == "f" and name not in ours]


def averages(table: pd.DataFrame, measure: str | None = None) -> pd.DataFrame:
    """Return the columns of `summarise` that need no other policy, indexed by policy.

    The column `measure` gets an interval and a median, as the lead and the gaps always do.
    """
    presentation = presentation_of(table)
    statistics = _statistics(table, presentation, measure)
    empty_gaps = [name for name in presentation.gaps if name in table and table[name].isna().all()]
    table = table.drop(columns=[name for name in empty_gaps if name != measure])
    if "upper_bound" in presentation.columns and "upper_bound" in table:
        table = table.assign(doubt=table["upper_bound"] / table["lower_bound"] - 1)
    summary = _aggregated(per_network(table), statistics, presentation)
    if seeded := sampled_by_seed(table):
        intervals = {name: how for name, how in statistics.items() if name.endswith("_ci")}
        over_seeds = _aggregated(per_seed(table), intervals, presentation).filter(regex="_ci$")
        summary.loc[seeded, over_seeds.columns] = over_seeds.loc[seeded]
    envs = env_ids(table)
    if envs.notna().any():
        summary["env"] = envs.groupby(table["policy"].to_numpy()).first()
    return summary


def _statistics(
    table: pd.DataFrame, presentation: Presentation, measure: str | None
) -> _Statistics:
    """Return how each column of a summary is made, in the order of the columns."""
    chief, *others = presentation.measures
    statistics: _Statistics = {"networks": ("network_id", "size")}
    statistics |= _with_spread(chief) | _with_spread("gap")
    statistics |= {name: (name, "mean") for name in (*others[:2], "seconds")}
    statistics |= {
        "proven": ("proven", _count_always),
        "hindsight": ("hindsight", "any"),
        TUNED_FOR_SETTING: (TUNED_FOR_SETTING, "any"),
        "episodes": ("episodes", "sum"),
        "doubt": ("doubt", "mean"),
        "set_by_one_user": ("set_by_one_user", _count_always),
    }
    statistics |= {name: (name, "mean") for name in others}
    for name in (presentation.lead(table), *presentation.gaps, *own_measures(table)):
        statistics |= _with_spread(name)
    if measure is not None:
        statistics |= _with_spread(measure)
    return statistics


def _with_spread(name: str) -> _Statistics:
    return {
        name: (name, "mean"),
        f"{name}_ci": (name, half_width),
        f"{name}_median": (name, "median"),
    }


def _count_always(shares: "pd.Series[float]") -> int:
    """Count the networks for which a flag was set in every episode."""
    return int((shares == 1).sum())


def _aggregated(
    samples: pd.DataFrame, statistics: _Statistics, presentation: Presentation
) -> pd.DataFrame:
    """Return each policy's statistics and ratio, as far as the samples have their columns."""
    present = {name: how for name, how in statistics.items() if how[0] in samples}
    summary = pd.DataFrame(samples.groupby("policy", sort=False).agg(**present))
    return summary.assign(**ratio_columns(samples, presentation.ratio))


def ratio_columns(samples: pd.DataFrame, ratio: Ratio | None) -> dict[str, "pd.Series[float]"]:
    """Return each policy's ratio, and half of its interval by the delta method, by column.

    There are no columns if the problem has no ratio, or the samples lack its parts.
    """
    if ratio is None or ratio.measure not in samples or ratio.column not in samples:
        return {}
    # A mean over other samples than the standard policy's would not be comparable with it.
    parts = samples[[ratio.measure, ratio.column]]
    parts = parts.where(parts.notna().all(axis=1))
    policies = samples["policy"]
    means = parts.groupby(policies).transform("mean")
    ratios = means[ratio.measure] / means[ratio.column]
    residuals = (parts[ratio.measure] - ratios * parts[ratio.column]) / means[ratio.column]
    return {
        ratio.name: ratios.groupby(policies).first(),
        f"{ratio.name}_ci": residuals.groupby(policies).agg(half_width),
    }
