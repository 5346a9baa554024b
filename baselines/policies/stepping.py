"""Play a model through an env of its own, inside the user's wrappers."""

import functools
import inspect
from collections import deque
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policies import models
from baselines.policies.isolation import fresh
from baselines.policies.protocol import Decide, ModelEnv, Start
from femto_gym import InputError
from femto_gym.core.env import ProblemEnv
from femto_gym.core.registry import env_class
from femto_gym.core.task import Task

_ALWAYS_OFFERED = ("deterministic", "state", "episode_start", "action_masks")


class _Stage(ProblemEnv):
    """An env that plays the episode in `data` and records its decisions, whatever wraps it."""

    data: Any
    decisions: deque[Any]
    over: bool

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        before, answer = self.decision_point[0], super().step(action)
        if self.decision_point[0] > before:
            self.decisions.append(self._simulator.last_decision(0))
        self.over |= answer[2] or answer[3]
        return answer

    def _episode(self, options: dict[str, Any]) -> Any:
        return self.data


@functools.cache
def _staged(env: type) -> Any:
    return type(env.__name__, (_Stage, env), {})


class Stepper:
    """A model's decisions are those that its steps make in its own env, with its own settings."""

    def __init__(self, label: str, policy: models.Wrapped, task: Task) -> None:
        self._label, self._given, self._wrap = label, policy.model, policy.wrap
        self._task = task  # with the settings of its training
        parameters = inspect.signature(policy.model.predict).parameters
        self._takes = set(parameters)
        if any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
            self._takes |= set(_ALWAYS_OFFERED)
        if not isinstance(task.spaces()[0], spaces.Discrete):
            self._takes.discard("action_masks")
        self._unnamed = self._takes - parameters.keys()
        self._normaliser = None
        if policy.wrap is None:
            self._normaliser = models.attached_normaliser(label, policy.model, task)
            if "action_masks" in self._takes:
                models.check_masks(label, policy.model)
        self._size: tuple[int, ...] = ()

    def begin(self, start: Start) -> Decide:
        assert start.rollout is not None
        self._start, model_env = start, start.rollout.env_for_model(self._task)
        self._model = fresh(self._label, self._given, start)
        if model_env.size != self._size:
            self._build(model_env)
        stage, self._size = self._stage, model_env.size
        stage.data, stage.np_random = model_env.data, start.rng
        stage.decisions, stage.over = deque(), False
        self._observation, self._state, self._first = self._reset(), None, True
        return self._decide

    def _decide(self, _: Any) -> Any:
        if self._stage.over and not self._stage.decisions:  # its env plays one frame at a time
            self.begin(self._start)
        while not self._stage.decisions:
            self._observation, _, *ends, _ = self._env.step(self._action())
            if np.any(ends) and not self._stage.over:
                raise InputError("its wrappers ended the episode before its last decision")
        return self._stage.decisions.popleft()

    def _build(self, model_env: ModelEnv) -> None:
        task = self._task
        own = {name: task.setting(name) for name in task.model_settings}
        stage: _Stage = _staged(env_class(model_env.env_id))(**model_env.arguments | own)
        self._stage, stage.data = stage, model_env.data
        self._env: Any = self._wrap(stage) if self._wrap else stage
        env: Any = self._env
        if not hasattr(env, "step") or not any(layer is stage for layer in models.layers(env)):
            raise InputError("wrap must return the env that it is given, in wrappers")
        self._batched = hasattr(type(env), "step_async") or hasattr(env, "single_action_space")
        if self._batched and env.num_envs != 1:
            raise InputError(f"wrap must return one env, not {env.num_envs}")
        for layer in models.layers(env):
            if vars(layer).get("obs_rms") is not None and vars(layer).get("norm_obs", True):
                models.check_statistics(self._label, self._model, layer)
                # It must not learn from the episodes that are scored.
                flag = "training" if "training" in vars(layer) else "update_running_mean"
                setattr(layer, flag, False)
        was_normalised = self._wrap and models.was_normalised(self._model, task)
        if was_normalised and task.is_unscaled(self._reset()):
            raise models.needs_wrappers(self._label, "VecNormalize")
        wanted = getattr(self._model, "observation_space", None)
        given = getattr(env, "single_observation_space", env.observation_space)
        any_size = getattr(getattr(self._model, "policy", self._model), "any_size", False)
        if wanted is not None and wanted != given and not (any_size and self._normaliser is None):
            raise InputError(
                "it was made for another size or observation than this env's; a model that was "
                "trained in wrappers needs baselines.wrapped(model, wrap)"
            )

    def _reset(self) -> Any:
        answer = self._env.reset()
        return answer if hasattr(self._env, "env_method") else answer[0]

    def _action(self) -> Any:
        answer = self._predict()
        action, *rest = answer if isinstance(answer, tuple) else (answer,)
        self._state, self._first = rest[0] if rest else None, False
        if self._batched:
            return np.atleast_1d(action)
        discrete = isinstance(self._env.action_space, spaces.Discrete)
        return np.asarray(action).item() if discrete else action

    def _predict(self) -> Any:
        observation = self._observation
        offered = {
            "deterministic": True,
            "state": self._state,
            "episode_start": np.array([self._first]),
            "action_masks": self._masks() if "action_masks" in self._takes else None,
            "rng": self._start.rng,
            "feature_names": self._stage.feature_names,
        }
        wanted = offered.keys() & self._takes
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        try:
            return self._model.predict(observation, **{k: offered[k] for k in wanted})
        except TypeError as error:
            # A predict(**kwargs) may hand them on to a function that lacks one.
            if not (unwanted := {name for name in self._unnamed if f"'{name}'" in str(error)}):
                raise
        self._takes, self._unnamed = self._takes - unwanted, self._unnamed - unwanted
        return self._predict()

    def _masks(self) -> Any:
        """Through the wrappers, one of which may narrow them."""
        env = self._env
        if hasattr(env, "env_method"):
            return np.stack(env.env_method("action_masks"))
        if self._batched:
            return np.stack(env.unwrapped.call("action_masks"))
        return env.get_wrapper_attr("action_masks")()
