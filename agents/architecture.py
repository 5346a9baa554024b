"""The interface behind which every kind of policy network stands. It needs no torch.

To add a kind, derive from `Architecture` and list the class in registry.py.
"""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Floats32, Ints
from femto_gym.core.actions import STATION
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import Task

if TYPE_CHECKING:
    from agents.modules import PolicyNetwork

MASKED = -1e8  # the score of a station that may not be chosen

Forward = Callable[[Any], NDArray[Any]]
"""A forward pass on numpy arrays. Each architecture says what goes in and what comes out."""

Observations = ArrayLike | Mapping[str, ArrayLike]
"""An env's observation, or a batch of observations along a first axis."""


class AgentSettings(NamedTuple):
    """The attributes of an `Agent` that its architecture needs in order to play."""

    env_id: str
    order: str
    name: str
    search: int
    objective: str
    observation: str


class Sampler(NamedTuple):
    """The arguments of `Agent.predict` that say how to choose an action."""

    deterministic: bool
    masks: ArrayLike | None
    rng: np.random.Generator | None

    def choose(self, scores: Floats32) -> Ints:
        """Return the best choice for each row of logits, (..., choices), or a softmax draw."""
        rows = scores.reshape(-1, scores.shape[-1])
        if self.masks is not None:
            rows[~np.asarray(self.masks, dtype=bool).reshape(rows.shape)] = 2 * MASKED
        if self.deterministic:
            choices = STATION.decode(rows)
        elif self.rng is None and (torch := sys.modules.get("torch")):  # so that its seed holds
            choices = torch.from_numpy(rows).softmax(1).multinomial(1).numpy()
        else:  # the Gumbel-max trick
            choices = (rows + np.random.default_rng(self.rng).gumbel(size=rows.shape)).argmax(1)
        return np.reshape(choices, scores.shape[:-1])


@dataclass(frozen=True)
class Architecture(ABC):
    """A kind of policy network, at one size.

    A subclass needs only `kind`, `shapes`, `forward` and `predict` to be saved, loaded and played.
    Training also needs `module_class` and `play`.

    Attributes:
        kind: The architecture's name in agent.json, and the `kind` of its torch module.
        observation: The value of the env's setting `observation` that `predict` takes. With
            "stations" it takes a row for each station, of whichever features it was trained on.
        format_version: The earliest version of agent.json that can name the architecture.
        width: The number of hidden units in a layer.
        depth: The number of blocks, or of rounds.
        n_features: The number of features in a station's row, or 0 if that is unknown or unused.
    """

    kind: ClassVar[str]
    observation: ClassVar[str] = "stations"
    format_version: ClassVar[int] = 2

    width: int
    depth: int
    n_features: int

    @classmethod
    def for_task(cls, task: Task, width: int, depth: int) -> Self:
        """Return the architecture of this size that reads the observations of `task`."""
        return cls(width, depth, len(task.feature_names))

    @classmethod
    def from_module(cls, module: object) -> Self:
        """Return the architecture of a torch module. A size that the module lacks counts as 0."""
        return cls(*(getattr(module, size, 0) for size in ("width", "depth", "n_features")))

    def details(self) -> dict[str, object]:
        """Return whatever agent.json must hold beyond the kind and the size, as plain values."""
        return {}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        """Return the architecture of a saved agent, from the size and `details` in its file."""
        return cls(description["width"], description["depth"], description["features"])

    @abstractmethod
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Return the shape of each array of weights, by its name in the module's state dict."""

    @abstractmethod
    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        """Return the forward pass under the weights `arrays`, which have `shapes()`."""

    @abstractmethod
    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> NDArray[Any]:
        """Return the action for one observation, or an action for each of a batch.

        Args:
            forward: The network's forward pass, whether compiled or through its torch module.
            observation: What the env returned, unchecked.
            sampler: The way to choose among scored actions.
            agent: The settings of the agent that plays.
        """

    def check(self, agent: AgentSettings) -> None:  # noqa: B027
        """Raise InputError if this architecture cannot play under the agent's settings."""

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        """Assign every user of `network`: greedily, or by a beam of the width `agent.search`."""
        raise InputError(f"{agent.name} solves no whole network; it plays an env through predict")

    def play(self, forward: Forward, simulator: Simulator) -> int:
        """Finish all of a simulator's episodes greedily, and return the steps of all its rows."""
        raise NotImplementedError(f"a {self.kind} network plays no simulator")

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:  # noqa: B027
        """Call each numba kernel of the architecture once, so that none compiles while timed."""

    def module_class(self) -> type[PolicyNetwork]:
        """Import and return the class of the architecture's torch module."""
        raise InputError(f"a {self.kind} network has no torch module")

    def new_module(self) -> PolicyNetwork:
        """Build an untrained torch module of this architecture, from torch's random numbers."""
        return self.module_class()(self.width, self.depth, self.n_features)

    def module_with(self, arrays: Mapping[str, Floats32]) -> PolicyNetwork:
        """Build a torch module that holds a copy of `arrays`, and draw no random numbers."""
        from agents.modules import module_of

        return module_of(self.new_module, arrays)

    def checked(self, arrays: Mapping[str, NDArray[Any]]) -> dict[str, Floats32]:
        """Return the weights of a file as `forward` takes them, or raise InputError."""
        for key, array in arrays.items():
            if not (np.abs(array) <= np.finfo(np.float32).max).all():
                raise InputError(f"some weights of {key} are not finite in single precision")
        if {key: array.shape for key, array in arrays.items()} != self.shapes():
            raise InputError("the weights do not fit the network in agent.json")
        return {key: array.astype(np.float32) for key, array in arrays.items()}


class Weights(NamedTuple):
    """A policy network as plain arrays."""

    architecture: Architecture
    arrays: dict[str, Floats32]
