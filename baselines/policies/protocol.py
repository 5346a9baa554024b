"""What a comparison needs of a policy, and the loop that plays one through an episode."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from femto_gym.core.task import Task

StateT = TypeVar("StateT")
DecisionT = TypeVar("DecisionT")

Decide = Callable[[Any], Any]
"""A function from a rollout's state to a decision, as from a network to each user's station."""


class ModelEnv(NamedTuple):
    """The env in which a model makes a rollout's decisions."""

    env_id: str
    arguments: dict[str, Any]  # for `gym.make`
    data: object  # the episode to play, as the env's task would draw it
    size: tuple[int, ...]  # one env serves all episodes of one size


@dataclass
class ActionCount:
    """How many actions an env was given, and how many of them were masked and so replaced."""

    taken: int = 0
    replaced: int = 0

    def add(self, replaced: bool) -> None:
        """Count one more action."""
        self.taken += 1
        self.replaced += replaced

    @property
    def share(self) -> float:
        """The share of the actions that were replaced, which is 0 if there were none."""
        return self.replaced / max(1, self.taken)


class Rollout(ABC, Generic[StateT, DecisionT]):
    """One policy's way through an episode, from one decision to the next."""

    seconds = 0.0  # the time that the policy took to decide

    @cached_property
    def model_actions(self) -> ActionCount:
        """The count of the actions that a model took in its own env to make the decisions."""
        return ActionCount()

    def replaced_share(self) -> float:
        """Return the share of the policy's actions that were masked, and which an env replaced."""
        return self.model_actions.share

    @abstractmethod
    def state(self) -> StateT | None:
        """Return what the next decision may depend on, or None once the episode is over."""

    @abstractmethod
    def apply(self, decision: DecisionT) -> None:
        """Carry out a decision, and move on to the next one."""

    @abstractmethod
    def outcomes(self) -> Sequence[object]:
        """Return the results of the finished episode, over which a user's measure is averaged."""

    @abstractmethod
    def env_for_model(self, trained_on: Task) -> ModelEnv:
        """Describe the env in which a model of the task `trained_on` makes the coming decisions."""


AnyRollout = Rollout[Any, Any]
"""A rollout of whichever problem."""


class Start(NamedTuple):
    """What a policy is told as an episode begins."""

    settings: Mapping[str, Any]  # the values that the policy may take as parameters
    rng: np.random.Generator
    rollout: AnyRollout | None = None  # for a model, or for a built-in rule that has hindsight
    alone: bool = True  # False if the policy plays other envs of a batch meanwhile
    new: bool = False  # whether the policy was made for this episode, and so remembers no other


@dataclass(frozen=True)
class Policy:
    """Anything that makes decisions. `begin` starts an episode with no memory of any other."""

    begin: Callable[[Start], Decide]
    given: object  # the function, object or model
    built_in: str = ""  # the name with any arguments, if the policy is built in
    trained_on: Task | None = None  # the settings of its training, if the policy is a model
    # A model's action scale or mask, where that is not the comparison's.
    own_settings: Mapping[str, str | float] = field(default_factory=dict)
    context: Callable[[], AbstractContextManager[None]] = nullcontext  # in which its code must run


def play(policy: Policy, rollout: AnyRollout, start: Start) -> None:
    """Have the policy make every decision of the rollout, and time the decisions."""
    with policy.context():
        decide = policy.begin(start._replace(rollout=rollout))
        while (state := rollout.state()) is not None:
            started = time.perf_counter()
            decision = decide(state)
            rollout.seconds += time.perf_counter() - started
            rollout.apply(decision)
