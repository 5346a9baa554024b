"""A baseline, an agent or a user's function, as a policy that steps an env."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy, label_of
from baselines.policies.models import is_model
from baselines.policies.named_agents import is_agent
from baselines.policies.protocol import Decide, Policy, Start
from femto_gym import InputError
from femto_gym.arrays import Seed
from femto_gym.checks import generator
from femto_gym.core.task import Task

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

AnyEnv: TypeAlias = "gymnasium.Env[Any, Any] | VectorEnv[Any, Any, Any] | VecEnv"

_OTHER_ENV = "make the policy on the env that it is to play"


class _Progress(NamedTuple):
    """How far one env has come."""

    episode: int  # counted from 1, so that 0 means that the env has not been reset
    decision: int
    entry: int | None  # of the decision, which is the coming action; None if it is the whole


class PlannedPolicy:
    """A policy that makes each decision from the env's own state, and plays it step by step."""

    def __init__(self, name: str, policy: Policy, env: AnyEnv, rng: Seed | None) -> None:
        self._name = name
        self._policy = policy
        self._env = env
        self._rng = generator(rng)
        # These three are by the index of an env in its batch.
        self._deciders: dict[int, Decide] = {}
        self._decisions: dict[int, Any] = {}
        self._decided_at: dict[int, tuple[int, int]] = {}  # the episode and the decision in it
        self._last_progress: Sequence[_Progress] = ()
        self._last_digest = b""  # of the observation that came with that progress
        self._follows_turns = (
            bool(policy.built_in)
            and callable(policy.given)
            and "order" in inspect.signature(policy.given).parameters
        )

    def predict(
        self,
        observation: object,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = False,
        action_masks: object = None,
    ) -> tuple[NDArray[Any], None]:
        """Choose the env's next action, as a Stable-Baselines3 model does.

        The decision comes from the env's own state. `observation` only tells whether a batch is
        meant, and the other arguments are there for callers that pass them.

        Returns:
            An action, or an array of one for each env if `observation` is a batch; and None.
        """
        episodes = _read(self._env, "episodes_started")
        if not all(episodes):
            raise InputError(f"the env of {self._name} has not been reset; {_OTHER_ENV}")
        points = _read(self._env, "decision_point")
        progress = [_Progress(each, *point) for each, point in zip(episodes, points, strict=True)]
        self._check_same_env(observation, episode_start, progress)
        self._decide(progress)
        actions = np.array(
            [
                decision if now.entry is None else decision[now.entry]
                for decision, now in zip(self._decisions.values(), progress, strict=True)
            ]
        )
        return (actions if self._is_batch(observation) else actions[0, ...]), None

    def _check_same_env(
        self, observation: object, episode_start: object, progress: Sequence[_Progress]
    ) -> None:
        """Refuse a new observation that came with no step of our env, whatever wrappers did."""
        digest = hashlib.sha256(b"".join(part.tobytes() for part in _arrays(observation))).digest()
        other_size = episode_start is not None and np.asarray(episode_start).size != len(progress)
        if other_size or (progress == self._last_progress and digest != self._last_digest):
            raise InputError(f"{self._name} got another env's observation; {_OTHER_ENV}")
        self._last_progress = progress
        self._last_digest = digest

    def _is_batch(self, observation: object) -> bool:
        """Tell whether a batch is meant. `evaluate_policy` makes a single env a batch of one."""
        sample = next(_arrays(observation))
        space = self._env.observation_space
        while isinstance(space, spaces.Dict | spaces.Tuple):
            space = next(iter(space.values() if isinstance(space, spaces.Dict) else space))
        one_more_axis = sample.ndim > 1 and len(sample) == 1 and sample.shape != space.shape
        return _is_vector(self._env) or one_more_axis

    def _decide(self, progress: Sequence[_Progress]) -> None:
        """Make a decision for each env that has come to a new one."""
        due = {
            index: now
            for index, now in enumerate(progress)
            if self._decided_at.get(index) != (now.episode, now.decision)
        }
        if not due:
            return
        states, tasks = _read(self._env, "decision_state"), _read(self._env, "task")
        orders = _read(self._env, "user_order") if self._follows_turns else None
        with self._policy.context():
            for index, now in due.items():
                last_episode, _ = self._decided_at.get(index, (0, 0))
                if orders or now.episode != last_episode:
                    settings = catalogue_of(tasks[index]).settings(tasks[index], CompareOptions())
                    if orders:
                        settings["order"] = orders[index]
                    start = Start(settings, self._rng, alone=len(progress) == 1)
                    self._deciders[index] = self._policy.begin(start)
                if states[index] is not None:  # or its episode is over, and no action is used
                    self._decisions[index] = self._deciders[index](states[index])
                self._decided_at[index] = (now.episode, now.decision)


