"""Groups of rollouts that share a network, or a frame of a trace, and their advantages."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from scipy.signal import lfilter
from torch import Tensor, nn

from agents.flat import flat_observations
from agents.learners.base import check_log_losses
from femto_gym.arrays import Bools, Floats
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import Task, play_groups

GROUP = 4
LINKS_PER_BATCH = 76_800  # 256 episodes of the paper's size
STEPS_PER_BATCH = 16_000  # where each step has an advantage of its own
CERTAIN = 0.997  # most users have one sensible link, and such turns teach nothing


class Samples(NamedTuple):
    """The steps to learn from. Each tensor has an entry for each step."""

    observations: Tensor
    actions: Tensor
    log_probabilities: Tensor
    advantages: Tensor


class _Turns(NamedTuple):
    """The record of a simulator's play. Each tensor is (turns, rows, ...)."""

    observations: Tensor
    actions: Tensor
    log_probs: Tensor
    active: Tensor
    rewards: Tensor


def batches(
    network: nn.Module, task: Task, rng: np.random.Generator, device: str = "cpu"
) -> Iterator[tuple[Samples, int]]:
    """Play groups of rollouts, and yield their samples with the number of steps played.

    `network` is any module on `device` from flat observations to logits, (rows, stations). It plays
    in eval mode, and the samples are on its device. There is one batch for episodes that are played
    whole, and one for each frame of a trace.
    """
    horizon = task.training.horizon
    if horizon:
        steps_per_group = GROUP * task.training.n_rounds * task.source.n_users
        count = max(1, round(STEPS_PER_BATCH / steps_per_group))
    else:
        count = min(256, max(1, LINKS_PER_BATCH // (GROUP * task.n_links)))
    play = partial(_play, network, device, bool(task.edge_feature_names))
    for turns, log_losses in play_groups(task, play, rng, count, GROUP):
        if horizon:
            returns = step_returns(turns.rewards.numpy(), turns.active.numpy(), horizon)
        else:
            check_log_losses(log_losses, task)
            returns = -log_losses
        samples, steps = _samples(turns, returns)
        yield Samples._make(part.to(device) for part in samples), steps


def step_returns(rewards: Floats, active: Bools, horizon: float) -> Floats:
    """Return the numbers by which steps are compared, of which more is better.

    Costs are compared by their ratios, so that a busy stretch does not drown a quiet one. That
    needs a logarithm, so if a reward is positive, or some step has no cost ahead of it, the
    discounted sums are compared by their differences instead.

    Args:
        rewards: The rewards, (steps, rows).
        active: Whether the row was still playing at the step, (steps, rows).
        horizon: The discount is 1 - 1 / `horizon`.
    """
    rewards = np.where(active, rewards, 0.0)
    sums = _discounted_sums(rewards, horizon)
    if (rewards <= 0).all() and (sums[active] < 0).all():
        return -log_costs_ahead(rewards, horizon)
    return np.divide(sums, np.abs(sums).mean() or 1.0, order="C")  # so that no unit matters


def log_costs_ahead(rewards: Floats, horizon: float) -> Floats:
    """Return the logarithm of the discounted costs from each step on, as (steps, rows)."""
    return np.log(np.maximum(-_discounted_sums(rewards, horizon), 1e-300), order="C")


def _discounted_sums(rewards: Floats, horizon: float) -> Floats:
    return np.asarray(lfilter([1.0], [1.0, 1 / horizon - 1], rewards[::-1], axis=0)[::-1])


@torch.no_grad()
def _play(network: nn.Module, device: str, is_graph: bool, simulator: Simulator) -> _Turns:
    network.eval()
    turns = []
    while (playing := torch.from_numpy(~simulator.finished)).any():
        observations = torch.from_numpy(flat_observations(simulator, is_graph))
        policy = network(observations.to(device)).log_softmax(1).cpu()
        gumbel = -(-torch.rand_like(policy).clamp(min=1e-12).log()).log()
        action = (policy + gumbel).argmax(1)
        simulator.step(action.numpy())
        chosen = policy.gather(1, action[:, None])[:, 0]
        turns.append((observations, action, chosen, playing, torch.tensor(simulator.rewards)))
    return _Turns._make(map(torch.stack, zip(*turns, strict=True)))


def _samples(turns: _Turns, returns: Floats) -> tuple[Samples, int]:
    """Return the samples of the uncertain turns, and the number of all turns played.

    `returns` is (rows,) or (turns, rows).
    """
    grouped = returns.reshape(-1, GROUP)
    advantages = (grouped - grouped.mean(axis=1, keepdims=True)).reshape(returns.shape)
    scaled = torch.from_numpy(advantages / (advantages.std() + 1e-6)).float().clamp(-5, 5)
    kept = turns.active & (turns.log_probs.exp() < CERTAIN)
    parts = (turns.observations, turns.actions, turns.log_probs, scaled.expand_as(turns.log_probs))
    return Samples._make(part[kept] for part in parts), int(turns.active.sum())
