"""An answer to the problem: a station for each user, and an order of service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats, Ints, Seed
from femto_gym.association import measures
from femto_gym.checks import InputError, generator, one_of
from femto_gym.network import Network
from femto_gym.support.fields import set_fields
from femto_gym.support.pickles import PicklableValue

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Schedule(PicklableValue):
    """A station for each user of a network, and what follows from that. It cannot be changed.

    Each station serves its users shortest first, or with `service_order="random"` in an order
    drawn from `rng`.

    It raises InputError if the assignment has the wrong length, or uses a link that is not allowed.

    Attributes:
        network: The network that is served.
        assignment: (users,). Each user's station.
        times: (users,). Each user's service time at its station, in seconds.
        finish_times: (users,). When each user's packet is finished, with its wait in the queue.
        loads: (stations,). The sum of the times of each station's users.
    """

    network: Network
    assignment: Ints
    times: Floats
    finish_times: Floats
    loads: Floats

    def __init__(
        self,
        network: Network,
        assignment: ArrayLike,
        service_order: str = "shortest",
        rng: Seed | None = 0,
    ) -> None:
        stations = _checked_assignment(network, assignment)
        times = network.service_times[stations, np.arange(network.n_users)]
        order = measures.shortest_first(times[None])
        finish, loads = measures.serve(stations[None], times[None], order, network.n_stations)
        if one_of("service_order", service_order, ("shortest", "random")) == "random":
            order = generator(rng).permutation(network.n_users)[None]
            finish, _ = measures.serve(stations[None], times[None], order, network.n_stations)
        for array in (stations, times, finish, loads):
            array.flags.writeable = False
        set_fields(
            self,
            network=network,
            assignment=stations,
            times=times,
            finish_times=finish[0],
            loads=loads[0],
        )

    @property
    def makespan(self) -> float:
        """The largest load, which is when the last packet is finished."""
        return float(self.loads.max())

    @property
    def mean_wait(self) -> float:
        """The mean time at which a user's packet is finished."""
        return float(self.finish_times.mean())

    @property
    def fairness(self) -> float:
        """Jain's index over the rates of the users' links: 1 if all are equal, else less."""
        return float(measures.fairness(np.array([self.times]), self._packet_bits())[0])

    @property
    def rates(self) -> Floats:
        """Each user's rate in bit/s, (users,): its link's rate over its station's number of users.

        A packet counts as one bit where the network has no `packet_bits`.
        """
        rates = measures.shared_rates(
            self.assignment[None], self.times[None], self._packet_bits(), self.network.n_stations
        )
        return np.array(rates[0])

    @property
    def geometric_mean_rate(self) -> float:
        """The geometric mean of `rates`, in bit/s. It measures proportional fairness."""
        return float(measures.geometric_mean(self.rates[None])[0])

    def draw(self, ax: Axes | None = None, lower_bound: float | None = None) -> Axes:
        """Draw the stations' queues as a Gantt chart, and return the chart's axes.

        Args:
            ax: The axes to draw on; by default, pyplot's current ones.
            lower_bound: The seconds at which a dashed line stands; by default, the simple bound on
                the makespan.
        """
        from femto_gym.drawing.gantt import draw_schedule

        return draw_schedule(ax, self.network, self.assignment, self.finish_times, lower_bound)

    def _packet_bits(self) -> Floats:
        """Return the packets' sizes as a batch of one schedule, (1, users)."""
        bits = self.network.packet_bits
        return np.array([np.ones_like(self.times) if bits is None else bits])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self.network == other.network
            and np.array_equal(self.assignment, other.assignment)
            and np.array_equal(self.finish_times, other.finish_times)
        )

    def __hash__(self) -> int:
        return hash(self.assignment.tobytes())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.network!r}, makespan={self.makespan:.6g})"


def _checked_assignment(network: Network, assignment: ArrayLike) -> Ints:
    stations = np.asarray(assignment)
    if stations.shape != (network.n_users,) or stations.dtype.kind not in "iu":
        raise InputError(f"assignment must be {network.n_users} whole numbers, one for each user")
    outside = (stations < 0) | (stations >= network.n_stations)
    if outside.any():
        user = int(outside.argmax())
        raise InputError(
            f"user {network.user_name(user)} is assigned to station {stations[user]}, "
            f"but the stations are 0 to {network.n_stations - 1}"
        )
    barred = np.isinf(network.service_times[stations, np.arange(network.n_users)])
    if barred.any():
        user = int(barred.argmax())
        raise InputError(
            f"user {network.user_name(user)} has no link to station "
            f"{network.station_name(stations[user])}"
        )
    return stations.astype(np.int64)
