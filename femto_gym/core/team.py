"""How a problem's decisions are divided among the agents of its PettingZoo form."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic

from gymnasium import spaces
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from femto_gym.arrays import Floats32
from femto_gym.core.env import ProblemEnv
from femto_gym.core.task import Task

TaskT = TypeVar("TaskT", bound=Task, default=Any)
EnvT = TypeVar("EnvT", bound=ProblemEnv, default=Any)

Views = tuple[Floats32, list[dict[str, Any]]]
"""The agents' observations, (agents, features), and an info for each agent."""


class Team(ABC, Generic[TaskT, EnvT]):
    """Agents who act at once on a problem's single env, and share its reward.

    Give a subclass to `register`, and `parallel_env` then plays the problem. The type parameters
    are the classes of the task and of the single env.

    Attributes:
        fixed: The env's settings that users cannot choose in this form, with their values.
        action: One agent's action in words, to complete "needs ... as its action".
        names: The names of all agents who may ever act.
        feature_names: The names of the columns of one agent's observation.
        action_space: One agent's action space.
        observation_space: One agent's observation space.
        state_space: The space of `state()`.
    """

    fixed: ClassVar[Mapping[str, Any]] = {}
    action: ClassVar[str]
    names: list[str]
    feature_names: tuple[str, ...]
    action_space: spaces.Space[Any]
    observation_space: spaces.Space[Any]
    state_space: spaces.Space[Any]

    @abstractmethod
    def __init__(self, task: TaskT) -> None:
        """Set the names and the spaces for an env that plays `task`."""

    def accepts(self, action: ArrayLike) -> bool:
        """Return whether one agent may take `action`."""
        return self.action_space.contains(action)

    def present(self) -> list[str]:
        """Return the names of the agents who act next."""
        return self.names

    @abstractmethod
    def reset(self, env: EnvT, seed: int | None, options: dict[str, Any]) -> Views:
        """Reset the single env with `seed` and `options`, and return the present agents' views."""

    @abstractmethod
    def step(self, env: EnvT, actions: Sequence[ArrayLike]) -> tuple[Views, float, bool, bool]:
        """Play the present agents' actions on the single env.

        Returns:
            The views of the agents who acted and then of any new ones, the shared reward, whether
            the episode has terminated, and whether it has been truncated.
        """

    @abstractmethod
    def state(self) -> Floats32:
        """Return what a central critic sees."""
