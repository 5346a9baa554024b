"""The held-out episodes by which a run's checkpoints are chosen. No comparison can draw them."""

from collections.abc import Sequence

import numpy as np

from agents.modules import PolicyNetwork
from agents.policy import Policy
from baselines.catalogue import catalogue_of
from femto_gym import InputError
from femto_gym.arrays import Floats
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream

_LINKS, _MOST_NETWORKS, _MIX_FACTOR = 150_000, 500, 4
_ENOUGH_NETWORKS, _MOST_LINKS = 30, 1_000_000
_SECONDS_PER_BOUND = 2
_ROUNDS_FOR_A_NETWORK = 4


class Validation:
    """The same episodes for every seed. `bounds` are those of a comparison's gaps."""

    def __init__(self, tasks: Sequence[Task], bounds: Floats | None = None) -> None:
        counts = [_count(t, len(tasks)) for t in tasks]
        if bounds is None or len(bounds) != sum(counts):  # a stored run keeps its own, if fewer
            counts = list(map(max, counts, (_enough(task, len(tasks)) for task in tasks)))
        self._sets = [
            (task, task.draw_whole(stream(Purpose.VALIDATION, 0, index), count), count)
            for index, (task, count) in enumerate(zip(tasks, counts, strict=True))
        ]
        self._references = [
            catalogue_of(task).reference_type(task, episodes, _SECONDS_PER_BOUND)
            for task, episodes, _ in self._sets
        ]
        if bounds is None:
            found = [reference.bounds() for reference in self._references]
            known = [each for each in found if each is not None]
            if len(known) < len(found):
                raise InputError(f"{tasks[0].env_id} has no bound by which to choose a checkpoint")
            bounds = np.concatenate(known)
        self.bounds = bounds

    def gap(self, network: PolicyNetwork) -> float:
        policy, values = Policy(network).compiled(), []
        for task, episodes, count in self._sets:
            simulator = task.started(episodes, count, stream(Purpose.VALIDATION, 1))
            policy.architecture.play(policy.forward(), simulator)
            values.append(simulator.values())
        return float(self._references[-1].gap(np.concatenate(values), self.bounds).mean())


def _count(task: Task, n_tasks: int) -> int:
    count = min(_MOST_NETWORKS, _LINKS * 300 // max(300, task.n_links) ** 2)
    count = count * _ROUNDS_FOR_A_NETWORK // max(_ROUNDS_FOR_A_NETWORK, task.training.n_rounds)
    return max(2, min(count, _MIX_FACTOR * count // n_tasks))


def _enough(task: Task, n_tasks: int) -> int:
    """A gap over a handful of episodes would choose the checkpoint by chance."""
    return min(_ENOUGH_NETWORKS, _MOST_LINKS // (task.n_links * task.training.n_rounds)) // n_tasks
