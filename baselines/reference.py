"""What the policies of a comparison are measured against."""

from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from femto_gym.arrays import Floats
from femto_gym.core.task import Task

TaskT = TypeVar("TaskT", bound=Task)
EpisodesT = TypeVar("EpisodesT")
Numbers = TypeVar("Numbers", float, Floats)

Row = dict[str, Any]
"""A row of results, or some of its cells, by column."""


class Reference(Generic[TaskT, EpisodesT]):
    """What is known of some episodes whichever policy plays them, such as a bound or the optimum.

    This base class knows nothing: rows then have no `lower_bound` and no `gap`. Override `bounds`
    to give them both, and name the subclass as the `reference_type` of the problem's `Catalogue`.

    Args:
        task: The problem's settings.
        data: The episodes, as `task.draw_whole` returns them. A comparison makes a reference for
            each single episode, and a training run makes one for all of its held-out episodes.
        time_limit: The seconds that a search for one episode's optimum may take.
        tolerance: The gap to its bound at which such a search may stop.

    Attributes:
        searches: Whether it may use those two limits. If not, a command that sets one warns.
    """

    searches: ClassVar[bool] = True

    def __init__(
        self, task: TaskT, data: EpisodesT, time_limit: float = 10, tolerance: float = 0.0
    ) -> None:
        self.task = task
        self.data = data
        self.time_limit = time_limit
        self.tolerance = tolerance

    def bounds(self) -> Floats | None:
        """Compute, for each episode, a value that no policy's `Simulator.values` can beat.

        Returns:
            An array of shape (episodes,), or None if no bound holds under the task's settings.
        """
        return None

    def ratio_denominators(self) -> Floats | None:
        """Play the standard policy of the problem's `Presentation.ratio` on each episode.

        Returns:
            That policy's `Simulator.values`, of shape (episodes,), or None if there is no ratio.
        """
        return None

    def gap(self, values: Numbers, bounds: Numbers) -> Numbers:
        """Return how far a policy's values are from their bounds, as shares of those bounds.

        Both arguments are numbers, or both are arrays of shape (episodes,). Override this method
        where more is better, so that a gap is never negative.
        """
        return values / bounds - 1

    @cached_property
    def cells(self) -> Row:
        """The cells that every policy's row of the first episode holds, such as `lower_bound`.

        Whatever takes solving belongs here, because a suite stores these cells.
        """
        bounds = self.bounds()
        return {} if bounds is None else {"lower_bound": float(bounds[0])}

    def cells_beside(self, value: float) -> Row:
        """Return the shared cells, with the `gap` of a policy's value if there is a bound."""
        if "lower_bound" not in self.cells:
            return dict(self.cells)
        return {"gap": self.gap(value, self.cells["lower_bound"])} | self.cells
