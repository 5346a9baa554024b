"""`observation="graph"`: the stations as nodes, and their interference as directed edges.

docs/graph.md defines each feature. All are measurements of the present and the past. None is an
estimate of a rate, a harm or a delay, which a network is left to learn.
"""

import math
from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.checks import InputError
from femto_gym.core.configurable import with_feature_names
from femto_gym.core.simulator import FEATURE_LIMIT
from femto_gym.problems.traffic.events import strongest
from femto_gym.problems.traffic.features import squashed
from femto_gym.problems.traffic.records import NONE, QueueArrays, Records
from femto_gym.support.jit import in_place, inlined

NAMES = (
    "allowed",
    "snr",
    "sinr",
    "power_below",
    "file_size",
    "busy",
    "files",
    "bits_left",
    "busy_share",
    "idle_power",
    "macro",
    "home_share",
)
EDGE_NAMES = ("user_power", "user_ratio", "file_power", "file_ratio")

MAX_EDGES_AT_ONCE = 10_000_000  # in all rows, where each takes 16 bytes of an observation

_FAINTEST = 1e-10  # the ratio of powers that stands for any smaller one, so that logs are finite


def graph_space(n_stations: int, names: Sequence[str]) -> spaces.Dict:
    """Return the space of one graph whose stations have these features. Each part has its names."""
    stations = spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (n_stations, len(names)))
    edges = spaces.Box(0, FEATURE_LIMIT, (n_stations, n_stations, len(EDGE_NAMES)))
    return spaces.Dict(
        edges=with_feature_names(edges, EDGE_NAMES), stations=with_feature_names(stations, names)
    )


class GraphObserver:
    """Observes the queues of several episodes as graphs.

    It keeps the part that follows from the users' powers alone, which changes only when they move.
    """

    def __init__(self, n_rows: int, n_stations: int) -> None:
        if (n_edges := n_rows * n_stations**2) > MAX_EDGES_AT_ONCE:
            raise InputError(
                f'with observation="graph", {n_rows:,} episodes of {n_stations:,} stations have '
                f"{n_edges:,} edges, which is past the limit of {MAX_EDGES_AT_ONCE:,} at once"
            )
        self._home_shares = np.zeros((n_rows, n_stations))
        self._user_edges = np.zeros((n_rows, n_stations, n_stations, len(EDGE_NAMES)), np.float32)

    def survey(self, arrays: QueueArrays, rows: Ints, users: Ints) -> None:
        """Take note of the present powers of these rows, in which these users are present."""
        sums = np.empty((*self._user_edges.shape[1:3], 2))
        _survey(arrays, rows, users, sums, self._home_shares, self._user_edges)

    def stations(
        self, arrays: QueueArrays, estimates: Records, masks: Bools, first_row: int, count: int
    ) -> Floats32:
        """Return the stations' features of `count` rows, as (rows, stations, features)."""
        seen = np.zeros((count, masks.shape[1], len(NAMES)), np.float32)
        bits_left = np.empty(masks.shape[1])
        _describe_stations(arrays, estimates, masks, self._home_shares, bits_left, seen, first_row)
        return seen

    def edges(self, arrays: QueueArrays, first_row: int, count: int) -> Floats32:
        """Return the edges' features of `count` rows, as (rows, stations, stations, features)."""
        edges = self._user_edges[first_row : first_row + count].copy()
        _add_files(arrays, np.empty((*edges.shape[1:3], 2)), edges, first_row)
        return edges


@in_place
def _survey(
    arrays: QueueArrays, rows: Ints, users: Ints, sums: Floats, home_shares: Floats, edges: Floats32
) -> None:
    """Fill `home_shares` and the users' part of `edges`. `sums` is scratch space."""
    n_stations = len(sums)
    for at in rows:
        n_homed = home_shares[at]
        for station in range(n_stations):
            n_homed[station] = 0.0
            _clear(sums[station])
        for user in users:
            snr, candidates = arrays.snr[at, user], arrays.candidates[at, user]
            best = snr[strongest(snr, candidates)]
            # Equally strong stations share the user, so that their numbers decide nothing.
            n_homes = 0
            for station in range(n_stations):
                n_homes += candidates[station] and snr[station] == best
            for station in range(n_stations):
                if candidates[station] and snr[station] == best:
                    n_homed[station] += 1 / n_homes
                    _add_user(sums[station], snr, station, 1 / n_homes)
        for station in range(n_stations):
            _store_means(sums[station], n_homed[station], edges[at, :, station, :2])
            n_homed[station] *= n_stations / len(users)


