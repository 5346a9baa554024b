"""What step 1 hands on: a file's values, and the link that each belongs to."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.files.links.meaning import Meaning
from femto_gym.files.links.quantities import QUANTITIES, UNITS


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """A file's values as it has them, and the link that each belongs to.

    Attributes:
        values: (networks, rows, columns), with NaN for no link.
        meaning: The values' quantity and unit.
        station: Each value's station, or -1. It broadcasts to (rows, columns).
        user: Each value's user. It broadcasts to (rows, columns).
        where: Names the place of a value in the file, from its three indices, for messages.
        station_names: The name of each station, if the file has names.
        user_names: The name of each user, if the file has names.
        stacked: Whether the file is a 3-D array of networks.
        unpicked_columns: The titles of a wide table's columns, unless an option picked them.
        left_out: The columns, rows and variables that were not read.
        over_time: Whether the rows are read as users, but seem to be moments of fewer users.
        whole_reports: Whether a row lists all that its user hears.
        if_not_repeats: The start of some advice on what else two rows of one link may be.
    """

    values: Floats
    meaning: Meaning
    station: Ints
    user: Ints
    where: Callable[[int, int, int], str]
    station_names: list[str] | None = None
    user_names: list[str] | None = None
    stacked: bool = False
    unpicked_columns: list[str] | None = None
    left_out: list[str] = field(default_factory=list)
    over_time: bool = False
    whole_reports: bool = False
    if_not_repeats: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of stations, and the number of users."""
        return int(self.station.max()) + 1, int(self.user.max()) + 1

    @property
    def links(self) -> Ints:
        """(rows, columns). Each value's index in a flat table of (stations, users), or -1."""
        return np.where(self.station < 0, -1, self.station * self.shape[1] + self.user)

    @property
    def is_macro(self) -> Bools:
        """(stations,). Flags for the stations that are named as macro cells, or else the first."""
        named = [name.casefold().startswith(("macro", "mbs")) for name in self.station_names or ()]
        return np.array(named) if any(named) else np.arange(len(named) or self.shape[0]) == 0

    def first(self, among: Bools) -> tuple[str, str]:
        """Return the place and the text of the first value that `among` flags, for a message."""
        place = tuple(np.argwhere(among)[0].tolist())
        return self.where(*place), f"{self.values[place]:.10g}"

    def strengths(self) -> Floats:
        """Return the values in decibels, with the sign that makes more better."""
        decibels = UNITS[self.meaning.unit].in_decibels(self.values)
        return QUANTITIES[self.meaning.quantity].sign * decibels
