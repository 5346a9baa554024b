"""Play the suites' stored rows again, and write docs/leaderboard.md from them.

python -m benchmarks.suites                               all suites
python -m benchmarks.suites SUITE... --policies NAME...   some of them, or some of their rows
python -m benchmarks.suites --page                        the page alone

The rules of a suite of several settings are first tuned, by python -m benchmarks.suite_tuning.
After a stop, the same command goes on from the episodes in results/suites.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import baselines
from baselines.reports.report import Report
from baselines.reports.tables import TextTable, with_notes
from baselines.suites.catalogue import SUITES, suite_named
from baselines.suites.storage import Stored, as_columns
from baselines.suites.suite import Suite
from baselines.suites.transfer_suite import TransferSuite
from baselines.suites.tuned_rules import TunedRules
from femto_gym import InputError
from train.work.resumable import played
from train.work.store import Rows
from train.work.suite_plan import SuitePlan

PAGE = Path(__file__).parents[1] / "docs" / "leaderboard.md"
# These say nothing under a suite's heading, or without the tables of the other measures.
_NEEDLESS_NOTES = ("Suite", "Rates", "Ping-pongs")
_INTRODUCTION = """# Leaderboard

These are the stored rows of [the standard suites](suites.md), in the order of their means.
`femto bench SUITE` prints the same with further measures, and sets your own policy among them.
[Results](results.md) says what they show. `python -m benchmarks.suites` writes this page.
"""


@dataclass(frozen=True, kw_only=True)
class _Regeneration(SuitePlan):
    """A plan whose one row for each episode holds its digest, its reference and its results."""

    kept: Stored = Stored(np.__version__, [], {}, {})  # noqa: RUF009

    def stored(self) -> Stored:
        return replace(self.kept, policies={})

    def rows(self, episode: int) -> Rows:
        drawn = self.comparison.episode(episode)
        shared = {"digest": drawn.digest, "reference": drawn.reference.cells}
        return [shared | {"rows": {row["policy"]: row for row in self.comparison.rows_of(drawn)}}]

    def table(self, rows: Rows) -> pd.DataFrame:
        return pd.DataFrame(rows)


def regenerate(suite: Suite, policies: list[str], work: Path, workers: int = 1) -> None:
    """Play these policies against the stored references, or else all, and solve those anew.

    A suite that has a file keeps its episodes: any others are refused.
    """
    plan = _Regeneration.of(suite, policies or suite.policies, [])
    if suite.path.exists():
        old = Stored.read(suite.path)
        plan = replace(plan, kept=old if policies else replace(old, references={}))
    with played(plan, workers, work / suite.name, [], force=False) as episodes:
        references, columns = as_columns(episodes.reference), dict(plan.kept.policies)
        for policy in plan.policies:
            own = (rows.get(policy, {}) for rows in episodes.rows)
            columns[policy] = as_columns(own, references)
        listed = {policy: columns[policy] for policy in suite.policies if policy in columns}
        digests = plan.kept.digests or episodes.digest.tolist()
        Stored(np.__version__, digests, references, listed).write(suite.path)


def page() -> str:
    """Return the leaderboard of the suites that have stored rows, as Markdown."""
    stored = [suite for suite in SUITES.values() if suite.path.exists()]
    return "\n".join([_INTRODUCTION, *map(_section, stored)])


def _section(suite: Suite) -> str:
    tables = Report(baselines.bench(suite.name)).tables
    notes = [note for note in tables[-1].notes if not note.startswith(_NEEDLESS_NOTES)]
    shown = tables if isinstance(suite, TransferSuite) else tables[:1]
    shown = with_notes(shown, [" ".join(notes)])
    if isinstance(suite, TransferSuite):
        shown += _what_it_plays(suite)
    text = "\n".join(table.markdown() for table in shown)
    return f"## {suite.name}\n\n`{suite.description}`\n\n{text}"


def _what_it_plays(suite: TransferSuite) -> list[TextTable]:
    """Return a table of the suite's settings, and one of the rules that are tuned once."""
    settings = [
        [part.name, part.description, str(part.episodes), "yes" if part.held_out else "no"]
        for part in suite.parts
    ]
    tables = [TextTable(["Setting", "What it is", "Episodes", "Held out"], settings)]
    tuned = TunedRules.read(suite.tuned_path).once
    if names := [[tuned[rule]] for rule in suite.tuned if rule in tuned]:
        tables.append(TextTable(["The rules that are tuned once"], names))
    return tables


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suites", nargs="*", default=[])
    parser.add_argument("--policies", nargs="+", default=[])
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--page", action="store_true")
    given = parser.parse_args()
    if given.page and (given.suites or given.policies):
        parser.error("--page takes no suites and no policies")
    try:
        suites = [] if given.page else list(map(suite_named, given.suites or SUITES))
        for name in set(given.policies).difference(*(suite.policies for suite in suites)):
            raise InputError(f"none of these suites stores {name}")
        for suite in suites:
            policies = [name for name in suite.policies if name in given.policies]
            if policies or not given.policies:
                print(suite.name, flush=True)
                regenerate(suite, policies, Path("results/suites"), given.workers)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    PAGE.write_text(page(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
