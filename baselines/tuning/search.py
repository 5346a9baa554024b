"""The search for the arguments with the least loss, by scipy's Halton points and Nelder-Mead."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats

Point = dict[str, float]
"""A value for each argument that is tuned, by name."""

_SURVEY_SHARE = 1 / 4  # of the trials
_SIMPLEX_SIZES = (0.2, 0.08, 0.4, 0.03)  # as shares of each range; the restarts take them in turn
_IDLE_RESTARTS = 12  # so many in a row with no new point show that there is none nearby
_DIGITS = 3  # of a range's width, so that a tuned rule's name stays short


class Dimension(NamedTuple):
    """One argument that is tuned.

    Attributes:
        name: The argument's name.
        low: The low end of its range.
        high: The high end of its range.
        whole: Whether it takes whole numbers alone.
        beyond: How many times the range's width a trial may lie outside the range.
    """

    name: str
    low: float
    high: float
    whole: bool = False
    beyond: float = 0

    def value_at(self, share: float) -> float:
        """Return the rounded value that lies this share of the way from `low` to `high`."""
        width = self.high - self.low
        value = float(self.low + share * width)
        if self.whole:
            return round(value)
        value = round(value, _DIGITS - 1 - math.floor(math.log10(width))) + 0.0  # never -0.0
        return value if self.beyond else float(min(max(value, self.low), self.high))

    def share_of(self, point: Point) -> float:
        """Return where in the range a point's value lies, or the middle if the point has none."""
        if self.name not in point:
            return 0.5
        share = (point[self.name] - self.low) / (self.high - self.low)
        return min(max(share, -self.beyond), 1 + self.beyond)


class _BudgetSpentError(Exception):
    """Stops scipy, whose own count would include the points that were tried before."""


class ArgumentSearch:
    """A search that tries the defaults, surveys the ranges, and then refines the best point.

    The loss of a rule that makes discrete choices has steps and cliffs, and no gradient. The survey
    finds a way off a bad plateau, and the simplex is started again whenever it has shrunk.

    Args:
        loss: The function to minimise. It is called once for each point, and may return infinity.
        dimensions: The arguments and their ranges.
        trials: The greatest number of calls of `loss`.

    Attributes:
        best: The first point that had the least loss so far.
    """

    def __init__(
        self, loss: Callable[[Point], float], dimensions: Sequence[Dimension], trials: int
    ) -> None:
        self._loss = loss
        self._dimensions = dimensions
        self._trials = trials
        self._losses: dict[tuple[tuple[str, float], ...], float] = {}

    @property
    def best(self) -> Point:
        return dict(min(self._losses, key=self._losses.__getitem__))

    def run(self, defaults: Point, rng: np.random.Generator) -> Point:
        """Spend the trials, and return the best point, which is `defaults` unless one is better."""
        from scipy.stats import qmc  # slow to load

        with suppress(_BudgetSpentError):
            self._try(defaults)
            survey = qmc.Halton(len(self._dimensions), seed=rng)
            for shares in survey.random(math.ceil(_SURVEY_SHARE * self._trials)):
                self._loss_at(shares)
            sizes, idle = itertools.cycle(_SIMPLEX_SIZES), 0
            while idle < _IDLE_RESTARTS:
                before = len(self._losses)
                self._refine(next(sizes), rng)
                idle = idle + 1 if len(self._losses) == before else 0
        return self.best

    def _refine(self, size: float, rng: np.random.Generator) -> None:
        """Run Nelder and Mead's method from the best point, with a simplex of this size."""
        from scipy.optimize import minimize  # slow to load

        dimensions = self._dimensions
        start = np.array([each.share_of(self.best) for each in dimensions])
        beyond = np.array([each.beyond for each in dimensions])
        least = [1 / (each.high - each.low) if each.whole else 0 for each in dimensions]
        steps = np.maximum(size, least) * rng.choice([-1, 1], len(start))
        steps = np.where((start + steps < -beyond) | (start + steps > 1 + beyond), -steps, steps)
        minimize(
            self._loss_at,
            start,
            method="Nelder-Mead",
            bounds=list(zip(-beyond, 1 + beyond, strict=True)),
            options={
                "initial_simplex": np.vstack([start, start + np.diag(steps)]),
                "xatol": size / 10,
                "fatol": np.inf,
            },
        )

    def _loss_at(self, shares: Floats) -> float:
        pairs = zip(self._dimensions, shares, strict=True)
        loss = self._try({each.name: each.value_at(share) for each, share in pairs})
        return min(loss, 1e300)  # scipy subtracts losses from each other

    def _try(self, point: Point) -> float:
        key = tuple(point.items())
        if key not in self._losses:
            if len(self._losses) == self._trials:
                raise _BudgetSpentError
            self._losses[key] = self._loss(point)
        return self._losses[key]
