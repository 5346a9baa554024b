"""A comparison's traffic episodes side by side, which takes a small part of `compare`'s time."""

from functools import partial

import numpy as np

import agents
from baselines.policies.names import split_arguments
from baselines.problems.traffic.batch import TrafficBatch
from baselines.problems.traffic.catalogue import TrafficCatalogue
from baselines.summary import half_width
from femto_gym.arrays import Floats
from femto_gym.core.simulator import Arrays
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.support.streams import episode_stream

HETNET = {"preset": "hetnet", "load": 0.9, "n_files": 1000}


def ratio_and_interval(above: Floats, below: Floats) -> tuple[float, float]:
    """Return the ratio of two paired means, and half of its 95% interval by the delta method."""
    value = above.mean() / below.mean()
    return value, half_width(above - value * below) / below.mean()


class Batch:
    """The first `count` episodes of a comparison with this seed and these settings."""

    def __init__(self, seed: int, count: int, **settings: object) -> None:
        task = TrafficTask.from_arguments(settings)
        episodes = [task.draw_whole(episode_stream(seed, number), 1) for number in range(count)]
        self._batch = TrafficBatch(task, episodes)
        self._rows = np.arange(count)

    def play(self, policy: str) -> Arrays:
        """Return each episode's measures, for an agent's name or a rule's with any arguments."""
        name, arguments = split_arguments(policy)
        if name in TrafficCatalogue.algorithms:
            rule = partial(TrafficCatalogue.algorithms[name], **arguments)
            return self._batch.play_rule(rule).outcomes(self._rows)
        agent = agents.load(policy)
        finished = self._batch.play(lambda simulator: agent.predict(simulator.observe())[0])
        return finished.outcomes(self._rows)
