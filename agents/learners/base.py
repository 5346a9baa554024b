"""What a training run needs from a learner."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from agents.architecture import Architecture
from agents.modules import PolicyNetwork
from agents.own.architecture import OwnArchitecture
from agents.own.model import OwnModel
from agents.registry import architecture_type
from femto_gym import InputError
from femto_gym.arrays import Floats
from femto_gym.core.actions import STATION
from femto_gym.core.task import Task
from femto_gym.core.training import Training

_FEW_STATIONS = 10

ArrayT = TypeVar("ArrayT")


@dataclass(frozen=True)
class TrainingPlan:
    """What a learner is to train.

    Attributes:
        algo: The learner's name in `LEARNERS`.
        tasks: The tasks to train on, in equal parts. All are of one problem.
        steps: The length of the whole run, which the schedules follow.
        width: The network's number of hidden units.
        depth: The network's number of blocks, or of rounds.
        learning_rate: The highest learning rate, or None for the learner's own.
        model: The user's own network, in place of ours. `width` and `depth` then size any critic.
        device: Where the network is trained.
    """

    algo: str
    tasks: tuple[Task, ...]
    steps: int
    width: int
    depth: int
    learning_rate: float | None
    model: OwnModel | None = None
    device: str = "cpu"

    def architecture(self) -> Architecture:
        """Return the architecture that plays the tasks step by step.

        Every learner that plays a simulator gets its network from here, by `new_module`.
        """
        task = self.tasks[0]
        if self.model is not None:
            return OwnArchitecture.for_model(self.model, task, self.width, self.depth)
        return architecture_type(task).for_task(task, self.width, self.depth)

    def require_station_actions(self) -> None:
        """Raise InputError unless the action is a station, for a learner that knows no other."""
        task = self.tasks[0]
        if task.action_kind is not STATION:
            action = task.action_kind.description
            raise InputError(f"{self.algo} picks stations, but {task.env_id} takes {action}")

    @property
    def many_stations(self) -> bool:
        """Whether a task has so many stations that every random rollout takes a hopeless link."""
        return any(task.source.n_stations > _FEW_STATIONS for task in self.tasks)

    def rate(self, default: float, done: int) -> float:
        """Return the learning rate after `done` steps, given the learner's `default` rate.

        It is constant for a third of the run, and then falls linearly to 0.
        """
        return (self.learning_rate or default) * min(1.0, max(0.0, 1.5 * (1 - done / self.steps)))


class Learner(ABC):
    """A way to train a policy network. A subclass is built from a `TrainingPlan`.

    Attributes:
        network: The policy network, which becomes the agent.
        _trained: The module that holds all trained weights: the network's and any critic's.
        _optimizer: The optimizer of `_trained`.
    """

    network: PolicyNetwork
    _trained: torch.nn.Module
    _optimizer: torch.optim.Optimizer

    @abstractmethod
    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        """Train from step `done` to at least `until`, and return the step reached.

        The outcome depends on `state()`, `rng` and torch's seed alone, so a resumed run is the same
        as an unbroken one.
        """

    def state(self) -> dict[str, Tensor]:
        """Return all that a checkpoint must hold of the learner, as tensors by name."""
        state = with_prefix("weights", self._trained.state_dict())
        for index, moments in self._optimizer.state_dict()["state"].items():
            state |= with_prefix(f"optimizer/{index}", moments)
        return state

    def restore(self, state: Mapping[str, Tensor]) -> None:
        """Continue from the tensors that `state()` returned."""
        self._trained.load_state_dict(under("weights", state))
        saved = under("optimizer", state)
        indices = {name.split("/")[0] for name in saved}
        moments = {int(index): under(index, saved) for index in indices}
        self._optimizer.load_state_dict(self._optimizer.state_dict() | {"state": moments})

    def _descend(self, loss: Tensor) -> None:
        """Take one step of the optimizer against the clipped gradient of `loss`."""
        self._optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._trained.parameters(), 1.0)
        self._optimizer.step()


def check_log_losses(log_losses: Floats, task: Task) -> None:
    """Raise InputError unless episodes can be compared by these logarithms of their losses."""
    name, measure = next(iter(task.measures.items()))
    if measure.more_is_better and task.training.loss is Training().loss:
        raise InputError(
            f"more {name} is better in {task.env_id}, but learners lower a loss; set "
            "Training(loss=...) to a function that gives one, such as numpy.reciprocal"
        )
    if not np.isfinite(log_losses).all():
        raise InputError(
            f"an episode of {task.env_id} has a loss that is not a positive, finite number; "
            "set Training(loss=...) to a function that gives one, of which less is better"
        )


def with_prefix(prefix: str, tensors: Mapping[str, ArrayT]) -> dict[str, ArrayT]:
    """Return `tensors` with "prefix/" before each name."""
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def under(prefix: str, tensors: Mapping[str, ArrayT]) -> dict[str, ArrayT]:
    """Return the tensors whose names begin with "prefix/", by the rest of their names."""
    start = f"{prefix}/"
    return {name.removeprefix(start): t for name, t in tensors.items() if name.startswith(start)}
