"""The station-set networks' names and inputs, for use with or without torch."""

from typing import NamedTuple

from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.task import PROBLEMS
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.offline.features import ALLOWED, CLOSENESS
from femto_gym.problems.offline.observations import is_unscaled
from femto_gym.problems.offsets import features as cells

KIND, CELL_KIND = "station-set", "cell-set"
STEP = 0.25  # the change of a cell's action for a score of 1


class Columns(NamedTuple):
    """The two features that the network reads by their place."""

    weight: int  # its square is a station's weight in the second pooled summary
    mask: int  # a station where it is 0 is MASKED; -1 if there is none


LINK_COLUMNS, CELL_COLUMNS = Columns(CLOSENESS, ALLOWED), Columns(cells.FREE_LOAD, -1)


def widths(kind: str = KIND) -> set[int]:
    """The numbers of features that the envs give a station."""
    return {
        len(problem.from_arguments(settings).feature_names)
        for problem in PROBLEMS.values()
        for settings in [{}, *({"objective": name} for name in OBJECTIVES)]
        if settings.keys() <= set(problem.settings()) and problem().training.architecture == kind
    }


def check_raw(observations: Floats32, n_features: int) -> None:
    if not is_unscaled(observations, n_features):
        if any(is_unscaled(observations, width) for width in widths()):
            raise InputError("the observation is of another objective or env than the network's")
        raise InputError(
            "a station-set network reads its mask from the observation, which a wrapper has "
            "changed; it is already scaled, so use VecNormalize with norm_obs=False or not at all"
        )


def check_raw_cells(observations: Floats32, n_features: int) -> None:
    if not cells.is_unscaled(observations, n_features):
        raise InputError(
            "the observation is of another env than the network's, or a wrapper has changed it; "
            "it is already scaled, so use VecNormalize with norm_obs=False or not at all"
        )
