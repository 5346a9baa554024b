"""Play many traffic episodes side by side, which spreads a rule's Python calls over all of them."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.queues import Queues
from femto_gym.problems.traffic.simulator import ESTIMATES_IN_A_STATE, TrafficSimulator
from femto_gym.problems.traffic.task import TrafficTask


class TrafficBatch:
    """Episodes of one task. Each play gives the figures of a comparison.

    Args:
        task: The settings.
        episodes: Single episodes, as `task.draw_whole(rng, 1)` returns them.
    """

    def __init__(self, task: TrafficTask, episodes: Sequence[Traffic]) -> None:
        self._task = task
        self._episodes = episodes
        self._rows = np.arange(len(episodes))
        self._received_dbm: Floats = np.concatenate(
            [np.asarray(episode.networks.received_dbm) for episode in episodes]
        )
        self._users_move = any(episode.mobility for episode in episodes)
        self._is_macro = np.concatenate([episode.networks.is_macro for episode in episodes])

    def play(self, choose: Callable[[TrafficSimulator], object]) -> TrafficSimulator:
        """Let `choose` give every row's station at each step, and return the finished simulator."""
        simulator, rng = self._task.simulator(len(self._rows)), np.random.default_rng(0)
        assert isinstance(simulator, TrafficSimulator)
        for row, episode in enumerate(self._episodes):
            simulator.start(self._rows[row : row + 1], episode, rng)
        for _ in range(simulator.steps_left()):
            simulator.step(np.asarray(choose(simulator)))
        return simulator

    def play_rule(self, rule: Callable[..., object]) -> TrafficSimulator:
        """Play a rule that takes a `TrafficState` whose arrays have an axis of episodes in front.

        That state has no `network` and no `time_s`, and its `bits` are (episodes, 1).
        """
        return self.play(lambda simulator: rule(self._states(simulator)))

    def _states(self, simulator: TrafficSimulator) -> SimpleNamespace:
        features = simulator.observe()  # which also brings the estimates and masks up to date
        queues = simulator.queues
        arrays, users = queues.arrays, queues.next_users
        files = np.minimum(arrays.rows["next"], arrays.rows["n_files"] - 1)  # a row may be over
        return SimpleNamespace(
            user=users,
            bits=arrays.files["bits"][self._rows, files, None],
            allowed=simulator.masks,
            received_dbm=self._powers_dbm(queues),
            is_macro=self._is_macro,
            files=arrays.stations["files"],
            busy_share=arrays.stations["busy_share"],
            features=features.reshape(*simulator.masks.shape, -1),
            idle_power=queues.idle_power,
            **{name: simulator.estimates[name] for name in ESTIMATES_IN_A_STATE},
        )

    def _powers_dbm(self, queues: Queues) -> Floats:
        """Return the power that each row's next user gets from each station, (rows, stations)."""
        users = queues.next_users
        if not self._users_move:
            return self._received_dbm[self._rows, :, users]
        return np.array(
            [
                np.asarray(queues.network(row).received_dbm)[:, queues.column(row, user)]
                for row, user in enumerate(users.tolist())
            ]
        )
