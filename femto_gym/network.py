"""One instance of the problem: how long each station takes to serve each user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, check_size, positive_number
from femto_gym.handover import is_handover, with_handover
from femto_gym.radio import Band
from femto_gym.support.atomic import write_atomically
from femto_gym.support.fields import checked_handover, frozen, set_fields, unique_names
from femto_gym.support.pickles import PicklableValue
from femto_gym.support.plain import plain_fields
from femto_gym.support.versioned import dump_versioned

if TYPE_CHECKING:
    import networkx as nx

# Sums and ratios of times in this range cannot overflow.
SHORTEST_TIME, LONGEST_TIME = 1e-100, 1e100
_MOST_COPIES = 100


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network(PicklableValue):
    """How long each station would take to serve each user. It cannot be changed.

    Only `service_times` must be given. What is not given is None, unless its entry says otherwise.

    It raises InputError if shapes disagree, a time is not positive, or a user has no link.

    Attributes:
        service_times: (stations, users), in seconds. `inf` is a link that is not allowed.
        is_macro: (stations,). Flags the macro cells; by default, station 0 alone.
        packet_bits: (users,). The size of each download. Rates are in bit/s only with it, and
            fairness needs it where the sizes differ.
        received_dbm: (stations, users). The power that each user gets from each station. It needs
            `band` and `packet_bits`. Range expansion needs it. So do outages and channel errors,
            for which it must also give the service times to within 1%.
        band: The bandwidth and noise that turn received powers into times.
        transmit_dbm: (stations,). The power that each station sends, for `strongest_gain`.
        station_positions: (stations, 2). Each station's x and y in metres, for maps.
        user_positions: (users, 2). Each user's x and y in metres, for maps.
        station_names: A name for each station. Without them, a station's index is its name.
        user_names: A name for each user. Without them, a user's index is its name.
        staying: (users,). Flags the users who keep their one link, and get no turn in an episode.
        serving: (users,). Where users move, each one's station in the frame before. It is -1 for
            one who has just appeared, and who pays for no handover.
        handover_s: The seconds that the times include on all links but the serving ones.
        frame_s: The seconds since the frame before. It has no part in equality.
        azimuth_deg: (stations,). Where each station faces, clockwise from north (the y axis), for
            maps.
        beamwidth_deg: (stations,). How wide each sector is, for maps; 360 is no sector.
        wrap_around_m: (copies, 2). The shifts by which the stations repeat, for maps.
    """

    service_times: Floats
    is_macro: Bools
    packet_bits: Floats | None
    received_dbm: Floats | None
    band: Band | None
    transmit_dbm: Floats | None
    station_positions: Floats | None
    user_positions: Floats | None
    station_names: tuple[str, ...] | None
    user_names: tuple[str, ...] | None
    staying: Bools | None
    serving: Ints | None
    handover_s: float | None
    frame_s: float | None
    azimuth_deg: Floats | None
    beamwidth_deg: Floats | None
    wrap_around_m: Floats | None

    def __init__(
        self,
        service_times: ArrayLike,
        *,
        is_macro: ArrayLike | None = None,
        packet_bits: ArrayLike | None = None,
        received_dbm: ArrayLike | None = None,
        band: Band | None = None,
        transmit_dbm: ArrayLike | None = None,
        station_positions: ArrayLike | None = None,
        user_positions: ArrayLike | None = None,
        station_names: Sequence[str] | None = None,
        user_names: Sequence[str] | None = None,
        staying: ArrayLike | None = None,
        serving: ArrayLike | None = None,
        handover_s: float | None = None,
        frame_s: float | None = None,
        azimuth_deg: ArrayLike | None = None,
        beamwidth_deg: ArrayLike | None = None,
        wrap_around_m: ArrayLike | None = None,
    ) -> None:
        times = frozen("service_times", service_times, float)
        if times is None or times.ndim != 2 or times.size == 0:
            raise InputError("service_times must be a (stations, users) table with a link in it")
        n_stations, n_users = times.shape
        check_size(n_stations, n_users)
        if is_macro is None:
            is_macro = np.arange(n_stations) == 0
        serving, handover_s = checked_handover(serving, handover_s, n_stations, n_users)
        set_fields(
            self,
            service_times=times,
            is_macro=frozen("is_macro", is_macro, bool, (n_stations,)),
            packet_bits=frozen("packet_bits", packet_bits, float, (n_users,)),
            received_dbm=frozen("received_dbm", received_dbm, float, times.shape),
            band=band,
            transmit_dbm=frozen("transmit_dbm", transmit_dbm, float, (n_stations,)),
            station_positions=frozen(
                "station_positions", station_positions, float, (n_stations, 2)
            ),
            user_positions=frozen("user_positions", user_positions, float, (n_users, 2)),
            station_names=unique_names("station", station_names, n_stations),
            user_names=unique_names("user", user_names, n_users),
            staying=frozen("staying", staying, bool, (n_users,)),
            serving=serving,
            handover_s=handover_s,
            frame_s=None if frame_s is None else positive_number("frame_s", frame_s),
            azimuth_deg=frozen("azimuth_deg", azimuth_deg, float, (n_stations,)),
            beamwidth_deg=frozen("beamwidth_deg", beamwidth_deg, float, (n_stations,)),
            wrap_around_m=frozen("wrap_around_m", wrap_around_m, float),
        )
        self._check_times()
        self._check_details()
        self._check_map()

    @property
    def n_stations(self) -> int:
        """The number of stations."""
        return int(self.service_times.shape[0])

    @property
    def n_users(self) -> int:
        """The number of users."""
        return int(self.service_times.shape[1])

    @property
    def allowed(self) -> Bools:
        """Flags for the links that exist, (stations, users)."""
        return np.isfinite(self.service_times)

    @cached_property
    def best_times(self) -> Floats:
        """The service time of each user's fastest link, (users,)."""
        best: Floats = self.service_times.min(axis=0)
        best.flags.writeable = False
        return best

    @cached_property
    def free_times(self) -> Floats:
        """The service times without the cost of a handover, (stations, users)."""
        free = with_handover(self.service_times, self.serving, -(self.handover_s or 0))
        free.flags.writeable = False
        return free

    def station_name(self, station: int) -> str:
        """Return the name of the station with this index, or else the index as text."""
        return self.station_names[station] if self.station_names else str(station)

    def user_name(self, user: int) -> str:
        """Return the name of the user with this index, or else the index as text."""
        return self.user_names[user] if self.user_names else str(user)

    def to_networkx(self) -> nx.Graph[tuple[str, int]]:
        """Build a bipartite graph of the nodes ("station", i) and ("user", j).

        Each allowed link is an edge with a `service_time`. Each node has a `name`, and a `pos` if
        the network has positions.
        """
        import networkx as nx

        graph: nx.Graph[tuple[str, int]] = nx.Graph()
        sides = (
            ("station", self.n_stations, self.station_name, self.station_positions),
            ("user", self.n_users, self.user_name, self.user_positions),
        )
        for side, (kind, count, name, positions) in enumerate(sides):
            for index in range(count):
                graph.add_node((kind, index), bipartite=side, name=name(index))
                if positions is not None:
                    graph.nodes[kind, index]["pos"] = tuple(positions[index].tolist())
        for station, user in np.argwhere(self.allowed).tolist():
            time = float(self.service_times[station, user])
            graph.add_edge(("station", station), ("user", user), service_time=time)
        return graph

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network to `path`, as the versioned JSON that `load_network` reads."""
        write_atomically(path, dump_versioned("network", plain_fields(self), indent=None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(self)
            if field.name != "frame_s"
        )

    def __hash__(self) -> int:
        return hash(self.service_times.tobytes())

    def __repr__(self) -> str:
        return f"Network({self.n_stations} stations, {self.n_users} users)"

    def _check_times(self) -> None:
        times = self.service_times
        usable = (times >= SHORTEST_TIME) & ((times <= LONGEST_TIME) | (times == np.inf))
        if not usable.all():
            station, user = np.argwhere(~usable)[0]
            raise InputError(
                f"the service time of user {self.user_name(user)} at station "
                f"{self.station_name(station)} is {times[station, user]:g}; it must be positive "
                f"({SHORTEST_TIME:g} to {LONGEST_TIME:g}), or inf for no link"
            )
        if self.best_times.max() == np.inf:
            user = int(self.best_times.argmax())
            raise InputError(f"user {self.user_name(user)} has no link to any station")

    def _check_details(self) -> None:
        bits = self.packet_bits
        if bits is not None and not (np.isfinite(bits) & (bits > 0)).all():
            raise InputError("packet_bits must be positive and finite")
        if self.transmit_dbm is not None and not np.isfinite(self.transmit_dbm).all():
            raise InputError("transmit_dbm must be finite")
        if self.received_dbm is not None:
            if not isinstance(self.band, Band) or bits is None:
                raise InputError("received_dbm needs band and packet_bits beside it")
            if not (self.received_dbm < np.inf).all():
                raise InputError("received_dbm must be numbers, or -inf for silence")
        if self.serving is not None and self.handover_s:
            others = is_handover(self.serving, np.arange(self.n_stations)[:, None])
            if (self.service_times[others] < self.handover_s).any():
                raise InputError(
                    "service_times must include handover_s on all links but the serving"
                )
        if self.staying is not None:
            if self.staying.all():
                raise InputError("staying must leave a user to assign")
            if (self.allowed.sum(axis=0)[self.staying] != 1).any():
                raise InputError("a staying user must have exactly one link")

    def _check_map(self) -> None:
        for name in ("station_positions", "user_positions", "azimuth_deg", "wrap_around_m"):
            if getattr(self, name) is not None and not np.isfinite(getattr(self, name)).all():
                raise InputError(f"{name} must be finite")
        widths, shifts = self.beamwidth_deg, self.wrap_around_m
        if (self.azimuth_deg is None) != (widths is None):
            raise InputError("azimuth_deg and beamwidth_deg must be given together")
        if widths is not None and not ((widths > 0) & (widths <= 360)).all():
            raise InputError("beamwidth_deg must be above 0 and at most 360")
        if shifts is not None and (shifts.shape[1:] != (2,) or len(shifts) > _MOST_COPIES):
            raise InputError(f"wrap_around_m must be a list of at most {_MOST_COPIES} (x, y)")
