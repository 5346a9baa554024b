"""Take the unit of time out of a network, as solvers' tolerances are absolute."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from baselines.ties import without_last_bits
from femto_gym.arrays import Floats, Ints
from femto_gym.network import Network

# A link this many times slower than the slowest best link is in no good schedule, and would
# carry less than a solver's tolerance in the LP.
HOPELESS = 1e9
TOLERANCE = 1e-9
_MAX_DENOMINATOR = 10_000


@dataclass(frozen=True)
class Scaled:
    """A network's service times without their unit.

    Attributes:
        times: (stations, users), in multiples of `unit`. Their last bits are dropped, so the same
            network in another unit gives the same array.
        unit: The seconds that a time of 1 stands for.
        integral: Whether the times are whole numbers, so that bounds round up. If they are not,
            the largest best time is 1.
    """

    times: Floats
    unit: float
    integral: bool

    def loads(self, assignment: Ints) -> Floats:
        """Return each station's load under an assignment of (users,)."""
        times = self.times[assignment, np.arange(len(assignment))]
        return np.bincount(assignment, times, len(self.times)).astype(float)

    def makespan(self, assignment: Ints) -> float:
        """Return the largest load under an assignment of (users,)."""
        return float(self.loads(assignment).max())

    def next_below(self, makespan: float) -> float:
        """Return the largest makespan that would count as an improvement on `makespan`."""
        return makespan - 1 if self.integral else makespan * (1 - TOLERANCE)

    def round_down(self, target: float) -> float:
        """Round a target makespan down to a whole number, if all times are whole."""
        return float(math.floor(target)) if self.integral else target


def scale(network: Network) -> Scaled:
    """Return the network's times as whole numbers if that is exact, and else as ratios."""
    seconds = np.ascontiguousarray(network.service_times)  # kernels compile anew for each layout
    step = _common_step(seconds[network.allowed])
    if step is not None:
        return Scaled(np.round(seconds / step), step, integral=True)
    unit = float(network.best_times.max())
    return Scaled(without_last_bits(seconds / unit), unit, integral=False)


def _common_step(times: Floats) -> float | None:
    """Return the largest step of which all times are modest whole multiples, if there is one."""
    shortest, parts = float(times.min()), 1
    while parts <= _MAX_DENOMINATOR:
        multiples = times / shortest * parts
        if multiples.max() > 1e9:
            break
        off_grid = np.abs(multiples - np.round(multiples)) > 1e-14 * multiples
        if not off_grid.any():
            return shortest / parts
        multiple = float(multiples[off_grid.argmax()])
        ratio = Fraction(multiple).limit_denominator(_MAX_DENOMINATOR)
        if ratio.denominator == 1 or abs(float(ratio) - multiple) > 1e-13 * multiple:
            break
        parts *= ratio.denominator
    return None
