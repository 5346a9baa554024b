"""A problem as a Gymnasium environment."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike, NDArray

from femto_gym.arrays import Bools
from femto_gym.checks import check_known, one_of
from femto_gym.core.clients import is_called_by_torchrl, name_as_direct_base, with_numpy_scalars
from femto_gym.core.configurable import Configurable
from femto_gym.core.mixed_sizes import OUR_METADATA, pad_assignments_in_vector_envs
from femto_gym.core.simulator import Observation, Simulator, single_info

if TYPE_CHECKING:
    from femto_gym.drawing.viewer import Viewer

Image = NDArray[np.uint8]
ValueT = TypeVar("ValueT")

_ONLY_ROW = np.zeros(1, dtype=np.int64)

pad_assignments_in_vector_envs()


class RowProperty(Generic[ValueT]):
    """A property of a single env that reads the only row of its simulator.

    `network = RowProperty(MySimulator.network)` makes `env.network` give `simulator.network(0)`.
    Assigning to a property that is named like a setting changes the setting.

    Args:
        method: The simulator's method from a row to the value. It lends its name and docstring.
        needs_reset: Whether reading the property before the first `reset` raises ResetNeeded.
    """

    def __init__(self, method: Callable[[Any, int], ValueT], needs_reset: bool = True) -> None:
        self._name = method.__name__
        self._needs_reset = needs_reset
        self.__doc__ = method.__doc__

    @overload
    def __get__(self, env: None, owner: type) -> Self: ...

    @overload
    def __get__(self, env: ProblemEnv, owner: type) -> ValueT: ...

    def __get__(self, env: ProblemEnv | None, owner: type) -> Self | ValueT:
        if env is None:
            return self
        if self._needs_reset:
            env._check_started()
        value: ValueT = getattr(env._simulator, self._name)(0)
        return value

    def __set__(self, env: ProblemEnv, value: ValueT) -> None:
        if self._name not in env.task.settings():
            raise AttributeError(f"{self._name} is no setting of {env.env_id}, and cannot be set")
        env.configure(**{self._name: value})


class ProblemEnv(Configurable, gymnasium.Env[Observation, Any]):
    """Plays one episode of a problem at a time, in the only row of the problem's simulator.

    A problem's env is a subclass that sets `task_type`, and needs nothing else.

    Args:
        render_mode: "rgb_array", "human" or None.
        **settings: The problem's settings. Each is also an attribute of the env.

    Attributes:
        episodes_started: How often `reset` has been called.
        decision_state: What a policy that is a function would decide from now.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 4, **OUR_METADATA}  # noqa: RUF012
    decision_state = RowProperty(Simulator.decision_state)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        name_as_direct_base(cls, gymnasium.Env)
        cls.metadata = cls.metadata | OUR_METADATA  # in case the subclass has its own

    def __init__(self, render_mode: str | None = None, **settings: object) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._set_up(settings)
        self.action_space, self.observation_space = self._spaces
        self.episodes_started = 0
        self._check_action = self._task.action_kind.check
        self._n_stations = self._task.source.n_stations
        self._simulator = self._task.simulator(1)
        self._over = True
        self._steps = 0
        self._numpy_infos = False
        self._viewer: Viewer | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode under the latest settings, and return its first observation and info.

        Args:
            seed: The seed of the env's generator, which otherwise goes on.
            options: Values for the task's `reset_options`, such as a given "network".
        """
        super().reset(seed=seed)
        episodes = self._episode(options or {})
        if self._task is not self._next_task:
            self._take_new_settings()
            self._simulator = self._task.simulator(1)
        self._simulator.start(_ONLY_ROW, episodes, self.np_random)
        self.episodes_started += 1
        self._steps = 0
        self._numpy_infos = is_called_by_torchrl()
        observation, info = self._look()
        return observation, with_numpy_scalars(info) if self._numpy_infos else info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play an action. The last info of an episode also holds the problem's measures."""
        if self._over:
            raise ResetNeeded("no episode is running; call reset() before step()")
        simulator = self._simulator
        simulator.step(self._check_action(action, self._n_stations))
        self._steps += 1
        observation, info = self._look()
        for key, values in simulator.step_infos().items():
            info[key] = values.item() if values.ndim == 1 else values[0].copy()
        if over := self._over:
            info |= single_info(simulator.outcomes(_ONLY_ROW))
        if self._numpy_infos:
            info = with_numpy_scalars(info)
        truncated = over and self._task.truncates
        return observation, simulator.rewards.item(), over and not truncated, truncated, info

    def action_masks(self) -> Bools:
        """Return the stations that may be taken now; all of them once the episode is over."""
        masks: Bools = self._simulator.masks.flatten()
        return masks

    @property
    def decision_point(self) -> tuple[int, int | None]:
        """How many decisions are made, and which entry of the next the action is, if it has any."""
        return self._simulator.decision_point(0) or (self._steps, None)

    def set_wrapper_attr(self, name: str, value: object, *, force: bool = True) -> bool:
        """Set an attribute as Gymnasium does, which changes the setting of that name, if any."""
        if self._is_step_result(name, value) and not force and name not in self.__dict__:
            return False  # so the wrapper that asks keeps it
        is_setting = name in self._task.settings()
        if not is_setting and not hasattr(self, name):
            self._refuse_near_miss(name, value)
        return super().set_wrapper_attr(name, value, force=force or is_setting)

    def render(self) -> Image | None:
        """Draw the episode so far, as an array of (height, width, 3) or in a window."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs render_mode='rgb_array' or 'human' in gym.make")
            return None
        self._check_started()
        if self._viewer is None:
            from femto_gym.drawing.viewer import Viewer  # matplotlib loads only when it is needed

            self._viewer = Viewer(self.render_mode == "human", self.metadata["render_fps"])
        return self._viewer.show(lambda figure: self._simulator.draw(figure, 0))

    def close(self) -> None:
        """Close the env's window, if it has one."""
        if self._viewer is not None:
            self._viewer.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}  # a window cannot be copied

    def _episode(self, options: dict[str, Any]) -> object:
        """Return the episode that `reset` starts: a random one, or the one that `options` give."""
        task = self._next_task
        if not options:
            return task.draw(self.np_random, 1)
        check_known("option", options, task.reset_options)
        # A row for each station fits any number of users, which a Dict's matrices do not.
        any_users = isinstance(self._spaces[1], spaces.Box)
        return task.episodes_from_options([options], self.np_random, any_users)

    def _look(self) -> tuple[Observation, dict[str, Any]]:
        observation, info, self._over = self._simulator.single_view()
        self._marks["last_observation"] = observation
        if self.render_mode == "human":
            self.render()
        return observation, info

    def _check_started(self) -> None:
        if not self.episodes_started:
            raise ResetNeeded("there is no network until reset() is called")
