"""What an association is judged by. Each objective is one file, and one entry here."""

from femto_gym.checks import one_of
from femto_gym.objectives.base import Objective
from femto_gym.objectives.makespan import Makespan
from femto_gym.objectives.mean_wait import MeanWait
from femto_gym.objectives.proportional_fair import ProportionalFair

__all__ = ["DEFAULT_OBJECTIVE", "OBJECTIVES", "Objective", "objective_named"]

DEFAULT_OBJECTIVE = "makespan"
OBJECTIVES: dict[str, Objective] = {
    each.name: each for each in (Makespan(), MeanWait(), ProportionalFair())
}


def objective_named(name: object) -> Objective:
    """Return the objective of this name, or raise InputError with the known names."""
    return OBJECTIVES[one_of("objective", name, OBJECTIVES)]
