"""The end of `femto compare` and `femto bench`: play a plan, write its report, and print it."""

from pathlib import Path

from baselines.reports.report import Report, report_files, write_report
from femto_gym import InputError
from femto_gym.checks import check_known
from train.terminal import print_table
from train.work.plan import Plan
from train.work.resumable import played


def play_and_report(
    plan: Plan,
    title: str,
    policies: list[str],
    *,
    versus: str | None,
    out: Path | None,
    force: bool,
    workers: int,
    json: bool,
) -> None:
    """Play the plan, write its report if there is a folder `out`, and print its tables or JSON.

    Args:
        plan: The comparison.
        title: The line above the tables.
        policies: The labels that the rows will have, one of which `versus` must be.
        versus: The policy that the others are tested against, or None for the default.
        out: The folder for the report, and for finished episodes until then.
        force: Whether to start afresh, and replace a report in `out`.
        workers: The number of processes that share the episodes.
        json: Whether to print JSON in place of the tables.
    """
    if versus is not None:
        check_known("policy for --versus", [versus], policies)
    if force and out is None:
        raise InputError("--force needs --out")
    with played(plan, workers, out, report_files(), force) as table:
        if out is None:
            report = Report(table, versus, plan.labels)
        else:
            report = write_report(table, out, versus, plan.labels)
    if json:
        print(report.json(with_results=True), end="")
        return
    print(title)
    for index, text in enumerate(report.tables):
        if index > 0:
            print()
        print_table(text)
