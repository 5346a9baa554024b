"""A baseline as a policy that steps an env."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from baselines.registry import ONLINE_NAMES, Baseline
from femto_gym import InputError
from femto_gym.arrays import Ints, Seed
from femto_gym.checks import generator


class PlannedPolicy:
    """Plans each episode from the env's reported network, then plays the plan user by user."""

    def __init__(self, baseline: Baseline, env: Any, rng: Seed | None) -> None:
        self._baseline, self._env, self._rng = baseline, env.unwrapped, generator(rng)
        self._plans: dict[int, tuple[int, Ints]] = {}
        if self._read("task")[0].online and not baseline.online:
            raise InputError(
                f"{baseline.name} needs the users who have yet to arrive, so it is no online "
                f"policy; those are {', '.join(ONLINE_NAMES)}"
            )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Ints, None]:
        """As in Stable-Baselines3: an action, or one for each env if `observation` is a batch."""
        self._plan_new_episodes()
        users = self._read("user")
        actions = np.array([self._plans[index][1][user] for index, user in enumerate(users)])
        sample = observation["loads"] if isinstance(observation, Mapping) else observation
        return (actions if np.ndim(sample) == 2 else actions.reshape(())), None

    def _plan_new_episodes(self) -> None:
        episodes = self._read("episodes_started")
        new = [i for i, count in enumerate(episodes) if self._plans.get(i, (None,))[0] != count]
        if new:
            networks, orders = self._read("reported_network"), self._read("user_order")
            for index in new:
                plan = self._baseline.solve(networks[index], rng=self._rng, order=orders[index])
                self._plans[index] = (episodes[index], plan.assignment)

    def _read(self, name: str) -> Sequence[Any]:
        if hasattr(self._env, "get_attr"):
            return list(self._env.get_attr(name))
        return [getattr(self._env, name)]


def make_policy(name: str, env: Any, rng: Seed | None = 0) -> PlannedPolicy:
    """The named baseline on `env`: a single env, a Gymnasium vector env or an SB3 VecEnv."""
    return PlannedPolicy(Baseline.parse(name), env, rng)