@in_place
def _add_files(arrays: QueueArrays, sums: Floats, edges: Floats32, first_row: int) -> None:
    """Fill the files' part of `edges`, which begins at `first_row`. `sums` is scratch space."""
    for index in range(len(edges)):
        at = first_row + index
        stations = arrays.stations[at]
        for station in range(len(stations)):
            if stations[station].files:
                _clear(sums[station])
        for slot in range(arrays.rows[at].n_links):
            link = arrays.links[at, slot]
            _add_user(sums[link.station], arrays.snr[at, link.user], link.station, link.files)
        for station in range(len(stations)):
            files = stations[station].files
            if files:
                _store_means(sums[station], files, edges[index, :, station, 2:])


@inlined
def _clear(sums: Floats) -> None:
    for source in range(len(sums)):
        sums[source, 0] = sums[source, 1] = 0.0


@inlined
def _add_user(sums: Floats, snr: Floats, station: int, weight: float) -> None:
    """Add the power and the ratio of each source to `sums`, for a user whom `station` serves."""
    for source in range(len(snr)):
        sums[source, 0] += weight * _level(snr[source])
        # A moving user's own station may have faded to nothing.
        own = max(snr[station], _FAINTEST * snr[source])
        if own > 0:
            sums[source, 1] += weight * math.sqrt(snr[source] / own)


@inlined
def _store_means(sums: Floats, count: float, edges: Floats32) -> None:
    weight = 1 / count if count > 0 else 0.0
    for source in range(len(sums)):
        for feature in range(2):
            edges[source, feature] = squashed(weight * sums[source, feature])


@in_place
def _describe_stations(
    arrays: QueueArrays,
    estimates: Records,
    masks: Bools,
    home_shares: Floats,
    bits_left: Floats,
    seen: Floats32,
    first_row: int,
) -> None:
    """Fill `seen`, which begins at `first_row` and holds zeros. `bits_left` is scratch space."""
    for index in range(len(seen)):
        at = first_row + index
        row, stations, mask = arrays.rows[at], arrays.stations[at], masks[at]
        for station in range(len(mask)):
            seen[index, station, 0] = squashed(mask[station])
            bits_left[station] = 0.0
        if row.user == NONE:
            continue
        for slot in range(row.n_links):
            link = arrays.links[at, slot]
            bits_left[link.station] += max(link.bits_left, 0.0)
        snr, bits = arrays.snr[at, row.user], arrays.files[at, row.next].bits
        # The mean is of the files so far, as that of all files would tell of later ones.
        mean_bits = (row.arrived_bits + bits) / (row.next + 1)
        best = snr[strongest(snr, mask)]
        for station in range(len(mask)):
            noise = 1.0
            for other in range(len(mask)):
                noise += snr[other] * stations[other].sends * (other != station)
            values = (
                _level(snr[station]),
                math.log1p(snr[station] / noise),
                -math.log(max(snr[station] / best, _FAINTEST)),
                math.log(bits / mean_bits),
                1.0 * (stations[station].files > 0),
                stations[station].files / 2,
                math.log1p(bits_left[station] / mean_bits),
                2 * stations[station].busy_share,
                math.sqrt(stations[station].idle_power),
                1.0 * estimates[at, station].is_macro,
                home_shares[at, station],
            )
            for feature in range(len(values)):
                seen[index, station, 1 + feature] = squashed(values[feature])


@inlined
def _level(snr: float) -> float:
    """Return a power over the noise in steps of 20 dB, but never below 0."""
    return math.log10(1 + snr) / 2
