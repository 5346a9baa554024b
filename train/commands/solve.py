"""`femto solve`."""

import warnings
from dataclasses import replace
from pathlib import Path

from train.sources.options import Sources, pairs


def solve(
    file: Path | None = None,
    /,
    *,
    policy: str = "exact",
    time_limit: float = 10,
    tolerance: float = 0.0,
    seed: int = 0,
    out: Path | None = None,
    force: bool = False,
    json: bool = False,
    sources: Sources = Sources(),  # noqa: B008
) -> None:
    """Print one network's association.

    Args:
        file: A network: JSON, R||Cmax, or a table of links. Or give --sites.
        policy: A baseline, a shipped agent, a run's folder or your own MODULE:NAME.
        time_limit: Seconds for exact.
        tolerance: exact stops this near its bound, such as 0.01 for 1%.
        seed: Seed of the channel for --sites, and of a random policy.
        out: Write the association here: a row for each user if it ends in .csv, else JSON.
        force: Replace --out.
        json: Print JSON.
    """
    from baselines.catalogue import catalogue_of, draw_episode
    from baselines.reports.output import claim
    from baselines.reports.results_file import write_results
    from femto_gym import InputError, Schedule
    from femto_gym.objectives import OBJECTIVES
    from femto_gym.support.atomic import write_atomically
    from femto_gym.support.versioned import dump_versioned
    from train.policies import play
    from train.reports.association import facts_of, per_user, print_association
    from train.sources.assumptions import say_assumptions
    from train.sources.idle import warn_of_idle_settings
    from train.sources.lineup import compare_options
    from train.sources.tasks import one_task

    if file is not None:
        sources = replace(sources, network=[file, *(sources.network or ())])
    if not sources.given():
        raise InputError("give a network FILE, or --sites")
    catalogue = catalogue_of(sources.problem)
    over_time = sources.trace or sources.paths
    if over_time or not (catalogue.has_planners and "network" in sources.problem.sources):
        topic = "traces" if over_time else sources.problem.topic
        raise InputError(f"solve takes one network; for {topic}, use compare or render")
    task = one_task(sources)
    objective = str(task.setting("objective"))
    options = compare_options(sources, seed, time_limit, tolerance)
    episode = draw_episode(task, options)
    if out is not None:
        claim([out], force)
    elif force:
        warnings.warn("--force has no effect without --out", stacklevel=1)
    warn_of_idle_settings(pairs("--set", sources.set), type(task), [policy])
    say_assumptions([task])
    label, rollout = play(episode, policy)
    (schedule,) = rollout.outcomes()
    assert isinstance(schedule, Schedule)  # as in every problem that has planners
    hindsight = label != policy
    facts = {"policy": policy, "hindsight": hindsight, **facts_of(schedule, objective)}
    document = dump_versioned("results", facts)
    if json:
        print(document, end="")
    else:
        print_association(label, schedule, OBJECTIVES[objective])
    if out is not None and out.suffix.lower() == ".csv":
        write_results(per_user(schedule), out)
    elif out is not None:
        write_atomically(out, document)
