from pathlib import Path
from typing import Annotated

from train.sources.options import Many, Sources


def compare(
    *,
    policies: Annotated[list[str] | None, Many] = None,
    episodes: int | None = None,
    seed: int = 0,
    time_limit: float = 10,
    tolerance: float = 0.0,
    measures: Annotated[list[str] | None, Many] = None,
    versus: str | None = None,
    out: Path | None = None,
    force: bool = False,
    workers: int = 1,
    json: bool = False,
    sources: Sources = Sources(),  # noqa: B008
) -> None:
    """Compare policies with each other and with the optimum, on the same networks.

    Args:
        policies: Baselines, shipped agents, runs' folders or your own MODULE:NAME, each perhaps
            followed by :ARGUMENT=VALUE. By default, all of ours that apply.
        episodes: Networks to draw (100, or 1 with --sites), or passes over the files (1).
        seed: Seed of the networks and of random policies.
        time_limit: Seconds for the optimum of each network.
        tolerance: Settle for an optimum that is this near its bound, such as 0.01 for 1%.
        measures: Your own functions of a schedule, as MODULE:NAME.
        versus: The policy that the others are tested against (sf; potential online, exact mobile).
        out: A folder for the CSV, Markdown and LaTeX tables and the plots. After a stop, the same
            command goes on from the episodes that it holds.
        force: Start afresh, and replace files in --out.
        workers: Processes that share the episodes.
        json: Print JSON in place of the table.
    """
    from baselines.catalogue import catalogue_of
    from baselines.episode import CompareOptions
    from baselines.reports.report import Report, report_files
    from femto_gym import InputError
    from femto_gym.checks import check_known
    from femto_gym.support.importing import forget_modules
    from train.reports.title import title
    from train.sources.tasks import all_tasks, network_labels
    from train.terminal import print_table
    from train.work.plan import Plan, as_data
    from train.work.resumable import played

    forget_modules()
    tasks, labels = all_tasks(sources), network_labels(sources)
    task, catalogue = tasks[0], catalogue_of(tasks[0])
    names = policies or catalogue.default_policies(tasks)
    if versus is not None:
        check_known("policy for --versus", [versus], names)
    elif catalogue.presentation.versus in names:
        versus = catalogue.presentation.versus
    if force and out is None:
        raise InputError("--force needs --out")
    plan = Plan(
        {name: name for name in names},
        as_data(tasks),
        1 if episodes is None and sources.sites else episodes,
        CompareOptions(seed, time_limit, tolerance),
        measures or [],
        labels,
    )
    with played(plan, workers, out, report_files(), force) as table:
        report = Report(table, versus, networks=labels or None)
        if out is not None:
            report.write(out)
    if json:
        print(report.json(with_results=True), end="")
        return
    print(title(task, labels))
    for index, text in enumerate(report.tables):
        print(end="\n" * (index > 0))
        print_table(text)