class NamedAgentPolicy:
    """An agent that was given by name and plays step by step, from the env's own observations."""

    def __init__(self, name: str, policy: Policy, task: Task) -> None:
        assert is_model(policy.given)
        self._name = name
        self._agent = policy.given
        self._context = policy.context
        self._task = task
        self._space = task.spaces()[1]  # of one bare observation

    def predict(
        self,
        observation: object,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = False,
        action_masks: object = None,
    ) -> tuple[NDArray[Any], None]:
        """Choose the agent's best action for an observation or a batch, as a comparison does.

        Returns:
            An action, or an array of one for each env if `observation` is a batch; and None.

        Raises:
            InputError: If a wrapper has changed the observation.
        """
        if isinstance(self._space, spaces.Dict):  # of which the agent checks the shapes
            is_bare = isinstance(observation, Mapping)
        else:
            is_bare = np.asarray(observation).shape[-1:] == self._space.shape
        if not is_bare or not self._task.is_unscaled(observation):
            raise InputError(
                f"{self._name} needs the env's own observations, and a wrapper has changed them"
            )
        with self._context():
            action, _ = self._agent.predict(observation, action_masks=action_masks)
        return action, None


def make_policy(
    name: object, env: AnyEnv, rng: Seed | None = 0
) -> PlannedPolicy | NamedAgentPolicy:
    """Turn a policy's name or a function into an object that steps `env`, and no other env.

    Args:
        name: A function, or any name that `compare` takes: a baseline's, a shipped agent's, a
            run's folder or "module:name", perhaps with arguments, as in "pretrained:search=8".
        env: A single env, a Gymnasium vector env or a Stable-Baselines3 VecEnv, in any wrappers.
            An agent for the traffic or the offsets env needs the observations unchanged.
        rng: The seed or generator for a policy that draws random numbers.

    Returns:
        An object with Stable-Baselines3's `predict`.

    Raises:
        InputError: If the name is unknown, or the policy needs hindsight in this env.
    """
    label = label_of(name)
    task = _read(env, "task")[0]
    # The env is the user's own, so its action scale and mask hold whatever an agent was trained on.
    policy = as_policy(label, name, task, CompareOptions(fixed=task.action_settings))
    if policy.trained_on is not None:
        if isinstance(name, str) and is_agent(name):
            _check_same_observation(label, policy.trained_on, task)
            return NamedAgentPolicy(label, policy, task)
        raise InputError(f"{label} has predict() already, and needs no make_policy")
    if reason := catalogue_of(task).hindsight(policy):
        raise InputError(f"{label} {reason}")
    return PlannedPolicy(label, policy, env, rng)


def _check_same_observation(label: str, trained_on: Task, task: Task) -> None:
    """Refuse an agent that would take the features in the env's observations for others."""
    if trained_on.feature_names != task.feature_names:
        own = ", ".join(
            f"{name}={trained_on.setting(name)!r}"
            for name in trained_on.model_settings
            if name != "reward" and trained_on.setting(name) != task.setting(name)
        )
        raise InputError(f"{label} was trained on other features; make the env with {own}")


def _is_vector(env: AnyEnv) -> bool:
    return hasattr(env.unwrapped, "get_attr")


def _read(env: AnyEnv, name: str) -> list[Any]:
    """Return an attribute of the bare env, or of each env of a batch."""
    bare = env.unwrapped
    return list(bare.get_attr(name)) if hasattr(bare, "get_attr") else [getattr(bare, name)]


def _arrays(observation: object) -> Iterator[NDArray[Any]]:
    """Yield the arrays of an observation, which wrappers may have nested in dicts and tuples."""
    if isinstance(observation, Mapping | tuple):
        for part in observation.values() if isinstance(observation, Mapping) else observation:
            yield from _arrays(part)
    else:
        yield np.asarray(observation)
