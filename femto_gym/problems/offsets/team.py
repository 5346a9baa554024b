"""Stations as agents, who each set their own offset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats32
from femto_gym.checks import InputError
from femto_gym.core.actions import NUMBER_PER_STATION
from femto_gym.core.task import Task
from femto_gym.core.team import Team, Views
from femto_gym.problems.mobile.team import zero_measures
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.offsets.features import N_FEATURES, NAMES


class Cells(Team):
    """Each sees its own row of the single env's observation, and the state is the whole of that."""

    action, feature_names = "one number that is not NaN", NAMES

    def __init__(self, task: Task) -> None:
        self.names = [f"station_{station}" for station in range(task.source.n_stations)]
        self.action_space, self.state_space = spaces.Box(-1, 1, (1,)), task.spaces()[1]
        self.observation_space = spaces.Box(-LIMIT, LIMIT, (N_FEATURES,))

    def accepts(self, action: Any) -> bool:
        """One outside the box is clipped."""
        try:
            NUMBER_PER_STATION.check(np.atleast_1d(action), 1)
        except (InputError, ValueError):
            return False
        return True

    def reset(self, env: Any, seed: int | None, options: dict[str, Any]) -> Views:
        observation, info = env.reset(seed=seed, options=options)
        zeros = zero_measures(env.task.objective) | {"clipped_share": 0.0}
        return self._views(observation, zeros | info, np.zeros(len(self.names)))

    def step(self, env: Any, actions: Sequence[Any]) -> tuple[Views, float, bool, bool]:
        action = np.hstack(actions)
        observation, reward, terminated, truncated, info = env.step(action)
        return self._views(observation, info, action), reward, terminated, truncated

    def state(self) -> Floats32:
        return self._seen.copy()

    def _views(self, observation: Floats32, info: dict[str, Any], action: Any) -> Views:
        self._seen = observation.copy()
        shared = {name: value for name, value in info.items() if not np.ndim(value)}
        own = zip(info["offsets_db"].tolist(), (np.abs(action) > 1).tolist(), strict=True)
        infos = [shared | {"offset_db": offset, "clipped": clipped} for offset, clipped in own]
        return observation.reshape(-1, N_FEATURES), infos
