"""A policy network with the settings of the env that it plays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from agents.architecture import Sampler, Settings
from agents.policy import Policy
from femto_gym import OFFLINE, InputError, Network, Schedule
from femto_gym.checks import whole_number
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS
from femto_gym.objectives import DEFAULT_OBJECTIVE

if TYPE_CHECKING:
    from agents.modules import PolicyNetwork

MAX_SEARCH = 16_384


class _Module:
    """A field that keeps a `Policy`, and loads torch only when it is read."""

    def __get__(self, agent: Agent | None, owner: type) -> PolicyNetwork:
        if agent is None:
            raise AttributeError  # which tells the dataclass that there is no default
        return agent.policy.module()

    def __set__(self, agent: Agent, value: PolicyNetwork | Policy) -> None:
        vars(agent)["_policy"] = value if isinstance(value, Policy) else Policy(value)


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
    """

    policy_network: _Module = _Module()
    env_id: str = OFFLINE
    order: str = "longest"
    name: str = "agent"
    search: int = 0
    objective: str = DEFAULT_OBJECTIVE

    def __post_init__(self) -> None:
        self._checked(self.search)
        self.policy.architecture.check(self._settings())

    def _checked(self, search: int) -> int:
        whole_number("search", search, 0, MAX_SEARCH)
        if search and (reason := problem_named(self.env_id).no_search_reason):
            raise InputError(f"{self.name} {reason}")
        return int(search)

    @property
    def policy(self) -> Policy:
        policy: Policy = vars(self)["_policy"]
        return policy

    @property
    def online(self) -> bool:
        return bool(getattr(PROBLEMS.get(self.env_id), "online", False))

    def way_of_playing(self) -> dict[str, str]:
        """The env settings that it was trained under, for `baselines.compare` to reproduce."""
        return {
            "env": self.env_id,
            "order": self.order,
            "observation": self.policy.architecture.observation,
            "objective": self.objective,
        }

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
        return repr(self._settings()).replace("Settings", "Agent", 1)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Agent) or self._settings() != other._settings():
            return False
        return self.policy.source is other.policy.source

    def __hash__(self) -> int:
        return hash(self._settings())

    def _settings(self, search: int | None = None) -> Settings:
        width = self.search if search is None else search
        return Settings(self.env_id, self.order, self.name, width, self.objective)
