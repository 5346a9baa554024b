"""Random waypoint: each user walks straight to a random point, and there picks the next."""

from collections.abc import Callable

import numpy as np

from femto_gym.arrays import Floats, Ints

DrawPoints = Callable[[Ints, np.random.Generator], Floats]
"""Draws a point where users may stand in each network that is listed by index: (indices, 2)."""


class Waypoints:
    """The walkers of several networks, in flat arrays with one network's after another's.

    Unless `starts` are given, users start in the stationary distribution (Navidi and Camp, 2004),
    or they would drift to the centre and slow down. It favours long legs and low speeds.

    Args:
        draw: Draws the points between which users walk.
        networks: (walkers,). The index of each walker's network.
        longest_m: No two points that `draw` gives are farther apart.
        speeds: The lowest and the highest speed, in m/s.
        rng: The source of all draws.
        starts: (walkers, 2). Where the walkers stand at first.
    """

    def __init__(
        self,
        draw: DrawPoints,
        networks: Ints,
        longest_m: float,
        speeds: tuple[float, float],
        rng: np.random.Generator,
        starts: Floats | None = None,
    ) -> None:
        self._draw = draw
        self._networks = networks
        self._speed_range = speeds
        self._rng = rng
        self.positions = np.empty((len(networks), 2))
        self._goals = np.empty((len(networks), 2))
        # A leg is kept with a chance in proportion to its length.
        waiting = np.arange(len(networks))
        while len(waiting):
            start, goal = draw(networks[waiting], rng), draw(networks[waiting], rng)
            kept = rng.random(len(waiting)) * longest_m <= _lengths(goal - start)
            along = rng.random((int(kept.sum()), 1))
            self.positions[waiting[kept]] = (1 - along) * start[kept] + along * goal[kept]
            self._goals[waiting[kept]] = goal[kept]
            waiting = waiting[~kept]
        if starts is not None:
            self.positions = starts.copy()
        slowest, fastest = speeds
        self.speeds = slowest * (fastest / slowest) ** rng.random(len(networks))

    def walk(self, seconds: float) -> Floats:
        """Move every walker on for some seconds, and return the metres that each has walked."""
        walked = np.zeros(len(self.speeds))
        seconds_left = np.full(len(self.speeds), seconds)
        self.positions = self.positions.copy()  # earlier frames hold the old array
        walking: slice | Ints = slice(None)
        while True:
            ahead = self._goals[walking] - self.positions[walking]
            to_go = _lengths(ahead)
            speeds = self.speeds[walking]
            step = np.minimum(to_go, speeds * seconds_left[walking])
            self.positions[walking] += ahead * (step / np.maximum(to_go, 1e-300))[:, None]
            walked[walking] += step
            seconds_left[walking] -= step / speeds
            walking = np.arange(len(walked))[walking][step == to_go]
            if not len(walking):
                return walked
            self._goals[walking] = self._draw(self._networks[walking], self._rng)
            self.speeds[walking] = self._rng.uniform(*self._speed_range, len(walking))


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(vectors[:, 0] ** 2 + vectors[:, 1] ** 2)
    return lengths
