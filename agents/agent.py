"""A policy network with the settings of the env that it plays."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agents.architecture import AgentSettings, Observations, Sampler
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


class _NetworkField:
    """A dataclass field that keeps a `PlayableNetwork`, and loads torch only when it is read."""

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
        policy_network: The agent's network as a torch module, which needs the `rl` extra. Once
            this is read, the agent plays through the module, more slowly, and follows its changes.
        env_id: The env that the agent was trained in.
        order: The order of users that the agent was trained on.
        name: The agent's label in a comparison.
        search: The width of `solve`'s beam unless it is given one.
        objective: What the agent plays for.
        trained_on: The settings of the agent's training, if they are known. `load` fills this in.
    """

    policy_network: _NetworkField = _NetworkField()
    env_id: str = OFFLINE
    order: str = "longest"
    name: str = "agent"
    search: int = 0
    objective: str = DEFAULT_OBJECTIVE
    trained_on: TrainingRecord | FirstFormatRun | None = None
    if TYPE_CHECKING:
        _policy: PlayableNetwork = field(init=False)  # setting `policy_network` sets this

    @classmethod
    def from_training(
        cls, network: PolicyNetwork | PlayableNetwork, tasks: Sequence[Task]
    ) -> Agent:
        """Build the agent of a network that was trained on `tasks`, all of one problem."""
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
        self._checked_search(self.search)
        self.policy.architecture.check(self._settings())

    def _checked_search(self, search: int) -> int:
        whole_number("search", search, 0, MAX_SEARCH)
        if search and (reason := problem_named(self.env_id)().training.no_search_reason):
            raise InputError(f"{self.name} {reason}")
        return int(search)

    @property
    def policy(self) -> PlayableNetwork:
        """The agent's network in its present form. Reading this does not load torch."""
        return self._policy

    @property
    def online(self) -> bool:
        """Whether the agent was trained with the later users hidden from it."""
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
            "observation": self._observation,
            "objective": self.objective,
        }
        problem = PROBLEMS.get(self.env_id)
        if problem is None:  # a problem of the user's own that is not imported yet
            return way
        for name in problem.action_settings:
            if (record := self.training_record()) is None:
                warnings.warn(
                    f"{self.name} has no record of the {name} that it was trained with, so it "
                    "plays under the value that it is given",
                    stacklevel=2,
                )
            elif (value := record.only_value(name)) is not None:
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
        """Return a copy of the agent whose `solve` runs a beam of the width `search` by default."""
        name = f"{self.name}:search={search}" if search else self.name
        return replace(self, policy_network=self.policy, search=search, name=name)

    def predict(
        self,
        observation: Observations,
        state: object = None,
        episode_start: object = None,
        deterministic: bool = True,
        action_masks: ArrayLike | None = None,
        rng: np.random.Generator | None = None,
    ) -> tuple[NDArray[Any], None]:
        """Choose an action, with the arguments and the result of Stable-Baselines3's `predict`.

        Args:
            observation: One observation of the env, or a batch of them along a first axis.
            state: Unused, as the agent has no memory.
            episode_start: Unused, for the same reason.
            deterministic: Whether to take the likeliest action, rather than draw one.
            action_masks: The stations that may be chosen, as (stations,) or (batch, stations). The
                agent reads the env's own masks from the observation, so it needs none.
            rng: The generator for a draw. Without one, torch's is used if torch is loaded.

        Returns:
            The action, or one for each observation of a batch, and None for the state.
        """
        sampler = Sampler(deterministic, action_masks, rng)
        forward = self.policy.forward()
        action = self.policy.architecture.predict(forward, observation, sampler, self._settings())
        return action, None

    def solve(self, network: Network, search: int | None = None) -> Schedule:
        """Choose a station for every user of a network.

        Args:
            network: The network to schedule.
            search: The width of a beam search, or 0 for one greedy pass. By default it is the
                agent's own `search`.
        """
        settings = self._settings(self._checked_search(self.search if search is None else search))
        return self.policy.architecture.solve(self.policy.forward(), network, settings)

    def compile_kernels(self) -> None:
        """Compile the agent's inner loops now, as a comparison does before it starts its clock."""
        self.policy.architecture.warm_up(self.policy.forward(), self._settings(min(self.search, 2)))

    def __repr__(self) -> str:
        names = ("env_id", "order", "name", "search", "objective")
        return f"Agent({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Agent) or self._settings() != other._settings():
            return False
        return self.policy.source is other.policy.source

    def __hash__(self) -> int:
        return hash(self._settings())

    def _settings(self, search: int | None = None) -> AgentSettings:
        width = self.search if search is None else search
        return AgentSettings(
            self.env_id, self.order, self.name, width, self.objective, self._observation
        )

    @cached_property
    def _observation(self) -> str:
        """The value of the env's setting `observation` that the agent plays under."""
        own = self.policy.architecture.observation
        if own != "stations" or not isinstance(self.trained_on, TrainingRecord):
            return own
        trained = self.trained_on.only_value("observation")
        # A simulator gives a learner the stations' rows even where the env is set to "full".
        return trained if isinstance(trained, str) and trained != "full" else own
