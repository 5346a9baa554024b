"""Stations as agents, who each set their own offset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats, Floats32
from femto_gym.checks import InputError
from femto_gym.core.actions import NUMBER_PER_STATION
from femto_gym.core.simulator import Observation
from femto_gym.core.task import Task
from femto_gym.core.team import Team, Views
from femto_gym.problems.mobile.team import zero_measures
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.offsets.env import FemtoAssocOffsetsEnv
from femto_gym.problems.offsets.features import N_FEATURES, NAMES


class Cells(Team[Task, FemtoAssocOffsetsEnv]):
    """Stations that each see their own row of the single env's observation, which is the state."""

    action = "one number that is not NaN"
    feature_names = NAMES

    def __init__(self, task: Task) -> None:
        self.names = [f"station_{station}" for station in range(task.source.n_stations)]
        self.action_space = spaces.Box(-1, 1, (1,))
        self.state_space = task.spaces()[1]
        self.observation_space = spaces.Box(-LIMIT, LIMIT, (N_FEATURES,))

    def accepts(self, action: ArrayLike) -> bool:
        """Return whether `action` is one number. One outside the box is taken, and clipped."""
        try:
            NUMBER_PER_STATION.check(np.atleast_1d(action), 1)
        except (InputError, ValueError):
            return False
        return True

    def reset(self, env: FemtoAssocOffsetsEnv, seed: int | None, options: dict[str, Any]) -> Views:
        observation, info = env.reset(seed=seed, options=options)
        zeros = zero_measures(str(env.task.setting("objective"))) | {"clipped_share": 0.0}
        return self._views(observation, zeros | info, np.zeros(len(self.names)))

    def step(
        self, env: FemtoAssocOffsetsEnv, actions: Sequence[ArrayLike]
    ) -> tuple[Views, float, bool, bool]:
        action = np.hstack(actions)
        observation, reward, terminated, truncated, info = env.step(action)
        return self._views(observation, info, action), reward, terminated, truncated

    def state(self) -> Floats32:
        return self._seen.copy()

    def _views(self, observation: Observation, info: dict[str, Any], action: Floats) -> Views:
        assert not isinstance(observation, dict)
        self._seen = observation.copy()
        shared = {name: value for name, value in info.items() if not np.ndim(value)}
        own = zip(info["offsets_db"].tolist(), (np.abs(action) > 1).tolist(), strict=True)
        infos = [shared | {"offset_db": offset, "clipped": clipped} for offset, clipped in own]
        return observation.reshape(-1, N_FEATURES), infos
