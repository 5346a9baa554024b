from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from train.sources.options import Many

_MOST_WORKERS = 4  # by default, as each loads the code and the policies anew


def bench(
    suite: str | None = None,
    /,
    *,
    policies: Annotated[list[str] | None, Many] = None,
    runs: Annotated[list[str] | None, Many] = None,
    versus: str | None = None,
    out: Path | None = None,
    force: bool = False,
    workers: int | None = None,
    json: bool = False,
    listing: Annotated[bool, Parameter(name="--list")] = False,
) -> None:
    """Play your policies on a standard suite, and see their place among ours.

    Args:
        suite: Its name, such as offline-paper-v1. With nothing more, its stored rows are shown.
        policies: Runs' folders, your own MODULE:NAME, or whatever else femto compare takes.
        runs: Policies that several training seeds of one method gave.
        versus: The policy that the others are paired with (your first).
        out: A folder for the CSV, Markdown and LaTeX tables and the plots. After a stop, the same
            command goes on from the episodes that it holds.
        force: Start afresh, and replace files in --out.
        workers: Processes that share the episodes (1, or up to 4 for a suite of several settings).
        json: Print JSON in place of the table.
        listing: List the suites.
    """
    from baselines.reports.tables import TextTable
    from baselines.suites.catalogue import SUITES, suite_named
    from femto_gym import InputError
    from femto_gym.support.importing import forget_modules
    from train.reports.comparison import play_and_report
    from train.terminal import print_table
    from train.work.suite_plan import SuitePlan
    from train.work.workers import worker_count

    if listing:
        if suite or policies or runs or versus or out or force or json or workers not in (None, 1):
            raise InputError("--list takes no suite and no other option")
        rows = [[each.name, each.description, f"{each.episodes:,}"] for each in SUITES.values()]
        print_table(TextTable(["Suite", "Env", "Episodes"], rows), text_columns=2)
        return
    if suite is None:
        raise InputError("name a suite; femto bench --list shows them")
    forget_modules()
    plan = SuitePlan.of(suite_named(suite), policies or [], runs or [])
    if workers is None:
        is_long = len(plan.tasks) > 1 and plan.policies
        workers = min(worker_count(None), _MOST_WORKERS) if is_long else 1
    title = f"{suite}, of {plan.suite.description}"
    labels = plan.comparison.labels
    play_and_report(
        plan, title, labels, versus=versus, out=out, force=force, workers=workers, json=json
    )
