"""Everything that is kept of a comparison: its tables, as text and data, and its plots."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from baselines.presentation import PRESENTATIONS
from baselines.reports.cautions import cautions
from baselines.reports.figure_files import figure_files, file_stem
from baselines.reports.leaderboard import leaderboard_tables
from baselines.reports.output import claim, held, rows_first
from baselines.reports.results_file import records, results_csv
from baselines.reports.summary_text import summary_tables
from baselines.reports.transfer_text import transfer_tables
from baselines.results_env import presentation_of
from baselines.suites.results import is_of_suite, spans_settings
from baselines.suites.transfer_summary import ratios_by_setting
from baselines.summary import (
    check_summarisable,
    default_measure,
    default_versus,
    own_measures,
    summarise,
)
from femto_gym.support.atomic import write_together
from femto_gym.support.versioned import dump_versioned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COMMON_PLOTS = ("gaps", "measures", "differences", "transfer")


def save_report(
    table: pd.DataFrame, folder: str | PathLike[str], versus: str | None = None, force: bool = False
) -> None:
    """Write the rows, tables and plots that `femto compare --out` writes.

    The rows are written first, so they are kept even if a table or a plot then fails.

    Args:
        table: The rows that `compare`, `bench` or `read_results` returned.
        folder: Where the files go. It is made if need be.
        versus: The policy that the others are tested against, as in `summarise`.
        force: Whether to replace a report that the folder holds.

    Raises:
        InputError: If `summarise` refuses the table, or if the folder holds a report, is in use or
            cannot be written to.
    """
    folder = Path(folder)
    check_summarisable(table, versus)
    claim([folder / name for name in report_files()], force)
    with held(folder):
        write_report(table, folder, versus)


def write_report(
    table: pd.DataFrame, folder: Path, versus: str | None, networks: Sequence[str] = ()
) -> "Report":
    """Write the rows, then the tables, then the plots, and return the report.

    The caller has claimed and locked the folder. The other arguments are those of `Report`.
    """
    with rows_first(folder, {"results.csv": table}, replacing=report_files()):
        report = Report(table, versus, networks)
        write_together(folder, report.table_files())
        write_together(folder, figure_files(report.figures()))
    return report


def report_files() -> list[str]:
    """Return the name of every file that a report of any registered problem may hold."""
    plots = set(_COMMON_PLOTS)
    for presentation in PRESENTATIONS.values():
        plots.update(map(_lead_plot_name, presentation.leads), presentation.plots)
    figures = sorted(f"{plot}.{kind}" for plot in plots for kind in ("png", "pdf"))
    tables = ["summary.csv", "summary.json", "table.md", "table.tex", "transfer.csv"]
    return ["results.csv", *tables, *figures]


def _lead_plot_name(measure: str) -> str:
    return f"mean_{measure}" if measure in _COMMON_PLOTS else file_stem(measure)


class Report:
    """The summary of a comparison, as tables of text, as JSON and as plots.

    Args:
        table: A row for each policy and episode.
        versus: The policy that the others are tested against, as in `summarise`.
        networks: The names of the files that the networks were read from, if any.

    Attributes:
        table: The rows.
        summary: A row for each policy, in the order of the rows.
        by_setting: A row for each policy and setting, or None if the rows are of one setting.
        tables: The tables of text, with the best policy on top. The last has the notes.
    """

    def __init__(
        self, table: pd.DataFrame, versus: str | None = None, networks: Sequence[str] = ()
    ) -> None:
        self.table = table
        self._presentation = presentation_of(table)
        ranked_by = self._presentation.ranked_by(table)
        self._tested = ranked_by if is_of_suite(table) else default_measure(table)
        self.summary = summarise(table, versus, self._tested)
        self._versus = versus or default_versus(table)
        self._networks = list(networks)
        self.by_setting = ratios_by_setting(table) if spans_settings(table) else None
        ranking = self._presentation.describe(ranked_by)
        self._ranked = self.summary.sort_values(
            ranked_by if self.by_setting is None else "geometric_mean_ratio",
            ascending=ranking is None or not ranking.more_is_better,
            kind="stable",
            ignore_index=True,
        )
        if self.by_setting is not None:
            self.tables = transfer_tables(table, self._ranked, self.by_setting, self._versus)
        elif is_of_suite(table):
            self.tables = leaderboard_tables(table, self._ranked, self._versus, self._tested)
        else:
            self.tables = summary_tables(table, self._ranked, self._versus, self._tested)

    def json(self, with_results: bool = False) -> str:
        """Return the settings, the summary and any cautions as JSON, and the rows if asked."""
        settings = json.loads(self.table.attrs.get("settings", "{}"))
        settings |= {"versus": self._versus, "networks": self._networks or None}
        document: dict[str, object] = {"settings": settings, "summary": records(self.summary)}
        if self.by_setting is not None:
            document["by_setting"] = records(self.by_setting)
        if notes := cautions(self.table):
            document["notes"] = notes
        if with_results:
            document["results"] = records(self.table)
        return dump_versioned("results", document)

    def table_files(self) -> dict[str, str]:
        """Return the contents of the summary's files, by name."""
        files = {
            "summary.csv": results_csv(self.summary),
            "summary.json": self.json(),
            "table.md": "\n".join(table.markdown() for table in self.tables),
            "table.tex": "".join(table.latex() for table in self.tables),
        }
        if self.by_setting is not None:
            files["transfer.csv"] = results_csv(self.by_setting)
        return files

    def figures(self) -> dict[str, "Figure"]:
        """Return the plots, by the names of their files without an ending."""
        from baselines.reports import comparison_plots as plots  # matplotlib is slow to load
        from baselines.reports.transfer_plot import transfer_plot

        table, ranked = self.table, self._ranked
        if self.by_setting is not None and self._presentation.ratio is not None:
            return {"transfer": transfer_plot(ranked, self.by_setting, self._presentation.ratio)}
        lead = self._presentation.lead(table)
        figures = {_lead_plot_name(lead): plots.means_plot(ranked, [lead])}
        if self._presentation.leading_gap(table):
            figures["gaps"] = plots.gap_plot(table, ranked)
        figures |= self._presentation.figures(table, ranked)
        if is_of_suite(table) and self._versus in set(ranked["policy"]):
            figures["differences"] = plots.difference_plot(ranked, self._tested, self._versus)
        if own := own_measures(table):
            figures["measures"] = plots.means_plot(ranked, own)
        return figures
