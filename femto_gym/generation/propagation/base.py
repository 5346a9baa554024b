"""What a path-loss model is given, and what it provides."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.generation.propagation.indoors import Indoors


class LinkGeometry(NamedTuple):
    """The distances, heights and line of sight of links, as a model of path loss needs them.

    An array is (networks, stations, users) unless it says otherwise. Without heights, the two
    distances are equal.
    """

    is_macro: Bools  # (stations,)
    ground_m: Floats  # the distance over the ground
    distance_m: Floats  # the distance through the air
    station_height_m: Floats | None = None  # (stations, 1)
    user_height_m: Floats | None = None  # (networks, 1, users)
    carrier_ghz: float | None = None
    sight: Floats | None = None  # a link is in line of sight if this is below its probability
    indoors: Indoors | None = None

    def of_stations(self, stations: Bools) -> "LinkGeometry":
        """Return the geometry of the links of the flagged stations alone."""
        height_m, sight = self.station_height_m, self.sight
        return self._replace(
            is_macro=self.is_macro[stations],
            ground_m=self.ground_m[:, stations],
            distance_m=self.distance_m[:, stations],
            station_height_m=None if height_m is None else height_m[stations],
            sight=None if sight is None else sight[:, stations],
        )


class Loss(NamedTuple):
    """The path loss of links in dB, (networks, stations, users)."""

    mean_db: Floats  # a new array, which the caller may change
    deviation_db: Floats | None = None  # of each link's shadowing, if the model has its own


class Heights(NamedTuple):
    """The heights above the ground that a model of path loss assumes."""

    macro_m: float = 25.0
    femto_m: float = 10.0
    user_m: float = 1.5


class PathLoss(ABC):
    """A model of path loss, which the setting `channel` names."""

    takes: tuple[str, ...] = ()  # the settings that are for some channels alone, like carrier_ghz
    planar = True  # whether it does without heights, until a scenario gives one
    heights = Heights()  # used where a scenario gives no height
    heights_above_m = -np.inf  # the model holds only for greater heights
    shadowing_db: float | None = 6.0  # the default deviation; None if `loss` returns its own

    @abstractmethod
    def loss(self, links: LinkGeometry, rng: np.random.Generator) -> Loss:
        """Compute each link's mean path loss, and its shadowing's deviation if the model has one.

        Only a user's own function draws from `rng`. A built-in model's draws come in `links`.
        """

    def decorrelation_m(self, links: LinkGeometry) -> tuple[Floats, Floats]:
        """Return the decorrelation distances of shadowing and of line of sight.

        Each is (networks, stations, users), where any axis may have a length of 1.
        """
        return np.full((1, 1, 1), 25.0), np.full((1, 1, 1), 25.0)
