"""Play a model through an env of its own, inside the user's wrappers."""

import inspect
from collections import deque
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from baselines.policies import wrapper_signs
from baselines.policies.isolation import fresh
from baselines.policies.models import Wrapped
from baselines.policies.protocol import ActionCount, Decide, ModelEnv, Start
from femto_gym import InputError
from femto_gym.core.env import ProblemEnv
from femto_gym.core.registry import env_class
from femto_gym.core.simulator import ILLEGAL_ACTION, Observation
from femto_gym.core.task import Task

# The arguments that a `predict(observation, **kwargs)` gets without naming them.
_ALWAYS_OFFERED = ("deterministic", "state", "episode_start", "action_masks")


class _RecordingEnv(ProblemEnv):
    """An env that plays the episode in `data` and records its decisions, whatever wraps it."""

    data: object
    decisions: deque[object]  # those that the rollout has yet to take
    actions: ActionCount
    over: bool

    def load(self, data: object, actions: ActionCount) -> None:
        """Have the next reset begin this episode, and count its actions in `actions`."""
        self.data = data
        self.actions = actions
        self.decisions = deque()
        self.over = False

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        made_before = self.decision_point[0]
        observation, reward, terminated, truncated, info = super().step(action)
        if self.decision_point[0] > made_before:
            decision = self._simulator.last_decision(0)
            self.decisions.append(np.array(action) if decision is None else decision)
        self.actions.add(replaced=bool(info.get(ILLEGAL_ACTION)))
        self.over |= terminated or truncated
        return observation, reward, terminated, truncated, info

    def _episode(self, options: dict[str, Any]) -> object:
        return self.data


def _recording(env_id: str) -> type[_RecordingEnv]:
    """Derive a recording class from the class of the env with this id."""
    env = env_class(env_id)
    return type(env.__name__, (_RecordingEnv, env), {})


