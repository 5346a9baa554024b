"""The interface behind which every kind of policy network stands. It needs no torch.

To add a kind, derive from `Architecture` and list the class in registry.py.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Floats32, Ints

MASKED = -1e8  # the score of a station to which there is no link

Forward = Callable[[Any], NDArray[Any]]
"""A forward pass on numpy arrays. What goes in and comes out is its architecture's own affair."""


class AgentSettings(NamedTuple):
    """The attributes of an `Agent` other than its network."""

    env_id: str
    order: str
    name: str
    search: int
    objective: str


class Sampler(NamedTuple):
    """The arguments of `Agent.predict` that say how to choose an action."""

    deterministic: bool
    masks: Any
    rng: np.random.Generator | None

    def choose(self, scores: Floats32) -> Ints:
        """The best action of each row of logits, (..., actions), or a draw from their softmax."""
        rows = scores.reshape(-1, scores.shape[-1])
        if self.masks is not None:
            rows[~np.asarray(self.masks, dtype=bool).reshape(rows.shape)] = 2 * MASKED
        if self.deterministic:
            actions = rows.argmax(axis=1)
        elif self.rng is None and (torch := sys.modules.get("torch")):  # so its seed holds
            actions = torch.from_numpy(rows).softmax(1).multinomial(1).numpy()
        else:  # the Gumbel-max trick
            actions = (rows + np.random.default_rng(self.rng).gumbel(size=rows.shape)).argmax(1)
        return np.reshape(actions, scores.shape[:-1])


@dataclass(frozen=True)
class Architecture(ABC):
    """A kind of policy network, at one size. Its three abstract methods are all that it needs."""

    kind: ClassVar[str]  # its name in agent.json, and the `kind` of its torch module
    observation: ClassVar[str] = "stations"  # the one that `predict` takes
    format_version: ClassVar[int] = 2  # the earliest of agent.json that can hold it

    width: int
    depth: int
    n_features: int

    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The name and shape of each array of weights."""

    @abstractmethod
    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        """The forward pass with these weights."""

    @abstractmethod
    def predict(
        self, forward: Forward, observation: Any, sampler: Sampler, agent: AgentSettings
    ) -> NDArray[Any]:
        """The action for one observation, or for each of a batch."""

    def check(self, agent: AgentSettings) -> None:  # noqa: B027
        """Raise an InputError for settings that it cannot play under."""

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        """A station for every user: greedily, or by a beam search of width `agent.search`."""
        raise InputError(f"{agent.name} solves no whole network; it plays an env through predict")

    def play(self, forward: Forward, simulator: Any) -> int:
        """Finish all of a simulator's episodes greedily, and return the steps of all its rows."""
        raise NotImplementedError(f"a {self.kind} network plays no simulator")

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:  # noqa: B027
        """Call each of its numba kernels once, so that none compiles while it is timed."""

    def module_class(self) -> Any:
        """Import and return its `modules.PolicyNetwork`, whose state dict has `shapes()`."""
        raise InputError(f"a {self.kind} network has no torch module")


class Weights(NamedTuple):
    """A policy network as plain arrays."""

    architecture: Architecture
    arrays: dict[str, Floats32]
