"""How we run Stable-Baselines3's DQN: its targets, its exploration and its replay buffer.

One step's effect on the return is small beside the error of a learned value, so a target sums
several steps' rewards. Most stations are hopeless for any one user, and one such choice ruins an
episode. So exploration tries only the second best station, and no sum runs across it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3 import DQN
from stable_baselines3.common.buffers import ReplayBuffer
from torch import Tensor

from femto_gym.arrays import Bools
from femto_gym.core.task import Task

LEARNING_RATE = 1e-3
SETTINGS = {
    "batch_size": 128,
    "train_freq": 1,
    "learning_starts": 2000,
    "target_update_interval": 2000,
}
N_STEPS = 10
EXPLORED_SHARE = 0.2  # the chance of taking the second best station, unless it is hopeless
HOPELESS = 0.2  # a station is hopeless if its value is this far below the best one's
# Errors count linearly from here on, or those of a few ruined episodes would drown all others.
HUBER_WIDTH = 0.02

_STEP_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones")
_REPLAY_STATION_ROWS = 100_000  # 16,666 steps at the paper's size
_PLAIN_REPLAY_STATION_ROWS = 300_000


class MultiStepDQN(DQN):
    """A DQN whose sums of rewards end before each exploring action, as in Watkins's Q(λ)."""

    def predict(
        self,
        observation: NDArray[Any] | dict[str, NDArray[Any]],
        state: tuple[NDArray[Any], ...] | None = None,
        episode_start: NDArray[Any] | None = None,
        deterministic: bool = False,
    ) -> tuple[NDArray[Any], tuple[NDArray[Any], ...] | None]:
        """Choose the next actions of the envs that it learns from, or else the best actions."""
        if deterministic:
            return super().predict(observation, state, episode_start, deterministic)
        with torch.no_grad():
            values = self.q_net(self.policy.obs_to_tensor(observation)[0]).cpu()
        top = values.topk(min(2, values.shape[1]))
        is_close = top.values[:, 0] - top.values[:, -1] < HOPELESS
        explores = (torch.rand(len(values)) < EXPLORED_SHARE) & is_close
        assert self.replay_buffer is not None
        end_sums(self.replay_buffer, explores.numpy())
        return torch.where(explores, top.indices[:, -1], top.indices[:, 0]).numpy(), state

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        """Fit the values to their targets. The library's own loss has a fixed width of 1."""
        assert self.replay_buffer is not None
        self.policy.set_training_mode(True)
        optimizer = self.policy.optimizer
        optimizer.param_groups[0]["lr"] = self.lr_schedule(0)  # which follows the run's progress
        for _ in range(gradient_steps):
            batch = self.replay_buffer.sample(batch_size)
            assert batch.discounts is not None
            with torch.no_grad():
                ahead = self.q_net_target(batch.next_observations).amax(1, keepdim=True)
            targets = batch.rewards + (1 - batch.dones) * batch.discounts * ahead
            values = self.q_net(batch.observations).gather(1, batch.actions)
            optimizer.zero_grad()
            torch.nn.functional.smooth_l1_loss(values, targets, beta=HUBER_WIDTH).backward()
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
            optimizer.step()


def is_multi_step(task: Task) -> bool:
    """Return whether `MultiStepDQN` is to learn the task, rather than the library's plain DQN.

    Its sizes suit the small returns of whole episodes. On arriving files, whose discounted costs
    have no such scale, it never leaves the overload of its first steps, and the plain one does.
    """
    return task.training.discount == 1


def plain_exploration_rate(share_done: float) -> float:
    """Return the plain DQN's chance of a uniform action once this share of a run is done."""
    return max(0.01, 1 - 10 * share_done)


def replay_size(task: Task) -> int:
    """Return how many steps the buffer holds. A graph's edges count towards its memory too."""
    rows = _REPLAY_STATION_ROWS if is_multi_step(task) else _PLAIN_REPLAY_STATION_ROWS
    return rows * len(task.feature_names) // spaces.flatdim(task.spaces()[1])


def end_sums(replay: ReplayBuffer, envs: Bools | bool = True) -> None:
    """Mark the latest step of these envs as truncated, so that no sum of rewards runs past it."""
    latest = replay.pos - 1
    replay.timeouts[latest, envs & (replay.dones[latest] == 0)] = 1


def replay_state(replay: ReplayBuffer) -> dict[str, Tensor]:
    """Return all that a checkpoint must hold of the buffer."""
    state = {name: torch.from_numpy(getattr(replay, name)) for name in (*_STEP_ARRAYS, "timeouts")}
    return state | {"replay_position": torch.tensor([replay.pos, replay.full])}


def restore_replay(replay: ReplayBuffer, state: Mapping[str, Tensor]) -> None:
    """Fill the buffer from the tensors that `replay_state` returned, in any release."""
    if "timeouts" not in state:
        state = _from_one_step_buffer(state, replay.buffer_size)
    for name in (*_STEP_ARRAYS, "timeouts"):
        getattr(replay, name)[: len(state[name])] = state[name].numpy()
    position, full = state["replay_position"].tolist()
    replay.pos = position
    replay.full = bool(full)


def _from_one_step_buffer(state: Mapping[str, Tensor], size: int) -> dict[str, Tensor]:
    """Keep the latest `size` steps of an earlier release's buffer.

    It did not note where it explored, so each of its steps ends a sum.
    """
    position, full = state["replay_position"].tolist()
    count = min(size, len(state["dones"]) if full else position)
    latest = {name: state[name][np.arange(position - count, position)] for name in _STEP_ARRAYS}
    return latest | {
        "timeouts": 1 - latest["dones"],
        "replay_position": torch.tensor([count % size, count == size]),
    }
