"""A comparison's traffic episodes side by side, which takes a small part of `compare`'s time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import agents
from baselines.policies.names import split_arguments
from baselines.problems.traffic.batch import TrafficBatch
from baselines.problems.traffic.catalogue import TrafficCatalogue
from baselines.summary import half_width
from femto_gym.arrays import Floats
from femto_gym.core.simulator import Arrays, Simulator
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.support.streams import episode_stream

HETNET = {"preset": "hetnet", "load": 0.9, "n_files": 1000}


def ratio_and_interval(above: Floats, below: Floats) -> tuple[float, float]:
    """Return the ratio of two paired means, and half of its 95% interval by the delta method."""
    value = above.mean() / below.mean()
    return value, half_width(above - value * below) / below.mean()


class Batch:
    """Some episodes of one task, each as `task.draw_whole(rng, 1)` returns it."""

    def __init__(self, task: TrafficTask, episodes: Sequence[Traffic]) -> None:
        self._task, self._episodes = task, episodes
        self._rows = np.arange(len(episodes))

    @classmethod
    def of_seed(cls, seed: int, count: int, **settings: object) -> "Batch":
        """Return the first `count` episodes of a comparison with this seed and these settings."""
        task = TrafficTask.from_arguments(settings)
        return cls(task, [task.draw_whole(episode_stream(seed, n), 1) for n in range(count)])

    def play(self, policy: str, guarded: bool = True) -> Arrays:
        """Return each episode's measures, for an agent's name or a rule's with any arguments.

        An agent sees the observation of its training. Unless it is `guarded`, every candidate is
        shown to it as within the guard.
        """
        name, arguments = split_arguments(policy)
        if name in TrafficCatalogue.algorithms:
            rule = partial(TrafficCatalogue.algorithms[name], **arguments)
            return TrafficBatch(self._task, self._episodes).play_rule(rule).outcomes(self._rows)
        agent = agents.load(policy)
        task = replace(self._task, observation=str(agent.way_of_playing()["observation"]))
        names = task.feature_names

        def choose(simulator: Simulator) -> object:
            seen = simulator.observe().reshape(len(self._rows), -1, len(names))
            if not guarded:
                seen[..., names.index("within_guard")] = seen[..., names.index("allowed")]
            return agent.predict(seen.reshape(len(seen), -1))[0]

        return TrafficBatch(task, self._episodes).play(choose).outcomes(self._rows)
