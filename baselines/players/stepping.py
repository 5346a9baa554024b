"""Play a model through an env, inside the user's wrappers."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.players import models
from femto_gym import InputError, Network
from femto_gym.arrays import Ints
from femto_gym.envs.ids import OFFLINE, OUTAGE
from femto_gym.envs.mobile import FemtoAssocMobileEnv
from femto_gym.envs.observations import Observation, looks_raw
from femto_gym.envs.single import FemtoAssocEnv
from femto_gym.envs.task import Frames, Task
from femto_gym.problem.batch import NetworkBatch

Episode = Sequence[tuple[NetworkBatch, NetworkBatch]]
"""The true and the reported network, or those of each frame of a trace."""


class _Stage(FemtoAssocEnv):
    """It plays the `episode` that it is given, whatever wrappers do to `reset` and `info`."""

    episode: Episode
    outcome: Ints | None

    def __init__(self, env: str, **settings: Any) -> None:
        self.env_id = OFFLINE if env == OUTAGE else env  # the outage has happened already
        super().__init__(**settings)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        answer = super().step(action)
        if answer[2]:
            self.outcome = self.assignment
        return answer

    def _draw(self, options: dict[str, Any]) -> tuple[NetworkBatch, NetworkBatch]:
        return self.episode[0]


class _MobileStage(FemtoAssocMobileEnv):
    """The same for a trace, whose outcome is (frames, users)."""

    episode: Episode
    outcome: Ints | None

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        answer, logbook = super().step(action), self._simulator.logbook
        if logbook.frames > len(self._played):
            self._played.append(logbook.serving[0])
        if answer[3]:
            self.outcome = np.array(self._played)
        return answer

    def _frames(self, options: dict[str, Any]) -> Frames:
        self._played: list[Ints] = []
        return iter(self.episode)


class Stepper:
    def __init__(
        self, label: str, policy: models.Wrapped, way: dict[str, str], csi_error_db: float
    ) -> None:
        self._label, self._model, self._wrap = label, policy.model, policy.wrap
        self._settings: dict[str, Any] = way | {"csi_error_db": csi_error_db}
        self._normaliser = None if policy.wrap else models.attached_normaliser(label, policy.model)
        parameters = inspect.signature(policy.model.predict).parameters
        self._takes = set(parameters)
        self._takes_anything = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
        self._size: tuple[int, ...] = ()

    def play(self, true: Network, reported: Network, rng: np.random.Generator) -> Ints:
        episode = [(NetworkBatch.of([true]), NetworkBatch.of([reported]))]
        return self._run(lambda: _Stage(network=true, **self._settings), episode, rng)

    def travel(self, task: Task, frames: Episode, rng: np.random.Generator) -> Ints:
        way = {name: value for name, value in self._settings.items() if name != "env"}
        return self._run(lambda: _MobileStage(**task.arguments() | way), frames, rng)

    def _run(
        self, make: Callable[[], _Stage | _MobileStage], episode: Episode, rng: np.random.Generator
    ) -> Ints:
        size = episode[0][0].service_times.shape
        if size != self._size:
            self._build(make(), episode)
        stage, env, self._size = self._stage, self._env, size
        stage.episode = episode
        stage.np_random, stage.outcome = rng, None
        observation, state, first = self._reset(), None, True
        while stage.outcome is None:
            action, state = self._predict(observation, state, first)
            observation, _, *ends, _ = env.step(action)
            if stage.outcome is None and np.any(ends):
                raise InputError("its wrappers ended the episode before every user had a station")
            first = False
        return stage.outcome

    def _build(self, stage: _Stage | _MobileStage, episode: Episode) -> None:
        self._stage, stage.episode = stage, episode
        self._env: Any = self._wrap(stage) if self._wrap else stage
        env: Any = self._env
        if not hasattr(env, "step") or not any(layer is stage for layer in models.layers(env)):
            raise InputError("wrap must return the env that it is given, in wrappers")
        self._batched = hasattr(type(env), "step_async") or hasattr(env, "single_action_space")
        if self._batched and env.num_envs != 1:
            raise InputError(f"wrap must return one env, not {env.num_envs}")
        for layer in models.layers(env):
            _freeze_statistics(layer)
        if self._wrap and models.was_normalised(self._model) and looks_raw(self._reset()):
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

    def _predict(self, observation: Any, state: Any, first: bool) -> tuple[Any, Any]:
        offered = {"deterministic": True, "state": state, "episode_start": np.array([first])}
        options = {name: value for name, value in offered.items() if name in self._takes}
        if self._takes_anything:
            options |= offered if state is not None else {"deterministic": True}
        if "action_masks" in self._takes:
            options["action_masks"] = self._masks()
        if "rng" in self._takes:
            options["rng"] = self._stage.np_random
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        answer = self._model.predict(observation, **options)
        action, *rest = answer if isinstance(answer, tuple) else (answer,)
        state = rest[0] if rest else None
        if self._batched:
            return np.atleast_1d(action), state
        discrete = isinstance(self._env.action_space, spaces.Discrete)
        return (np.asarray(action).item() if discrete else action), state

    def _masks(self) -> Any:
        """Through the wrappers, one of which may narrow them."""
        env = self._env
        if hasattr(env, "env_method"):
            return np.stack(env.env_method("action_masks"))
        if self._batched:
            return np.stack(env.unwrapped.call("action_masks"))
        return env.get_wrapper_attr("action_masks")()


def _freeze_statistics(layer: Any) -> None:
    """A normaliser must neither learn from the networks that are scored, nor start from nothing."""
    statistics = vars(layer).get("obs_rms")
    if statistics is None or not vars(layer).get("norm_obs", True):
        return
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    if any(part.count < 1 for part in parts):
        raise InputError(f"its {type(layer).__name__} has no statistics; load the training's")
    setattr(layer, "training" if "training" in vars(layer) else "update_running_mean", False)