class Stepper:
    """Makes a rollout's decisions by stepping a model through its own env, with its own settings.

    Args:
        label: The policy's name in messages.
        policy: The model with any wrappers.
        task: A task with the `model_settings` of the model's training.
    """

    def __init__(self, label: str, policy: Wrapped, task: Task) -> None:
        self._label = label
        self._policy = policy
        self._task = task
        parameters = inspect.signature(policy.model.predict).parameters
        self._takes = set(parameters)
        if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
            self._takes |= set(_ALWAYS_OFFERED)
        if not task.action_kind.has_masks:
            self._takes.discard("action_masks")
        self._unnamed = self._takes - parameters.keys()
        self._normaliser = None
        if policy.wrap is None:
            self._normaliser = wrapper_signs.attached_normaliser(label, policy.model, task)
            if "action_masks" in self._takes:
                wrapper_signs.check_masks(label, policy.model)
        self._size: tuple[int, ...] = ()

    def begin(self, start: Start) -> Decide:
        """Reset the model's env to the rollout's episode, and return the function that decides."""
        assert start.rollout is not None
        self._start = start
        model_env = start.rollout.env_for_model(self._task)
        self._model = fresh(self._label, self._policy.model, start)
        if model_env.size != self._size:
            self._build(model_env)
            self._size = model_env.size
        self._bare.load(model_env.data, start.rollout.model_actions)
        self._bare.np_random = start.rng
        self._observation = self._reset()
        self._state: object = None  # of a recurrent model
        self._is_first_step = True
        return self._decide

    def _decide(self, _: object) -> object:
        if self._bare.over and not self._bare.decisions:  # its env plays one frame at a time
            self.begin(self._start)
        while not self._bare.decisions:
            # Gymnasium reports two kinds of end, and Stable-Baselines3 one.
            self._observation, _, *ends, _ = self._env.step(self._action())
            if np.any(ends) and not self._bare.over:
                raise InputError("its wrappers ended the episode before its last decision")
        return self._bare.decisions.popleft()

    def _build(self, model_env: ModelEnv) -> None:
        """Make the model's env for episodes of a new size, and check that it fits the model."""
        task, wrap = self._task, self._policy.wrap
        trained = {name: task.setting(name) for name in task.model_settings}
        arguments: dict[str, Any] = model_env.arguments | trained
        self._bare = _recording(model_env.env_id)(**arguments)
        self._bare.load(model_env.data, ActionCount())
        # It may be a Gymnasium env, a Gymnasium vector env, or a VecEnv of Stable-Baselines3.
        self._env: Any = wrap(self._bare) if wrap else self._bare
        env: Any = self._env
        if not hasattr(env, "step") or all(
            layer is not self._bare for layer in wrapper_signs.layers(env)
        ):
            raise InputError("wrap must return the env that it is given, in wrappers")
        self._batched = hasattr(type(env), "step_async") or hasattr(env, "single_action_space")
        if self._batched and env.num_envs != 1:
            raise InputError(f"wrap must return one env, not {env.num_envs}")
        self._freeze_statistics()
        was_normalised = wrap is not None and wrapper_signs.was_normalised(self._model, task)
        if was_normalised and task.is_unscaled(self._reset()):
            raise wrapper_signs.needs_wrappers(self._label, "VecNormalize")
        self._check_spaces()

    def _freeze_statistics(self) -> None:
        """Keep every normalising wrapper from learning from the episodes that are scored."""
        for layer in wrapper_signs.layers(self._env):
            held = vars(layer)
            if held.get("obs_rms") is not None and held.get("norm_obs", True):
                wrapper_signs.check_statistics(self._label, self._model, layer)
                setattr(layer, "training" if "training" in held else "update_running_mean", False)

    def _check_spaces(self) -> None:
        model, env = self._model, self._env
        any_size = getattr(getattr(model, "policy", model), "any_size", False)
        wanted = getattr(model, "observation_space", None)
        given = getattr(env, "single_observation_space", env.observation_space)
        if wanted is not None and wanted != given and not (any_size and self._normaliser is None):
            raise InputError(
                "it was made for another size or observation than this env's; a model that was "
                "trained in wrappers needs baselines.wrapped(model, wrap)"
            )
        actions = getattr(env, "single_action_space", env.action_space)
        wrapper_signs.check_action_space(self._label, model, actions, any_size)

    def _reset(self) -> object:
        answer = self._env.reset()
        is_vec_env = hasattr(self._env, "env_method")  # whose reset returns no info
        return answer if is_vec_env else answer[0]

    def _action(self) -> object:
        answer = self._predict()
        action, *rest = answer if isinstance(answer, tuple) else (answer,)
        self._state = rest[0] if rest else None
        self._is_first_step = False
        if self._batched:
            return np.atleast_1d(action)
        # The space is that of the user's outermost wrapper, and so may be of any kind.
        if isinstance(self._env.action_space, spaces.Discrete):
            return np.asarray(action).item()
        return action

    def _predict(self) -> object:
        observation: Any = self._observation
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        offered = {
            "deterministic": True,
            "state": self._state,
            "episode_start": np.array([self._is_first_step]),
            "action_masks": self._masks() if "action_masks" in self._takes else None,
            "rng": self._start.rng,
            "feature_names": self._bare.feature_names,
        }
        arguments = {name: value for name, value in offered.items() if name in self._takes}
        try:
            return self._model.predict(observation, **arguments)
        except TypeError as error:
            # A predict(**kwargs) may hand its arguments on to a function that lacks one of them.
            unwanted = {name for name in self._unnamed if f"'{name}'" in str(error)}
            if not unwanted:
                raise
        self._takes -= unwanted
        self._unnamed -= unwanted
        return self._predict()

    def _masks(self) -> object:
        """Read the action masks through the wrappers, one of which may narrow them."""
        env = self._env
        if hasattr(env, "env_method"):
            return np.stack(env.env_method("action_masks"))
        if self._batched:
            return np.stack(env.unwrapped.call("action_masks"))
        return env.get_wrapper_attr("action_masks")()
