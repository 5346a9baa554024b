"""What `femto tune` says of its result."""

from collections.abc import Iterator, Sequence
from statistics import geometric_mean
from typing import TypedDict

from baselines.policies.names import RuleName
from baselines.reports.quantities import value_text
from baselines.tuning.tuner import Tuner


class SettingRecord(TypedDict):
    """One setting's mean values on the tuning episodes. `versus` is None if the env has none."""

    setting: str
    episodes: int
    measure: str
    tuned: float
    default: float
    versus: float | None


class TuningRecord(TypedDict):
    """The result of a tuning, as --json prints it."""

    name: str
    arguments: dict[str, object]
    trials: int
    versus: str
    settings: list[SettingRecord]


def tuning_record(tuner: Tuner, name: RuleName, labels: Sequence[str]) -> TuningRecord:
    """Collect a finished tuning's figures, and play the env's own policy to compare with."""
    tuned, default = tuner.means[name], tuner.means[tuner.rule.named(tuner.rule.defaults)]
    return TuningRecord(
        name=name,
        arguments=name.arguments,
        trials=len(tuner.means),
        versus=tuner.settings[0].versus,
        settings=[
            SettingRecord(
                setting=labels[index],
                episodes=len(setting.episodes),
                measure=setting.episodes[0].measure,
                tuned=tuned[index],
                default=default[index],
                versus=setting.mean(setting.versus) if setting.versus else None,
            )
            for index, setting in enumerate(tuner.settings)
        ],
    )


def tuning_notes(tuner: Tuner, record: TuningRecord) -> Iterator[str]:
    """Yield the lines that say what was searched, and what the best arguments gained."""
    for each in tuner.rule.dimensions:
        value = record["arguments"].get(each.name, "its default")
        kind = "whole numbers" if each.whole else "numbers"
        guessed = ", a guess that the search may leave" if each.beyond else ""
        edge = ", at an end" if not each.beyond and value in (each.low, each.high) else ""
        yield f"{each.name} = {value} ({kind} from {each.low:g} to {each.high:g}{guessed}{edge})"
    rows, versus = record["settings"], record["versus"]
    for setting, row in zip(tuner.settings, rows, strict=True):
        measure = setting.measure
        figures = [
            f"{value_text(measure, row['tuned'])} tuned",
            f"{value_text(measure, row['default'])} with the defaults",
        ]
        if row["versus"] is not None:
            figures.append(f"{value_text(measure, row['versus'])} for {versus}")
        where = f" with {row['setting']}" if row["setting"] else ""
        yield f"{measure.title}{where}, over {row['episodes']:,} episodes: {', '.join(figures)}."
    if len(rows) > 1 and len({row["measure"] for row in rows}) == 1:
        ratio = geometric_mean(row["tuned"] / (row["versus"] or row["default"]) for row in rows)
        yield f"Geometric mean of the ratios to {versus or 'the defaults'}: {ratio:.3f}."
    yield (
        f"The best of {record['trials']:,} trials looks better on these episodes than on others, "
        "so report a comparison's figures."
    )
