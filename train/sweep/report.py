"""The tables and plots of a sweep's finished cells."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from baselines.reports.figure_files import figure_files
from baselines.reports.results_file import results_csv
from baselines.summary import averages, own_measures
from femto_gym.core.registry import problem_named
from femto_gym.support.atomic import write_together
from train.sweep.cell import Cell
from train.work.store import Store

TABLES = ("results.csv", "summary.csv")


def write_report(cells: Sequence[Cell], store: Store, out: Path) -> int:
    """Write the tables and plots of the finished cells, in the grid's order, and count them."""
    from train.sweep.plots import sweep_plots  # matplotlib is slow to load

    names = dict.fromkeys(name for cell in cells for name in cell.labels)
    settings = [name for name in names if name not in ("policy", "seed")]
    parts, summaries, own = [], [], []
    for cell in cells:
        if (rows := store.get(cell.key)) is None:
            continue
        labels: dict[Any, Any] = {
            name: _scalar(cell.labels.get(name)) for name in (*settings, "policy", "seed")
        }
        table = pd.DataFrame([_with_network_id(cell, row) for row in rows])
        table["env"] = problem_named(cell.env).env_id  # rows of earlier releases lack it
        own = own_measures(table)
        (summary,) = averages(table.assign(policy="")).to_dict("records")
        if "env" in cell.labels:  # a swept env keeps the name that the sweep's file gives it
            table["env"] = labels["env"]
        parts.append(pd.DataFrame([labels | row for row in table.to_dict("records")]))
        summaries.append(labels | summary | {"cell": cell.key})
    results = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    tables = map(results_csv, (results, pd.DataFrame(summaries)))
    files: dict[str, str | bytes] = dict(zip(TABLES, tables, strict=True))
    for name, figure in sweep_plots(results, settings, own) if parts else ():
        files |= figure_files({f"plots/{name}": figure})
    old = [f"plots/{path.name}" for path in out.glob("plots/*_vs_*.p[nd][gf]")]
    write_together(out, files, replacing=old)
    return len(parts)


def _with_network_id(cell: Cell, row: dict[str, Any]) -> dict[str, Any]:
    """Rows of the first release have none."""
    if "network_id" in row:
        return row
    drawn = "" if "network" in cell.arguments else f"-{cell.seed}-{row['episode']}"
    return row | {"network_id": f"old{drawn}"}


def _scalar(label: Any) -> Any:
    return json.dumps(label) if isinstance(label, list | dict) else label
