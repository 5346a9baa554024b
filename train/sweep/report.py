"""The tables, notes and plots of a sweep's finished cells."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from baselines.reports.cautions import cautions, under_titles
from baselines.reports.figure_files import figure_files
from baselines.reports.output import rows_first
from baselines.reports.results_file import results_csv
from baselines.samples import TRAINED_PER_SEED
from baselines.summary import averages, own_measures
from femto_gym.core.registry import problem_named
from femto_gym.support.atomic import write_together
from train.sweep.cell import Cell
from train.sweep.means import scenario_means, scenario_title, scenarios, varied_settings
from train.work.store import Rows, Store

TABLES = ("results.csv", "summary.csv", "means.csv")


class SweepReport(NamedTuple):
    """What the command prints of a sweep: its number of finished cells, and its cautions."""

    finished: int
    notes: list[str]


class _FinishedCell(NamedTuple):
    key: str
    labels: dict[str, object]  # every setting of the grid, the policy and the seed
    table: pd.DataFrame  # its rows, without the settings


def write_report(cells: Sequence[Cell], store: Store, out: Path) -> SweepReport:
    """Write the finished cells' rows, then their summaries, then the plots, in the grid's order."""
    labels = dict.fromkeys(name for cell in cells for name in cell.labels)
    settings = [name for name in labels if name not in ("policy", "seed")]
    finished = [_finished(cell, rows, settings) for cell in cells if (rows := store.get(cell.key))]
    results = pd.DataFrame([row for cell in finished for row in _labelled_rows(cell)])
    old_plots = [f"plots/{path.name}" for path in out.glob("plots/*_vs_*.p[nd][gf]")]
    with rows_first(out, {"results.csv": results}, replacing=[*TABLES, *old_plots]):
        summary = pd.DataFrame([_summary_row(cell) for cell in finished])
        write_together(out, {"summary.csv": results_csv(summary)})
        if not finished:
            return SweepReport(0, [])
        own = list(dict.fromkeys(name for cell in finished for name in own_measures(cell.table)))
        write_together(out, {"means.csv": results_csv(scenario_means(results, settings, own))})
        _write_plots(results, settings, own, out)
        return SweepReport(len(finished), list(_notes(results, settings)))


def _finished(cell: Cell, rows: Rows, settings: Sequence[str]) -> _FinishedCell:
    labels = {name: _scalar(cell.labels.get(name)) for name in (*settings, "policy", "seed")}
    table = pd.DataFrame(rows).assign(policy=str(labels["policy"]), seed=cell.seed)
    # Rows of earlier releases lack the env, and those of the first a network_id too.
    table["env"] = problem_named(cell.env).env_id
    if "network_id" not in table:
        is_given = "network" in cell.arguments
        table["network_id"] = [
            "old" if is_given else f"old-{cell.seed}-{episode}" for episode in table["episode"]
        ]
    if isinstance(cell.policy, dict):
        table[TRAINED_PER_SEED] = True
    return _FinishedCell(cell.key, labels, table)


def _scalar(label: object) -> object:
    return json.dumps(label) if isinstance(label, list | dict) else label


def _labelled(cell: _FinishedCell, row: dict[str, object]) -> dict[str, object]:
    """Put the cell's labels before a row. An env that the grid names keeps the grid's spelling."""
    return cell.labels | row | {"env": cell.labels.get("env") or row["env"]}


def _labelled_rows(cell: _FinishedCell) -> Iterator[dict[str, object]]:
    for values in cell.table.itertuples(index=False, name=None):
        yield _labelled(cell, dict(zip(cell.table.columns, values, strict=True)))


def _summary_row(cell: _FinishedCell) -> dict[str, object]:
    (means,) = averages(cell.table).to_dict("records")
    row = _labelled(cell, {str(name): mean for name, mean in means.items()}) | {"cell": cell.key}
    if notes := cautions(cell.table):
        row.setdefault("notes", " ".join(notes))  # unless a user's measure has that name
    return row


def _write_plots(
    results: pd.DataFrame, settings: Sequence[str], own: Sequence[str], out: Path
) -> None:
    from train.sweep.plots import sweep_plots  # matplotlib is slow to load

    for name, figure in sweep_plots(results, settings, own):
        write_together(out, figure_files({f"plots/{name}": figure}))


def _notes(results: pd.DataFrame, settings: Sequence[str]) -> Iterator[str]:
    """Yield each caution once if all scenarios share it, or else after each scenario's title."""
    groups = scenarios(results, varied_settings(results, settings))
    yield from under_titles([(scenario_title(labels), cautions(rows)) for labels, rows in groups])
