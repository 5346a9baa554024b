"""A problem as the batched environment behind `gym.make_vec`."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of, whole_number
from femto_gym.core import batch_arguments
from femto_gym.core.batch import EpisodeBatch, copies
from femto_gym.core.batch_arguments import RESET_MASK, Seeds
from femto_gym.core.clients import name_as_direct_base
from femto_gym.core.configurable import Configurable
from femto_gym.core.env import ProblemEnv
from femto_gym.core.simulator import Arrays, Observation, pick

_BATCH_ARGUMENTS = ("num_envs", "vectorization_mode", "autoreset_mode", "max_episode_steps")


class ProblemVectorEnv(Configurable, VectorEnv[Any, Any, Any]):
    """Plays `num_envs` episodes of a problem in each call.

    A problem's batched env is a subclass that sets `task_type`, and needs nothing else.

    Args:
        num_envs: The number of envs.
        autoreset_mode: When an env whose episode has ended starts another. With "NextStep" it
            spends its next step on that, with "SameStep" it does so at once, and with "Disabled"
            it waits for `reset`.
        render_mode: "rgb_array" or None.
        max_episode_steps: The number of steps after which an episode is truncated, if any.
        **settings: The problem's settings, as `gym.make` takes them.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        name_as_direct_base(cls, VectorEnv)

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **settings: object,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        modes = ("NextStep", "SameStep", "Disabled")
        self.autoreset_mode = AutoresetMode(one_of("autoreset_mode", mode, modes))
        if render_mode is not None:
            one_of("render_mode", render_mode, ("rgb_array",))
        self.render_mode = render_mode
        self.metadata = {
            "autoreset_mode": self.autoreset_mode,
            "render_modes": ["rgb_array"],
            "render_fps": 4,
        }
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.max_episode_steps = None
        if max_episode_steps not in (None, -1):  # gym.make takes -1 for no limit
            self.max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        self._set_up(settings)
        self._batch = EpisodeBatch(self._task, self.num_envs)
        self._everyone = np.ones(self.num_envs, dtype=bool)
        self.single_action_space, self.single_observation_space = self._spaces
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start new episodes, and return the observations and the info of all envs.

        Args:
            seed: An int seeds the one generator that all envs share. A list gives each env a
                generator of its own, and so the episodes of a single env with that seed; an env
                whose entry is None keeps its generator. Beside a `reset_mask`, an int stands for
                `[seed, seed + 1, ...]`.
            options: The single env's options, for all envs. In the plural, such as "networks",
                an option is a list with an entry for each env. "reset_mask" is an array of bools
                that says which envs to reset; the others play on.
        """
        batch, options = self._batch, dict(options or {})
        mask = options.pop(RESET_MASK, None)
        envs = np.arange(self.num_envs)
        if mask is not None:
            envs = batch_arguments.masked_envs(mask, self.num_envs)
        is_partial = len(envs) < self.num_envs
        if is_partial and not batch.episodes_started[0]:
            raise ResetNeeded("reset all envs once before a reset_mask leaves some out")
        each = batch_arguments.options_for_each(options, self._task.reset_options, self.num_envs)
        if mask is not None or batch_arguments.is_list_of_seeds(seed):
            batch.generators |= batch_arguments.own_generators(seed, envs, self.num_envs)
        elif seed is not None:
            super().reset(seed=whole_number("seed", seed, 0))
            batch.generators.clear()
        self._start(envs, each)
        observations, info = self._look({})
        return observations, _only_of(info, np.asarray(mask)) if is_partial else info

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        """Play an action in each env. All results have a row for each env, as in Gymnasium."""
        batch, task = self._batch, self._task
        if not batch.episodes_started[0]:
            raise ResetNeeded("call reset() before step()")
        if len(batch.waiting) and self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded(f"the episode of env {batch.waiting[0]} is over; reset it first")
        checked = task.action_kind.check_batch(actions, self.num_envs, task.source.n_stations)
        rewards, step_infos = batch.step(checked)
        if len(batch.waiting):
            self._start(batch.waiting, [])
        observations, info = self._look(step_infos)
        finished = batch.simulator.finished.copy()
        if self.max_episode_steps is None:
            truncated = np.zeros(self.num_envs, dtype=bool)
            ended = finished
        else:
            truncated = batch.steps >= self.max_episode_steps
            ended = finished | truncated
        if not np.count_nonzero(ended):  # which takes a third of the time of any()
            return observations, rewards, finished, truncated, info

        info |= _outcomes(batch, finished)
        if self._next_task is not self._task:  # all envs take new settings together
            truncated |= ~finished
        ended = finished | truncated
        batch.waiting = np.flatnonzero(ended)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = _final_info(observations, info, ended)
            self._start(batch.waiting, [])
            observations, info = self._look(copies(step_infos))
            info |= final
        if task.truncates:
            return observations, rewards, np.zeros_like(finished), ended, info
        return observations, rewards, finished, truncated, info

    def action_masks(self) -> Bools:
        """Return the stations that each env may take now, (envs, stations)."""
        return np.array(self._batch.simulator.masks)

    def call(self, name: str, *args: object, **kwargs: object) -> tuple[Any, ...]:
        """Return for each env what the single env's attribute or method `name` would give."""
        batch = self._batch
        if name in batch.attributes:
            if name.endswith(("network", "state")) and not batch.episodes_started[0]:
                raise ResetNeeded("there is no network until reset() is called")
            places = map(batch.locate, range(self.num_envs))
            return tuple(getattr(simulator, name)(row) for simulator, row in places)
        for_all: dict[str, Callable[..., Iterable[object] | None]] = {
            "episodes_started": batch.episodes_started.tolist,
            "decision_point": batch.decision_points,
            "action_masks": self.action_masks,
            "render": self.render,
            "configure": self.configure,
        }
        if name not in for_all:
            return (_shared_attribute(self, name),) * self.num_envs
        values = for_all[name](*args, **kwargs)
        return (None,) * self.num_envs if values is None else tuple(values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return the single env's attribute `name` for each env."""
        return self.call(name)

    def set_attr(self, name: str, values: object) -> None:
        """Change the setting `name` in all envs. A list must repeat one value for each env."""
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(value != values[0] for value in values):
                raise InputError(f"{name} must be the same in all {self.num_envs} envs of a batch")
            values = values[0]
        self.configure(**{name: values})

    def render(self) -> tuple[Any, ...] | None:
        """Return a picture of each env, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        from femto_gym.drawing.viewer import Viewer  # matplotlib loads only when it is needed

        if not self._batch.episodes_started[0]:
            raise ResetNeeded("call reset() before render()")
        viewer = Viewer(window=False)
        places = map(self._batch.locate, range(self.num_envs))
        return tuple(viewer.show(partial(simulator.draw, row=row)) for simulator, row in places)

    def _start(self, envs: Ints, options: list[dict[str, Any]]) -> None:
        """Start an episode in each of `envs`, under any new settings if all envs start."""
        if len(envs) < self.num_envs:
            self._batch.start(self._task, envs, self.np_random, options)
        else:
            self._batch.start(self._next_task, envs, self.np_random, options)
            self._take_new_settings()

    def _look(self, step_infos: Arrays) -> tuple[Observation, dict[str, Any]]:
        """Return the observations, and the info with a mask `_key` beside each key."""
        simulator = self._batch.simulator
        observations = self._marks["last_observation"] = simulator.observations()
        info = simulator.infos() | step_infos
        for key in list(info):
            if key[0] != "_":  # envs that started at different times bring masks of their own
                info.setdefault("_" + key, self._everyone.copy())
        return observations, info


def _outcomes(batch: EpisodeBatch, finished: Bools) -> Arrays:
    """Return what the finished envs add to the info, with a row for each env and with masks."""
    info: Arrays = {}
    if len(envs := np.flatnonzero(finished)):
        for key, values in batch.simulator.outcomes(envs).items():
            info[key] = np.zeros((len(finished), *values.shape[1:]), dtype=values.dtype)
            info[key][envs] = values
            info[f"_{key}"] = finished.copy()
    return info


def _only_of(info: dict[str, Any], envs: Bools) -> dict[str, Any]:
    """Return an info whose masks say that only the flagged envs have its values."""
    return {key: values & envs if key[0] == "_" else values for key, values in info.items()}


def _final_info(observations: Observation, info: dict[str, Any], ended: Bools) -> dict[str, Any]:
    """Return the last observations and info of the episodes that ended, in Gymnasium's layout."""
    final_observations = np.full(len(ended), None, dtype=object)
    for env in np.flatnonzero(ended).tolist():
        final_observations[env] = pick(observations, env)
    return {
        "final_obs": final_observations,
        "_final_obs": ended.copy(),
        "final_info": _only_of(info, ended),
        "_final_info": ended.copy(),
    }


def _shared_attribute(envs: ProblemVectorEnv, name: str) -> object:
    """Return an attribute that is the same in all envs of a batch, as a single env has it."""
    if name == "spec" and envs.spec is not None:
        kwargs = {
            key: each for key, each in envs.spec.kwargs.items() if key not in _BATCH_ARGUMENTS
        }
        return replace(envs.spec, kwargs=kwargs, max_episode_steps=envs.max_episode_steps)
    if name == "metadata":
        return ProblemEnv.metadata
    value = getattr(envs, f"single_{name}" if name.endswith("_space") else name)
    if inspect.ismethod(value):
        raise InputError(f"{name}() cannot be called on the envs of a batch one by one")
    return value
