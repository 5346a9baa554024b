"""A baseline, or a user's function, as a policy that steps an env."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy, label_of
from baselines.policies.protocol import Decide, Start
from femto_gym import InputError
from femto_gym.arrays import Seed
from femto_gym.checks import generator

_OTHER_ENV = "make the policy on the env that it is to play"


class PlannedPolicy:
    """Makes each decision from the env's own state, and plays it step by step."""

    def __init__(self, policy: Any, env: Any, rng: Seed | None) -> None:
        self._name, self._env, self._rng = label_of(policy), env.unwrapped, generator(rng)
        self._is_vector, self._space = hasattr(self._env, "get_attr"), env.observation_space
        self._decisions: dict[int, Any] = {}
        self._decided_at: dict[int, tuple[int, int]] = {}  # the episode and the decision in it
        self._deciders: dict[int, Decide] = {}
        self._last_call: tuple[Any, bytes] = (None, b"")
        task = self._read("task")[0]
        self._problem = catalogue_of(task)
        self._policy = as_policy(self._name, policy, task, CompareOptions())
        if self._policy.trained_on is not None:
            raise InputError(f"{self._name} has predict() already, and needs no make_policy")
        if reason := self._problem.hindsight(self._policy):
            raise InputError(f"{self._name} {reason}")
        parameters = self._policy.built_in and inspect.signature(self._policy.given).parameters
        self._follows_turns = "order" in parameters

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[NDArray[Any], None]:
        """As in Stable-Baselines3: an action, or one for each env if `observation` is a batch."""
        episodes, points = self._read("episodes_started"), self._read("decision_point")
        if not all(episodes):
            raise InputError(f"the env of {self._name} has not been reset; {_OTHER_ENV}")
        self._check_same_env(observation, episode_start, list(zip(episodes, points, strict=True)))
        self._decide([(episode, point[0]) for episode, point in zip(episodes, points, strict=True)])
        decided = zip(self._decisions.values(), points, strict=True)
        actions = np.array([each if entry is None else each[entry] for each, (_, entry) in decided])
        return (actions if self._is_batch(observation) else actions[0, ...]), None

    def _check_same_env(self, observation: Any, episode_start: Any, moments: list[Any]) -> None:
        """Wrappers may do anything to an observation, but a new one needs a step of our env."""
        seen = hashlib.sha256(b"".join(part.tobytes() for part in _arrays(observation))).digest()
        other_size = episode_start is not None and np.size(episode_start) != len(moments)
        if other_size or (moments == self._last_call[0] and seen != self._last_call[1]):
            raise InputError(f"{self._name} got another env's observation; {_OTHER_ENV}")
        self._last_call = (moments, seen)

    def _is_batch(self, observation: Any) -> bool:
        """A single env's observation becomes a batch of one in `evaluate_policy`."""
        sample, space = next(_arrays(observation)), self._space
        while isinstance(space, spaces.Dict | spaces.Tuple):
            space = next(iter(space.values() if isinstance(space, spaces.Dict) else space))
        one_more_axis = sample.ndim > 1 and len(sample) == 1 and sample.shape != space.shape
        return self._is_vector or one_more_axis

    def _decide(self, moments: Sequence[tuple[int, int]]) -> None:
        if not (new := [i for i, now in enumerate(moments) if self._decided_at.get(i) != now]):
            return
        states, tasks = self._read("decision_state"), self._read("task")
        orders = self._read("user_order") if self._follows_turns else None
        for index in new:
            if orders or self._decided_at.get(index, (0, 0))[0] != moments[index][0]:
                settings = self._problem.settings(tasks[index], CompareOptions())
                settings |= {"order": orders[index]} if orders else {}
                start = Start(settings, self._rng, alone=len(moments) == 1)
                self._deciders[index] = self._policy.begin(start)
            if states[index] is not None:  # or its episode is over, and the action is not used
                self._decisions[index] = self._deciders[index](states[index])
            self._decided_at[index] = moments[index]

    def _read(self, name: str) -> Sequence[Any]:
        return list(self._env.get_attr(name)) if self._is_vector else [getattr(self._env, name)]


def make_policy(name: Any, env: Any, rng: Seed | None = 0) -> PlannedPolicy:
    """A baseline's name, a "module:name" or a function, as a policy for `env` and no other.

    `env` is a single env, a Gymnasium vector env or an SB3 VecEnv, in any wrappers.

    Returns:
        An object with Stable-Baselines3's `predict`.

    Raises:
        InputError: If the name is unknown, or the policy needs hindsight in this env.
    """
    return PlannedPolicy(name, env, rng)


def _arrays(observation: Any) -> Iterator[np.ndarray[Any, Any]]:
    if isinstance(observation, Mapping | tuple):
        for part in observation.values() if isinstance(observation, Mapping) else observation:
            yield from _arrays(part)
    else:
        yield np.asarray(observation)
