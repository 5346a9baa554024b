"""The held-out episodes by which a run's checkpoints are chosen. No comparison can draw them."""

from collections.abc import Sequence

import numpy as np

from agents.modules import PolicyNetwork
from agents.policy import PlayableNetwork
from baselines.catalogue import catalogue_of
from femto_gym.arrays import Floats
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream

_MOST_NETWORKS = 500  # of one task, up to the paper's size
_PAPER_LINKS = 300
_ROUNDS_FOR_A_NETWORK = 4  # an episode of more rounds counts as several networks
_MIX_FACTOR = 4  # a mix may have this many times the episodes of one task
_ENOUGH_NETWORKS = 30
_MOST_LINKS = 1_000_000
_SECONDS_PER_BOUND = 2


class Validation:
    """Episodes of each task, which are the same for every seed.

    Args:
        tasks: The tasks of the run's mix.
        bounds: The `bounds` that a checkpoint has stored, which are then not computed again.

    Attributes:
        bounds: (episodes,). The bounds of a comparison's gaps. It is empty if some task has none.
    """

    def __init__(self, tasks: Sequence[Task], bounds: Floats | None = None) -> None:
        counts = [_count(task, len(tasks)) for task in tasks]
        # The runs of earlier releases may have fewer than enough episodes, and keep their own.
        if bounds is None or len(bounds) != sum(counts):
            counts = [
                max(count, _enough(task, len(tasks)))
                for task, count in zip(tasks, counts, strict=True)
            ]
        self._sets = [
            (task, task.draw_whole(stream(Purpose.VALIDATION, 0, index), count), count)
            for index, (task, count) in enumerate(zip(tasks, counts, strict=True))
        ]
        self._references = [
            catalogue_of(task).reference_type(task, episodes, _SECONDS_PER_BOUND)
            for task, episodes, _ in self._sets
        ]
        self.bounds = self._computed_bounds() if bounds is None else bounds

    @property
    def measure(self) -> str:
        """What `score` returns: "gap", or "loss" where no bound holds."""
        return "gap" if len(self.bounds) else "loss"

    def score(self, network: PolicyNetwork) -> float:
        """Return the number by which checkpoints are chosen. Less is better."""
        return self.gap(network) if self.measure == "gap" else self.loss(network)

    def gap(self, network: PolicyNetwork) -> float:
        """Return the network's mean gap to the bounds, over all episodes."""
        values = np.concatenate(self._values(network))
        return float(self._references[-1].gap(values, self.bounds).mean())

    def loss(self, network: PolicyNetwork) -> float:
        """Return the network's mean loss on each task, and of those the geometric mean.

        The geometric mean gives the tasks of a mix equal weight, whatever their scales.
        """
        means = [
            task.training.loss(values).mean()
            for (task, _, _), values in zip(self._sets, self._values(network), strict=True)
        ]
        return float(np.prod(np.power(means, 1 / len(means))))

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


def _count(task: Task, n_tasks: int) -> int:
    """Return how many of a task's episodes are quick to solve and play. Large ones are fewer."""
    count = _MOST_NETWORKS * _PAPER_LINKS**2 // max(_PAPER_LINKS, task.n_links) ** 2
    count = count * _ROUNDS_FOR_A_NETWORK // max(_ROUNDS_FOR_A_NETWORK, task.training.n_rounds)
    return max(2, min(count, _MIX_FACTOR * count // n_tasks))


def _enough(task: Task, n_tasks: int) -> int:
    """Return a task's least number of episodes: a handful would choose a checkpoint by chance."""
    return min(_ENOUGH_NETWORKS, _MOST_LINKS // (task.n_links * task.training.n_rounds)) // n_tasks
