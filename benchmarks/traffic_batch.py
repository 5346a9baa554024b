"""Many traffic episodes side by side. The figures are `compare`'s, in a small part of its time."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

import agents
from baselines.policies.names import split_arguments
from baselines.problems.traffic.catalogue import TrafficCatalogue
from femto_gym.core.simulator import Arrays
from femto_gym.problems.traffic.simulator import ESTIMATES_IN_A_STATE
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.support.streams import episode_stream

HETNET = {"preset": "hetnet", "load": 0.9, "n_files": 1000}


class Batch:
    """The first `count` episodes of a comparison with this seed and these settings."""

    def __init__(self, seed: int, count: int, **settings: Any) -> None:
        self._task = TrafficTask.from_arguments(settings)
        self._episodes = [self._task.draw(episode_stream(seed, k), 1) for k in range(count)]
        self._rows = np.arange(count)
        self._received_dbm, self._is_macro = (
            np.concatenate([getattr(each.networks, name) for each in self._episodes])
            for name in ("received_dbm", "is_macro")
        )

    def play(self, policy: str | Callable[[Any], Any]) -> Arrays:
        """Each episode's measures, for a rule, a rule's name with any arguments, or an agent's."""
        if not isinstance(policy, str):
            return self._play_rule(policy)
        name, arguments = split_arguments(policy)
        if name in TrafficCatalogue.algorithms:
            return self._play_rule(partial(TrafficCatalogue.algorithms[name], **arguments))
        agent = agents.load(policy)
        return self._play(lambda simulator: agent.predict(simulator.observe())[0])

    def _play_rule(self, rule: Callable[[Any], Any]) -> Arrays:
        def choose(simulator: Any) -> Any:
            simulator.observe()
            info = simulator.infos()
            state = SimpleNamespace(
                allowed=info["action_mask"],
                received_dbm=self._received_dbm[self._rows, :, info["user"]],
                is_macro=self._is_macro,
                bits=self._task.file_bits,
                files=simulator.queues.files_in_service,
                busy_share=simulator.queues.arrays.stations["busy_share"],
                **{name: simulator.estimates[name] for name in ESTIMATES_IN_A_STATE},
            )
            return rule(state)

        return self._play(choose)

    def _play(self, choose: Callable[[Any], Any]) -> Arrays:
        simulator, rng = self._task.simulator(len(self._rows)), np.random.default_rng(0)
        for row, episode in enumerate(self._episodes):
            simulator.start(self._rows[row : row + 1], episode, rng)
        for _ in range(simulator.steps_left()):
            simulator.step(choose(simulator))
        return simulator.outcomes(self._rows)
