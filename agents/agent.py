"""A policy network with the settings of the env that it plays."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from agents.architecture import AgentSettings, Sampler
from agents.first_runs import FirstFormatRun
from agents.policy import PlayableNetwork
from agents.training_record import TrainingRecord, in_short
from femto_gym import OFFLINE, InputError, Network, Schedule
from femto_gym.checks import whole_number
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.support.fields import set_fields

if TYPE_CHECKING:
    from agents.modules import PolicyNetwork

MAX_SEARCH = 16_384
_ACTION_SETTINGS = ("max_offset_db", "candidate_db")


class _Module:
    """A field that keeps a `PlayableNetwork`, and loads torch only when it is read."""

    def __get__(self, agent: Agent | None, owner: type) -> PolicyNetwork:
        if agent is None:
            raise AttributeError  # which tells the dataclass that there is no default
        return agent.policy.module()

    def __set__(self, agent: Agent, value: PolicyNetwork | PlayableNetwork) -> None:
        network = value if isinstance(value, PlayableNetwork) else PlayableNetwork(value)
        set_fields(agent, _policy=network)


@dataclass(frozen=True, eq=False, repr=False)
class Agent:
    """A learned policy, as `load` returns it.

    Attributes:
        policy_network: Its network as a torch module, which needs the `rl` extra. From then on
            the agent plays through that module, more slowly, and follows any change to it.
        env_id: The env that it was trained in.
        order: The order of users that it was trained on.
        name: Its label in a comparison.
        search: The width of `solve`'s beam unless it is given one.
        objective: What it plays for.
        trained_on: The settings of its training, if they are known. `load` fills this in.
    """

    policy_network: _Module = _Module()
    env_id: str = OFFLINE
    order: str = "longest"
    name: str = "agent"
    search: int = 0
    objective: str = DEFAULT_OBJECTIVE
    trained_on: TrainingRecord | FirstFormatRun | None = None

    @classmethod
    def from_training(cls, network: PolicyNetwork, tasks: Sequence[Task]) -> Agent:
        """Build the agent of a torch module that was trained on `tasks`, all of one problem."""
        task = tasks[0]
        known = task.for_model()
        return cls(
            network,
            task.env_id,
            order=str(known.get("order", "given")),
            objective=str(known.get("objective", next(iter(task.measures)))),
            trained_on=TrainingRecord.from_tasks(tasks),
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        """Unpickle an agent. The first release stored its module as `policy_network` itself."""
        set_fields(self, **state)

    def __post_init__(self) -> None:
        self._checked(self.search)
        self.policy.architecture.check(self._settings())

    def _checked(self, search: int) -> int:
        whole_number("search", search, 0, MAX_SEARCH)
        if search and (reason := problem_named(self.env_id)().training.no_search_reason):
            raise InputError(f"{self.name} {reason}")
        return int(search)

    @property
    def policy(self) -> PlayableNetwork:
        policy: PlayableNetwork = vars(self)["_policy"]
        return policy

    @property
    def online(self) -> bool:
        return bool(getattr(PROBLEMS.get(self.env_id), "online", False))

    def training_record(self) -> TrainingRecord | None:
        """Return the settings of the tasks that the agent was trained on, or None if unknown."""
        if isinstance(self.trained_on, FirstFormatRun):
            return self.trained_on.record
        return self.trained_on

    def way_of_playing(self) -> dict[str, str | float]:
        """Return the env settings of the agent's training that `baselines.compare` reproduces.

        They are `env`, `order`, `observation` and `objective`, and the settings that give an action
        its meaning, such as `max_offset_db` and `candidate_db`. Such a setting is left out if the
        training mixed several values of it: the agent then plays under the comparison's value,
        which `outside_training` checks. It is left out with a warning if it was not recorded.
        """
        way: dict[str, str | float] = {
            "env": self.env_id,
            "order": self.order,
            "observation": self.policy.architecture.observation,
            "objective": self.objective,
        }
        problem = PROBLEMS.get(self.env_id)
        for name in [n for n in _ACTION_SETTINGS if problem and n in problem.own_settings()]:
            if (record := self.training_record()) is None:
                warnings.warn(
                    f"{self.name} has no record of the {name} that it was trained with, so it "
                    "plays under the value that it is given",
                    stacklevel=2,
                )
            elif (value := record.only_number(name)) is not None:
                way[name] = value
        return way

    def outside_training(self, task: Task) -> str:
        """Name the settings of `task` that lie outside what the agent was trained on.

        A number between the lowest and the highest of the training counts as inside. An episode's
        length and its reward are not compared, nor are the settings of play that the agent brings
        along in `way_of_playing`.

        Args:
            task: A problem with its settings, such as `env.unwrapped.task`.

        Returns:
            A short phrase such as "preset=inh, interference=full". It is empty if nothing differs,
            or if the agent has no record of its training.
        """
        if (record := self.training_record()) is None:
            return ""
        ignored = {"reward", *self.way_of_playing()} - {"objective"}
        phrases = record.differences(task, ignored)
        if task.env_id != self.env_id:
            phrases.insert(0, f"env={task.name}")
        return in_short(phrases)

    def with_search(self, search: int) -> Agent:
        """The same agent, with a beam search of this width as the default of `solve`."""
        name = f"{self.name}:search={search}" if search else self.name
        return replace(self, policy_network=self.policy, search=search, name=name)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
        rng: np.random.Generator | None = None,
    ) -> tuple[NDArray[Any], None]:
        """As in Stable-Baselines3, for one observation or a batch. It needs no masks.

        Unless it is `deterministic` it draws from `rng`, or else from torch's generator if torch
        is loaded.
        """
        sampler, forward = Sampler(deterministic, action_masks, rng), self.policy.forward()
        action = self.policy.architecture.predict(forward, observation, sampler, self._settings())
        return action, None

    def solve(self, network: Network, search: int | None = None) -> Schedule:
        """A station for every user: in one greedy pass, or by a beam search of width `search`."""
        settings = self._settings(self._checked(self.search if search is None else search))
        return self.policy.architecture.solve(self.policy.forward(), network, settings)

    def compile_kernels(self) -> None:
        """Compile its inner loops now, as a comparison does before it starts its clock."""
        self.policy.architecture.warm_up(self.policy.forward(), self._settings(min(self.search, 2)))

    def __repr__(self) -> str:
        return repr(self._settings()).replace("AgentSettings", "Agent", 1)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Agent) or self._settings() != other._settings():
            return False
        return self.policy.source is other.policy.source

    def __hash__(self) -> int:
        return hash(self._settings())

    def _settings(self, search: int | None = None) -> AgentSettings:
        width = self.search if search is None else search
        return AgentSettings(self.env_id, self.order, self.name, width, self.objective)
