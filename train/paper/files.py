"""The files that `femto paper` writes."""

import pandas as pd

from baselines.reports.figure_files import figure_files
from baselines.reports.results_file import results_csv
from baselines.reports.tables import TextTable
from femto_gym.support.versioned import dump_versioned
from train.paper import verdicts
from train.paper.experiment import ACCESS, MEASURES, USERS, points
from train.paper.readings import DEFAULT

_FIGURES = {
    f"{access}_{measure}": (access, measure)
    for access in ACCESS
    for measure in ("makespan", "mean_wait", "fairness")
}
FILES = (
    *(f"{name}.csv" for name in ("runs", "reading_runs", "points", "verdicts", "readings")),
    *("verdicts.md", "run_times.md", "run_times.tex", "settings.json"),
    *(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf")),
)


def row_tables(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split the experiment's rows into the default reading's and the others', by file name."""
    columns = ["reading", "access", "users", "policy", "episode", *MEASURES, "env"]
    others = table[table["reading"] != DEFAULT][columns]
    return {"runs.csv": _default_runs(table), "reading_runs.csv": others}


def table_files(
    table: pd.DataFrame,
    by_reading: pd.DataFrame,
    judged: pd.DataFrame,
    record: dict[str, object],
    cautions: list[str],
) -> dict[str, str]:
    """Return the contents of the files of points, verdicts, run times and settings, by name.

    Args:
        table: The experiment's rows.
        by_reading: A verdict for each claim and reading.
        judged: The overall verdict on each claim.
        record: The command's settings.
        cautions: Notes on the policies, which stand under the verdicts.
    """
    plotted = points(_default_runs(table))
    verdict_table = verdicts.verdict_table(judged)
    run_times = _run_times(plotted)
    return {
        "points.csv": results_csv(plotted),
        "verdicts.csv": results_csv(judged),
        "readings.csv": results_csv(by_reading),
        "settings.json": dump_versioned("results", record),
        "verdicts.md": verdict_table._replace(notes=[*verdict_table.notes, *cautions]).markdown(),
        "run_times.md": run_times.markdown(),
        "run_times.tex": run_times.latex(),
    }


def plot_files(table: pd.DataFrame) -> dict[str, bytes]:
    """Return the contents of the files of the paper's six figures, by name."""
    from train.paper.figures import figure_of  # matplotlib is slow to load

    plotted = points(_default_runs(table))
    return figure_files({name: figure_of(plotted, *which) for name, which in _FIGURES.items()})


def _default_runs(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["reading"] == DEFAULT].drop(columns="reading")


def _run_times(plotted: pd.DataFrame) -> TextTable:
    lines = plotted[plotted.measure == "seconds"].groupby(["access", "policy"], sort=False)
    rows = [
        [f"{policy}, {access}", *(f"{1000 * seconds:.2f}" for seconds in line["mean"])]
        for (access, policy), line in lines
    ]
    return TextTable(["Mean run time (ms)", *(f"{users} users" for users in USERS)], rows)
