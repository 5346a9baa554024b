"""What a comparison needs of a policy, and the loop that plays one through an episode."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from femto_gym.core.task import Task

Decide = Callable[[Any], Any]
"""From a rollout's state to a decision, such as from a network to each user's station."""


class ModelEnv(NamedTuple):
    """An env for a model: its id, the arguments of `gym.make`, and the episode that it plays."""

    env_id: str
    arguments: dict[str, Any]
    data: Any
    size: tuple[int, ...]  # an env serves all episodes of one size


class Rollout(ABC):
    """One policy's way through an episode, from one decision to the next."""

    seconds = 0.0  # that its decisions took

    @abstractmethod
    def state(self) -> Any:
        """What the next decision may depend on, or None once the episode is over."""

    @abstractmethod
    def apply(self, decision: Any) -> None: ...

    @abstractmethod
    def outcomes(self) -> list[Any]:
        """What a user's own measure is averaged over, once the episode is over."""

    @abstractmethod
    def env_for_model(self, trained_on: Task) -> ModelEnv:
        """Where a model that was trained on that task makes the decisions from here on."""


class Start(NamedTuple):
    """What a policy is told as an episode begins."""

    settings: Mapping[str, Any]  # that it may take as parameters
    rng: np.random.Generator
    rollout: Rollout | None = None  # for a model, or one of our rules that has hindsight
    alone: bool = True  # or else it plays other envs of a batch meanwhile
    new: bool = False  # it was made for this episode


@dataclass(frozen=True)
class Policy:
    """Anything that makes decisions. `begin` starts an episode with no memory of any other."""

    begin: Callable[[Start], Decide]
    given: Any  # the function, object or model
    built_in: str = ""  # its name with any arguments, if it is one of ours
    trained_on: Task | None = None  # if it is a model


def play(policy: Policy, rollout: Rollout, start: Start) -> None:
    decide = policy.begin(start._replace(rollout=rollout))
    while (state := rollout.state()) is not None:
        started = time.perf_counter()
        decision = decide(state)
        rollout.seconds += time.perf_counter() - started
        rollout.apply(decision)
