"""What a station-set network needs to know of the registered problems and their observations."""

import functools

from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.actions import STATION, ActionKind
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.objectives import OBJECTIVES

_ADVICE = "it is already scaled, so use VecNormalize with norm_obs=False or not at all"


@functools.cache
def default_task(problem: type[Task], objective: str, observation: str = "stations") -> Task:
    """Return a problem's default task, under `objective` and `observation` if it takes them."""
    settings = {"objective": objective}
    if observation != "stations":  # which a problem of the user's own may call otherwise
        settings["observation"] = observation
    known = problem.settings()
    return problem.from_arguments({name: settings[name] for name in settings if name in known})


def default_tasks(action_kind: ActionKind) -> list[Task]:
    """Return a task for each objective of each registered problem with this kind of action."""
    return [
        default_task(problem, objective)
        for problem in PROBLEMS.values()
        if problem.action_kind is action_kind
        for objective in OBJECTIVES
    ]


def check_unscaled(observations: Floats32, task: Task) -> None:
    """Raise InputError if `task` can tell that its env did not return these observations."""
    if task.is_unscaled(observations):
        return
    if task.action_kind is not STATION:
        raise InputError(
            "the observation is of another env than the network's, or a wrapper has changed it; "
            + _ADVICE
        )
    for other in default_tasks(STATION):
        # A problem that accepts even the negated observations cannot tell its own from others.
        if other.is_unscaled(observations) and not other.is_unscaled(-observations):
            raise InputError("the observation is of another objective or env than the network's")
    raise InputError(
        "a station-set network reads its mask from the observation, which a wrapper has changed; "
        + _ADVICE
    )
