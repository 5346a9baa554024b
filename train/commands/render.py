"""`femto render`."""

from pathlib import Path
from typing import Annotated

from train.sources.options import Many, Sources

_MOST_POLICIES = 16


def render(
    *,
    out: Path = Path("schedules.png"),
    policies: Annotated[list[str] | None, Many] = None,
    seed: int = 0,
    time_limit: float = 10,
    tolerance: float = 0.0,
    force: bool = False,
    sources: Sources = Sources(),  # noqa: B008
) -> None:
    """Draw policies side by side on one network, or on one trace of moving users.

    Args:
        out: A .png, .pdf or .svg picture, or a .gif that assigns the users in turn or, with
            --env mobile, plays the frames.
        policies: As for compare (selfish, sf and exact; for moving users a3, exact and lookahead).
        seed: Seed of the network and of random policies.
        time_limit: Seconds for the optimum, which is the lower bound drawn if it is proven.
        tolerance: The search for it stops this near its bound, such as 0.01 for 1%.
        force: Replace --out.
    """
    from baselines.catalogue import catalogue_of, draw_episode
    from baselines.reports.output import claim
    from femto_gym import InputError
    from femto_gym.checks import one_of
    from femto_gym.support.atomic import write_atomically
    from train.policies import play
    from train.sources.assumptions import say_assumptions
    from train.sources.lineup import chosen_policies, compare_options
    from train.sources.tasks import one_task

    kind = one_of("the ending of --out", out.suffix.lower(), (".png", ".pdf", ".svg", ".gif"))
    if len(policies or ()) > _MOST_POLICIES:
        raise InputError(f"a picture holds at most {_MOST_POLICIES} policies")
    task = one_task(sources)
    options = compare_options(sources, seed, time_limit, tolerance)
    episode = draw_episode(task, options)
    claim([out], force)
    say_assumptions([task])
    defaults = catalogue_of(task).pictured_policies(task)
    names = chosen_policies(policies, defaults, sources, task, options)
    rollouts = dict(play(episode, name) for name in names)
    write_atomically(out, episode.picture(rollouts, kind[1:]))
    print(f"Wrote {out}")
