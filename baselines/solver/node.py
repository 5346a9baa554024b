"""A node of the branch and bound: a partial schedule, and the links left for the other users."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from baselines.solver import knapsack, lagrangian
from baselines.solver.lagrangian import ROUNDING, Knapsacks, Packing
from baselines.solver.links import LinksByUser
from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.support.jit import kernel

_FIRST_STEP = 0.25
_CALL = 500  # the work of a kernel's call from Python
# Past these, looking for links to drop costs more than it gains.
_MAX_SURPLUS_IN_STATIONS = 0.05
_MAX_LINKS_AT_A_STATION = 400


@dataclass
class Node:
    """The subproblem of placing the `waiting` users within a target makespan.

    `sacks` and `multipliers` number the waiting users from 0.
    """

    target: float
    assignment: Ints  # (users,): -1 for a user who waits
    waiting: Ints
    station: Ints  # (links,): the station of each link of `sacks`
    sacks: Knapsacks
    multipliers: Floats
    surplus: float = np.inf  # the least so far, which `multipliers` give
    solution: Ints | None = None  # a schedule within the target, if `solve_dual` came upon one

    @classmethod
    def root(
        cls, links: LinksByUser, multipliers: Floats, n_stations: int, target: float
    ) -> "Node | None":
        """Return the node that has all these links, or None if it plainly holds no schedule."""
        users = np.arange(len(multipliers))
        order = np.argsort(links.station, kind="stable")
        station = links.station[order]
        user = users.repeat(np.diff(links.first))[order]
        first = station.searchsorted(np.arange(n_stations + 1))
        room = np.full(n_stations, target)
        sacks = Knapsacks(first, user, links.time[order], np.zeros(len(user)), room)
        node = cls(target, np.full(len(users), -1), users, station, sacks, multipliers)
        return node.narrowed(np.ones(len(user), dtype=bool), target)

    @property
    def refuted(self) -> bool:
        """Whether the surplus proves that the node holds no schedule within its target."""
        return self.surplus < -ROUNDING

    def narrowed(self, keep: Bools, target: float) -> "Node | None":
        """Return the child that has only the links `keep`, or None if a user is left with none.

        In the child, every user with one link left is placed.
        """
        first, user, time, share, room = self.sacks
        keep, room = keep.copy(), room + (target - self.target)
        placed = np.full(len(self.waiting), -1)
        if room.min() < 0 or not _place_forced(self.station, user, time, keep, room, placed):
            return None
        assignment = self.assignment.copy()
        assignment[self.waiting] = placed
        left = placed < 0
        station = self.station[keep]
        first = station.searchsorted(np.arange(len(first)))
        user = (left.cumsum() - 1)[user[keep]]
        sacks = Knapsacks(first, user, time[keep], share[keep], room)
        return Node(target, assignment, self.waiting[left], station, sacks, self.multipliers[left])

    def taking(self, links: Ints) -> Bools:
        """Return which links remain if the users of `links` take those links."""
        decided = np.zeros(len(self.waiting), dtype=bool)
        decided[self.sacks.user[links]] = True
        keep: Bools = ~decided[self.sacks.user]
        keep[links] = True
        return keep

    def solve_dual(self, n_steps: int) -> Iterator[int]:
        """Minimise `surplus` over `multipliers` by subgradient steps, yielding the work done."""
        yield 20 * _CALL
        if not len(self.waiting):
            self.solution = self.assignment
            return
        trial, packing = self.multipliers.copy(), self._packing()
        direction = np.zeros(len(trial))
        length = _FIRST_STEP
        decay = (6 / n_steps) ** (1 / n_steps)
        memory = max(10.0, n_steps / 5)
        for _ in range(n_steps):
            surplus, work = lagrangian.pack_all(self.sacks, trial, packing)
            yield work + 2 * _CALL
            if surplus < self.surplus:
                self.surplus, self.multipliers = surplus, trial.copy()
            if self.refuted:
                return
            taken = packing.taken
            if lagrangian.step(self.sacks, taken, trial, direction, surplus, length, memory):
                self.solution = self._placing(taken.nonzero()[0])
                return
            length *= decay

    def usable(self) -> Generator[int, None, Bools]:
        """Return which links could be taken without a negative surplus (variable fixing)."""
        first, user, time, _, room = self.sacks
        if (
            self.surplus * len(room) > _MAX_SURPLUS_IN_STATIONS
            or np.diff(first).max() > _MAX_LINKS_AT_A_STATION
        ):
            return np.ones(len(user), dtype=bool)
        packing = self._packing()
        values, taken, worth, states = packing
        surplus, _ = lagrangian.pack_all(self.sacks, self.multipliers, packing)
        spare = (max(surplus, 0) + ROUNDING) * self.multipliers.sum()
        lost = np.empty(len(user))
        for station, own in enumerate(map(slice, first[:-1], first[1:])):
            items = (values[own], time[own], taken[own], room[station], worth[station])
            lost[own], work = lagrangian.flip_losses(*items, 1.01 * spare, states)
            yield work + _CALL
        # A user that takes a link joins that knapsack, and leaves all the others.
        leaving = np.bincount(user, lost * taken)[user]
        keep: Bools = leaving + np.where(taken, -lost, lost) <= spare
        return keep

    def shares(self) -> Floats:
        """Return each link's part of its user, as the knapsacks have chosen of late."""
        share, user = self.sacks.share + 1e-9, self.sacks.user
        parts: Floats = share / np.bincount(user, share)[user]
        return parts

    def rounded(self) -> Ints:
        """Return the assignment in which each waiting user takes the link of its largest share."""
        return self._placing(np.argsort(self.sacks.share, kind="stable"))

    def _placing(self, links: Ints) -> Ints:
        """Return the assignment in which each waiting user takes its last link among `links`."""
        assignment = self.assignment.copy()
        assignment[self.waiting[self.sacks.user[links]]] = self.station[links]
        return assignment

    def _packing(self) -> Packing:
        n_links = len(self.station)
        worth = np.empty(len(self.sacks.room))
        return Packing(np.empty(n_links), np.empty(n_links, bool), worth, knapsack.workspace())


@kernel
def _place_forced(
    station: Ints, user: Ints, time: Floats, keep: Bools, room: Floats, placed: Ints
) -> bool:
    """Drop the links that no longer fit, and place each user who has one link left.

    It changes `keep`, `room` and `placed`, and returns False if some user cannot be placed.
    """
    choices, changed = np.empty_like(placed), True
    while changed:
        choices[:], changed = 0, False
        for link in range(len(keep)):
            keep[link] &= time[link] <= room[station[link]]
            choices[user[link]] += keep[link]
        for one in range(len(placed)):
            if choices[one] == 0 and placed[one] < 0:
                return False
        for link in range(len(keep)):
            if keep[link] and choices[user[link]] == 1:
                keep[link] = False
                placed[user[link]] = station[link]
                changed = True
                room[station[link]] -= time[link]
                if room[station[link]] < 0:
                    return False
    return True
