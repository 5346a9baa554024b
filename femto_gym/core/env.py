"""A problem as a Gymnasium environment."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from femto_gym.arrays import Bools
from femto_gym.checks import check_known, one_of
from femto_gym.core.configurable import Configurable, is_of_a_step
from femto_gym.core.mixed_sizes import pad_assignments_in_vector_envs
from femto_gym.core.simulator import Observation, single_info

if TYPE_CHECKING:
    from femto_gym.drawing.viewer import Viewer

_ONLY_ROW = np.zeros(1, dtype=np.int64)

pad_assignments_in_vector_envs()


class ProblemEnv(Configurable, gymnasium.Env[Observation, Any]):
    """One episode at a time, in the only row of the problem's simulator."""

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._set_up(settings)
        self.action_space, self.observation_space = self._spaces
        self._check_action = self._task.action_kind.check
        self._n_stations = self._task.source.n_stations
        self._simulator: Any = self._task.simulator(1)
        self._over, self._numpy_infos = True, False
        self.episodes_started = 0
        self._viewer: Viewer | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        episodes = self._episode(options or {})
        if self._task is not self._next_task:
            self._take_new_settings()
            self._simulator = self._task.simulator(1)
        self._simulator.start(_ONLY_ROW, episodes, self.np_random)
        self.episodes_started += 1
        self._numpy_infos = _is_called_by_torchrl()
        observation, info = self._look()
        return observation, _as_numpy(info) if self._numpy_infos else info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._over:
            raise ResetNeeded("no episode is running; call reset() before step()")
        simulator = self._simulator
        simulator.step(self._check_action(action, self._n_stations))
        observation, info = self._look()
        for key, values in simulator.step_infos().items():
            info[key] = values.item() if values.ndim == 1 else values[0].copy()
        if over := self._over:
            info |= single_info(simulator.outcomes(_ONLY_ROW))
        cut_off = over and self._task.truncates
        info = _as_numpy(info) if self._numpy_infos else info
        return observation, simulator.rewards.item(), over and not cut_off, cut_off, info

    def action_masks(self) -> Bools:
        """The stations that may be taken now; all of them once the episode is over."""
        masks: Bools = self._simulator.masks.flatten()
        return masks

    @property
    def decision_state(self) -> Any:
        """What a policy that is a function is given now."""
        self._check_started()
        return self._simulator.decision_state(0)

    @property
    def decision_point(self) -> Any:
        """How many decisions are made, and which entry of the next the coming action is."""
        return self._simulator.decision_point(0)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if is_of_a_step(name, value) and not force and name not in vars(self):
            return False  # so the wrapper that asks keeps it
        is_setting = name in self._task.settings()
        if not is_setting and not hasattr(self, name):
            self._refuse_near_miss(name, value)
        return super().set_wrapper_attr(name, value, force=force or is_setting)

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs render_mode='rgb_array' or 'human' in gym.make")
            return None
        self._check_started()
        if self._viewer is None:
            from femto_gym.drawing.viewer import Viewer  # matplotlib loads only when it is needed

            self._viewer = Viewer(self.render_mode == "human", self.metadata["render_fps"])
        return self._viewer.show(lambda figure: self._simulator.draw(figure, 0))

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

    def _episode(self, options: dict[str, Any]) -> Any:
        task = self._next_task
        if not options:
            return task.draw(self.np_random, 1)
        check_known("option", options, task.reset_options)
        return task.episodes_from_options(
            [options], self.np_random, isinstance(self._spaces[1], spaces.Box)
        )

    def _look(self) -> tuple[Observation, dict[str, Any]]:
        observation, info, self._over = self._simulator.single_view()
        self._marks["last_observation"] = observation
        if self.render_mode == "human":
            self.render()
        return observation, info

    def _check_started(self) -> None:
        if not self.episodes_started:
            raise ResetNeeded("there is no network until reset() is called")


def _is_called_by_torchrl() -> bool:
    """TorchRL reads the dtype of every info, and everyone else expects Python's own scalars."""
    frame = sys._getframe() if "torchrl" in sys.modules else None
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("torchrl."):
        frame = frame.f_back
    return frame is not None


def _as_numpy(info: dict[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value)[()] for key, value in info.items()}
