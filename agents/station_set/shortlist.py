"""The station-set network on a shortlist of the best few stations, whatever the network's size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from agents.architecture import MASKED, Forward
from agents.station_set.architecture import StationSet
from agents.station_set.inputs import SHORTLIST_KIND, FeatureColumns
from femto_gym import InputError
from femto_gym.arrays import Floats32, Ints
from femto_gym.checks import MAX_STATIONS, whole_number
from femto_gym.core.task import Task
from femto_gym.support.jit import kernel

if TYPE_CHECKING:
    from agents.station_set.network import ShortlistNetwork

LENGTH = 8
NOBODY = -1  # fills a shortlist that has too few allowed stations


@dataclass(frozen=True)
class Shortlist(StationSet):
    """A station-set network that sees only the allowed stations with the least `slowdown` feature.

    Its input always has `length` rows, of which any spare ones hold zeros. So far-away stations
    cannot change its choice, and a city looks to it like the small networks of its training.

    Attributes:
        length: The number of stations on the shortlist.
        ignored: The columns of the features that the network does not see.
    """

    kind = SHORTLIST_KIND
    format_version = 3

    length: int = LENGTH
    ignored: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("the length of a shortlist", self.length, 1, MAX_STATIONS)
        if self.columns.mask is None or self.columns.slowdown is None:
            raise InputError("a shortlist needs features in the roles mask and slowdown")
        for column in self.ignored:
            whole_number("an ignored column", column, 0, self.n_features - 1)

    @classmethod
    def for_task(cls, task: Task, width: int, depth: int) -> Self:
        hints, names = task.training.shortlist, task.feature_names
        if hints is None or task.training.horizon is None:
            raise InputError(f"{task.env_id} gives no hints for a network with a shortlist")
        roles = task.training.features._replace(mask=hints.mask, slowdown=hints.ranked_by)
        ignored = tuple(column for column, name in enumerate(names) if name in hints.ignored)
        return cls(width, depth, len(names), FeatureColumns.by_name(roles, names), LENGTH, ignored)

    @classmethod
    def from_module(cls, module: object) -> Self:
        length, ignored = getattr(module, "length", LENGTH), getattr(module, "ignored", ())
        return replace(super().from_module(module), length=length, ignored=ignored)

    def details(self) -> dict[str, object]:
        return super().details() | {"length": self.length, "ignored": list(self.ignored)}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        length, ignored = description["length"], tuple(description["ignored"])
        return replace(super().from_description(description), length=length, ignored=ignored)

    def shortlisted(self, observations: Floats32) -> tuple[Ints, Floats32]:
        """Draw up the shortlist of each observation in (batch, stations, features).

        Returns:
            The stations from the best on, (batch, length), with `NOBODY` in spare places, and the
            features that the network sees of them, (batch, length, features).
        """
        assert self.columns.mask is not None
        assert self.columns.slowdown is not None
        ignored = np.array(self.ignored, np.int64)
        mask, slowdown = self.columns.mask, self.columns.slowdown
        return _shortlisted(observations, mask, slowdown, self.length, ignored)

    def shortlist_forward(self, arrays: dict[str, Floats32]) -> Forward:
        """Return the forward pass from the features of shortlists to their scores."""
        return super().forward(arrays)

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        return partial(self._scores, self.shortlist_forward(arrays))

    def _scores(self, shortlist_forward: Forward, observations: Floats32) -> Floats32:
        stations, features = self.shortlisted(observations)
        return _of_all_stations(stations, shortlist_forward(features), observations.shape[1])

    def module_class(self) -> type[ShortlistNetwork]:
        from agents.station_set.network import ShortlistNetwork

        return ShortlistNetwork

    def new_module(self) -> ShortlistNetwork:
        sizes = self.width, self.depth, self.n_features
        return self.module_class()(*sizes, self.columns, self.length, self.ignored)


@kernel
def _shortlisted(
    observations: Floats32, mask: int, slowdown: int, length: int, ignored: Ints
) -> tuple[Ints, Floats32]:
    n_rows, n_stations, n_features = observations.shape
    stations = np.full((n_rows, length), NOBODY)
    features = np.zeros((n_rows, length, n_features), np.float32)
    for row in range(n_rows):
        seen, best, count = observations[row], stations[row], 0
        for station in range(n_stations):
            if seen[station, mask] <= 0:
                continue
            place = count  # an insertion sort, in which the earlier of two equals stays ahead
            while place and seen[best[place - 1], slowdown] > seen[station, slowdown]:
                if place < length:
                    best[place] = best[place - 1]
                place -= 1
            if place < length:
                best[place] = station
                count = min(count + 1, length)
        for place in range(count):
            for column in range(n_features):
                features[row, place, column] = seen[best[place], column]
            for column in ignored:
                features[row, place, column] = 0
    return stations, features


@kernel
def _of_all_stations(stations: Ints, scores: Floats32, n_stations: int) -> Floats32:
    """Spread the shortlists' scores over all stations, of which the others are `MASKED`."""
    spread = np.full((len(stations), n_stations), MASKED, np.float32)
    for row in range(len(stations)):
        for place in range(stations.shape[1]):
            if stations[row, place] != NOBODY:
                spread[row, stations[row, place]] = scores[row, place]
    return spread
