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

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, check_known, one_of, whole_number
from femto_gym.core.configurable import Configurable
from femto_gym.core.env import ProblemEnv
from femto_gym.core.simulator import Arrays, Observation, pick

_BATCH_ARGUMENTS = ("num_envs", "vectorization_mode", "autoreset_mode")
_LINKS_PER_DRAW = 40_000  # drawing this much at a time stays in the processor's cache
_NO_ROWS = np.zeros(0, dtype=np.int64)


class ProblemVectorEnv(Configurable, VectorEnv[Any, Any, Any]):
    """`num_envs` episodes in one call. All draws come from the one `np_random`."""

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        modes = ("NextStep", "SameStep")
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
        self._set_up(settings)
        self._simulator: Any = self._task.simulator(num_envs)
        self.single_action_space, self.single_observation_space = self._spaces
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._ended = _NO_ROWS  # the envs that wait for their autoreset
        self._everyone = np.ones(num_envs, dtype=bool)
        self._episodes_started = np.zeros(num_envs, dtype=np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """`options={"networks": [...]}` plays one given network in each env."""
        super().reset(seed=None if seed is None else whole_number("seed", seed, 0))
        everyone = np.arange(self.num_envs)
        if options:
            episodes = self._next_task.episodes_from_options(
                self._for_each(options), self.np_random, False
            )
            self._renew()
            self._start(everyone, episodes)
        else:
            self._restart(everyone)
        return self._look({})

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        if not self._episodes_started[0]:
            raise ResetNeeded("call reset() before step()")
        kind, n_stations = self._task.action_kind, self._task.source.n_stations
        self._simulator.step(kind.check_batch(actions, self.num_envs, n_stations))
        rewards, flags = self._simulator.rewards.copy(), _copies(self._simulator.step_infos())
        if len(self._ended):
            for values in (rewards, *flags.values()):
                values[self._ended] = 0
            self._restart(self._ended)
        terminated, truncated = self._simulator.finished.copy(), np.zeros(self.num_envs, dtype=bool)
        observations, info = self._look(flags)
        if terminated.any():
            finished = np.flatnonzero(terminated)
            for key, values in self._simulator.outcomes(finished).items():
                info[key] = np.zeros((self.num_envs, *values.shape[1:]), dtype=values.dtype)
                info[key][finished], info[f"_{key}"] = values, terminated.copy()
            if self._next_task is not self._task:  # all envs take new settings together
                truncated = ~terminated
            self._ended = np.flatnonzero(terminated | truncated)
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                final = self._final(observations, info, terminated | truncated)
                self._restart(self._ended)
                observations, info = self._look(_copies(flags))
                info |= final
            if self._task.truncates:
                terminated, truncated = np.zeros_like(terminated), terminated | truncated
        return observations, rewards, terminated, truncated, info

    def action_masks(self) -> Bools:
        """The stations that each env may take now, (envs, stations)."""
        return np.array(self._simulator.masks)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """A method or attribute of the single env, for each env, as SyncVectorEnv gives it."""
        if name in self._simulator.attributes:
            if name.endswith(("network", "state")) and not self._episodes_started[0]:
                raise ResetNeeded("there is no network until reset() is called")
            return tuple(map(getattr(self._simulator, name), range(self.num_envs)))
        each: dict[str, Callable[..., Iterable[Any] | None]] = {
            "episodes_started": self._episodes_started.tolist,
            "action_masks": self.action_masks,
            "render": self.render,
            "configure": self.configure,
        }
        if name not in each:
            return (self._shared_attribute(name),) * self.num_envs
        values = each[name](*args, **kwargs)
        return (None,) * self.num_envs if values is None else tuple(values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """`configure` one setting. As in SyncVectorEnv, a list has a value for each env."""
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(value != values[0] for value in values):
                raise InputError(f"{name} must be the same in all {self.num_envs} envs of a batch")
            values = values[0]
        self.configure(**{name: values})

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        from femto_gym.drawing.viewer import Viewer  # matplotlib loads only when it is needed

        if not self._episodes_started[0]:
            raise ResetNeeded("call reset() before render()")
        viewer, draw = Viewer(window=False), self._simulator.draw
        return tuple(viewer.show(partial(draw, row=row)) for row in range(self.num_envs))

    def _shared_attribute(self, name: str) -> Any:
        if name == "spec" and self.spec is not None:
            kwargs = {k: v for k, v in self.spec.kwargs.items() if k not in _BATCH_ARGUMENTS}
            return replace(self.spec, kwargs=kwargs)
        if name == "metadata":
            return ProblemEnv.metadata
        value = getattr(self, f"single_{name}" if name.endswith("_space") else name)
        if inspect.ismethod(value):
            raise InputError(f"{name}() cannot be called on the envs of a batch one by one")
        return value

    def _for_each(self, options: dict[str, Any]) -> list[dict[str, Any]]:
        """Each env's options. One in the plural is a list, with an entry for each env."""
        plurals = {name.removesuffix("s") + "s": name for name in self._task.reset_options}
        check_known("option", options, list(dict.fromkeys([*plurals, *plurals.values()])))
        lists: dict[str, list[Any]] = {}
        for key, value in options.items():
            name = plurals.get(key, key)
            if name in lists:
                raise InputError(f"give the option {name} or {name}s, not both")
            several = key in plurals and (key != name or isinstance(value, list | tuple))
            lists[name] = list(value) if several else [value] * self.num_envs
            if len(lists[name]) != self.num_envs:
                raise InputError(f"{key} has {len(lists[name])} entries for {self.num_envs} envs")
        return [{name: lists[name][row] for name in lists} for row in range(self.num_envs)]

    def _renew(self) -> None:
        if self._next_task is not self._task:
            self._simulator = self._next_task.simulator(self.num_envs)
            self._take_new_settings()

    def _restart(self, rows: Ints) -> None:
        if len(rows) == self.num_envs:
            self._renew()
        count = (
            len(rows) if self._simulator.lockstep else _LINKS_PER_DRAW // self._task.n_links or 1
        )
        for first in range(0, len(rows), count):
            some = rows[first : first + count]
            self._start(some, self._task.draw(self.np_random, len(some)))

    def _start(self, rows: Ints, episodes: Any) -> None:
        self._simulator.start(rows, episodes, self.np_random)
        self._episodes_started[rows] += 1
        self._ended = _NO_ROWS

    def _look(self, step_infos: Arrays) -> tuple[Observation, dict[str, Any]]:
        observations = self._marks["last_observation"] = self._simulator.observations()
        info = self._simulator.infos() | step_infos
        return observations, info | {f"_{key}": self._everyone.copy() for key in info}

    def _final(
        self, observations: Observation, info: dict[str, Any], ended: Bools
    ) -> dict[str, Any]:
        """The last observations and info of the episodes that ended, in Gymnasium's layout."""
        final_observations = np.full(self.num_envs, None, dtype=object)
        for row in np.flatnonzero(ended):
            final_observations[row] = pick(observations, int(row))
        return {
            "final_obs": final_observations,
            "_final_obs": ended.copy(),
            "final_info": {key: info[key] & ended if key[0] == "_" else info[key] for key in info},
            "_final_info": ended.copy(),
        }


def _copies(arrays: Arrays) -> Arrays:
    return {key: values.copy() for key, values in arrays.items()}
