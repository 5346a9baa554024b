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
        versus: The policy that the others are tested against (the env's own choice, such as sf).
        out: A folder for the CSV, Markdown and LaTeX tables and the plots. After a stop, the same
            command goes on from the episodes that it holds.
        force: Start afresh, and replace files in --out.
        workers: Processes that share the episodes.
        json: Print JSON in place of the table.
    """
    from baselines.catalogue import catalogue_of
    from femto_gym.support.importing import forget_modules
    from train.reports.comparison import play_and_report
    from train.reports.title import title
    from train.sources.assumptions import say_assumptions
    from train.sources.lineup import chosen_policies, compare_options
    from train.sources.tasks import all_tasks, network_labels
    from train.work.plan import Plan, as_data

    forget_modules()
    tasks = all_tasks(sources)
    labels = network_labels(sources)
    options = compare_options(sources, seed, time_limit, tolerance)
    defaults = catalogue_of(tasks[0]).default_policies(tasks)
    names = chosen_policies(policies, defaults, sources, tasks[0], options)
    plan = Plan(
        {name: name for name in names},
        as_data(tasks),
        1 if episodes is None and sources.sites else episodes,
        options,
        measures or [],
        labels,
    )
    say_assumptions(tasks)
    heading = title(tasks[0], labels)
    play_and_report(
        plan, heading, names, versus=versus, out=out, force=force, workers=workers, json=json
    )
