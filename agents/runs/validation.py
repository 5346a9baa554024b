"""The held-out episodes by which a run's checkpoints are chosen. No comparison can draw them."""

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np

from agents.modules import PolicyNetwork
from agents.policy import PlayableNetwork
from baselines.catalogue import catalogue_of
from femto_gym.arrays import Floats
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream

TOLERATED_RATIO = 1.02  # a loss this small to the standard policy is within the episodes' noise

_MOST_NETWORKS = 500  # of one task, up to the paper's size
_PAPER_LINKS = 300
_ROUNDS_FOR_A_NETWORK = 4  # an episode of more rounds counts as several networks
_MIX_FACTOR = 4  # a mix may have this many times the episodes of one task
_ENOUGH_NETWORKS = 30
_MOST_LINKS = 1_000_000
_SECONDS_PER_BOUND = 2


Scores = dict[str, float]
"""A network's scores on the validation episodes, by their columns in progress.csv."""


class Validation:
    """Episodes of some tasks, which are the same for every seed.

    Args:
        tasks: The tasks, by default those of the run's mix.
        bounds: The `bounds` that a checkpoint has stored, which are then not computed again.
        counts: Each task's number of episodes. By default, as many as are quick to play.

    Attributes:
        bounds: (episodes,). The bounds of a comparison's gaps. It is empty if some task has none.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        bounds: Floats | None = None,
        counts: Sequence[int] | None = None,
    ) -> None:
        self._sets = [
            (task, task.draw_whole(stream(Purpose.VALIDATION, 0, index), count), count)
            for index, (task, count) in enumerate(
                zip(tasks, counts or _counts(tasks, bounds), strict=True)
            )
        ]
        self._references = [
            catalogue_of(task).reference_type(task, episodes, _SECONDS_PER_BOUND)
            for task, episodes, _ in self._sets
        ]
        self.bounds = self._computed_bounds() if bounds is None else bounds
        self._denominators = [reference.ratio_denominators() for reference in self._references]

    def scores(self, network: PolicyNetwork) -> Scores:
        """Play all episodes with a network, and return its scores. Less is better in each.

        Where a problem's tables lead with a ratio to a standard policy, each task has such a ratio.
        `validation_ratio` is their geometric mean, and `validation_worst_ratio` the largest.
        `validation_gap` is the mean gap to the bounds. A problem with neither has
        `validation_loss`, the geometric mean of the tasks' mean losses.
        """
        values = self._values(network)
        scores = {}
        ratios = [
            float(ours.mean() / standard.mean())
            for ours, standard in zip(values, self._denominators, strict=True)
            if standard is not None
        ]
        if ratios:
            scores["validation_ratio"] = geometric_mean(ratios)
            scores["validation_worst_ratio"] = max(ratios)
        if len(self.bounds):
            gaps = self._references[-1].gap(np.concatenate(values), self.bounds)
            scores["validation_gap"] = float(gaps.mean())
        if not scores:
            losses = [
                task.training.loss(ours).mean()
                for (task, _, _), ours in zip(self._sets, values, strict=True)
            ]
            scores["validation_loss"] = float(np.prod(np.power(losses, 1 / len(losses))))
        return scores

    def _values(self, network: PolicyNetwork) -> list[Floats]:
        """Play all episodes, and return `Simulator.values` for each task."""
        playable = PlayableNetwork(network).compiled()
        values = []
        for task, episodes, count in self._sets:
            simulator = task.started(episodes, count, stream(Purpose.VALIDATION, 1))
            playable.architecture.play(playable.forward(), simulator)
            values.append(simulator.values())
        return values

    def _computed_bounds(self) -> Floats:
        found = []
        for reference in self._references:
            bounds = reference.bounds()
            if bounds is None:
                return np.empty(0)
            found.append(bounds)
        return np.concatenate(found)


def best_of(history: Sequence[Scores]) -> Scores:
    """Return the first of a run's validations with the best scores.

    With ratios, it is the one of least mean ratio among those whose worst ratio is at most
    `TOLERATED_RATIO`, or else the one whose worst is least. The first validation says which scores
    count, as a run that an earlier release began has no ratios there.
    """
    if "validation_ratio" in history[0]:
        return min(
            history,
            key=lambda scores: (
                max(scores["validation_worst_ratio"], TOLERATED_RATIO),
                scores["validation_ratio"],
            ),
        )
    key = "validation_gap" if "validation_gap" in history[0] else "validation_loss"
    return min(history, key=lambda scores: scores[key])


def _counts(tasks: Sequence[Task], bounds: Floats | None) -> list[int]:
    """Return each task's default number of episodes."""
    counts = [_count(task, len(tasks)) for task in tasks]
    if bounds is not None and len(bounds) == sum(counts):
        return counts  # the runs of earlier releases may have fewer than enough, and keep their own
    return [
        max(count, _enough(task, len(tasks))) for task, count in zip(tasks, counts, strict=True)
    ]


def _count(task: Task, n_tasks: int) -> int:
    """Return how many of a task's episodes are quick to solve and play. Large ones are fewer."""
    count = _MOST_NETWORKS * _PAPER_LINKS**2 // max(_PAPER_LINKS, task.n_links) ** 2
    count = count * _ROUNDS_FOR_A_NETWORK // max(_ROUNDS_FOR_A_NETWORK, task.training.n_rounds)
    return max(2, min(count, _MIX_FACTOR * count // n_tasks))


def _enough(task: Task, n_tasks: int) -> int:
    """Return a task's least number of episodes: a handful would choose a checkpoint by chance."""
    return min(_ENOUGH_NETWORKS, _MOST_LINKS // (task.n_links * task.training.n_rounds)) // n_tasks
