"""PPO on groups of rollouts that share a network, so that its luck cancels within the group.

The value head predicts the episode's final return. That gives TD(λ) advantages, and it is what
beam search ranks by.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from agents.learners.base import Plan, restore_training_state, training_state
from agents.station_set import StationSetNetwork
from femto_gym.envs.simulator import Simulator
from femto_gym.envs.task import Task

GROUP = 4
LINKS_PER_BATCH = 76_800  # 256 episodes of the paper's size
MINIBATCHES = 4
LEARNING_RATE = 4e-3
TRACE = 0.9
CLIP = 0.2
ENTROPY_BONUS = 0.03
# Most users have one sensible link. Those turns teach the policy nothing, so few are kept.
CERTAIN, KEPT_IF_CERTAIN = 0.997, 0.1


class _Samples(NamedTuple):
    observations: Tensor
    actions: Tensor
    log_probabilities: Tensor
    advantages: Tensor
    returns: Tensor


class GroupPPO:
    reward = "sparse"

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.network = StationSetNetwork(plan.width, plan.depth)
        self._optimizer = torch.optim.Adam(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        plan = self._plan
        while done < until:
            task = plan.tasks[rng.integers(len(plan.tasks))]
            left = 1 - done / plan.steps
            samples, steps = self._collect(task, rng)
            rate = (plan.learning_rate or LEARNING_RATE) * min(1.0, 1.5 * left)
            self._optimizer.param_groups[0]["lr"] = rate
            users_per_station = max(1.0, task.source.n_users / task.source.n_stations)
            for indices in torch.randperm(len(samples.actions)).chunk(MINIBATCHES):
                self._update(
                    _Samples._make(part[indices] for part in samples), left, users_per_station
                )
            done += steps
        return done

    def state(self) -> dict[str, Tensor]:
        return training_state(self.network, self._optimizer)

    def restore(self, state: Mapping[str, Tensor]) -> None:
        restore_training_state(self.network, self._optimizer, state)

    @torch.no_grad()
    def _collect(self, task: Task, rng: np.random.Generator) -> tuple[_Samples, int]:
        links = task.source.n_users * task.source.n_stations
        n_networks = min(256, max(1, LINKS_PER_BATCH // (GROUP * links)))
        simulator = Simulator.on(task, *task.draw(rng, n_networks), rng)
        simulator.branch(np.arange(n_networks).repeat(GROUP))
        turns = []
        while (playing := torch.from_numpy(~simulator.finished)).any():
            seen = torch.from_numpy(simulator.observe()).view(len(playing), -1)
            scores, value = self.network(seen)
            policy = scores.log_softmax(1)
            gumbel = -(-torch.rand_like(policy).clamp(min=1e-12).log()).log()
            action = (policy + gumbel).argmax(1)
            simulator.step(action.numpy())
            turns.append((seen, action, policy.gather(1, action[:, None])[:, 0], value, playing))
        observations, actions, chances, values, active = map(torch.stack, zip(*turns, strict=True))

        rows = simulator.rows
        final = -np.log(rows.loads.max(axis=1) / simulator.known_bounds())
        returns = torch.from_numpy(final).float().repeat(len(turns), 1)
        for turn in range(len(turns) - 2, -1, -1):
            blended = torch.lerp(values[turn + 1], returns[turn + 1], TRACE)
            returns[turn] = torch.where(active[turn + 1], blended, returns[turn])
        grouped = (returns - values).view(len(turns), n_networks, GROUP)
        advantages = (grouped - grouped.mean(2, keepdim=True)).view_as(returns)

        kept = active & ((chances.exp() < CERTAIN) | (torch.rand_like(chances) < KEPT_IF_CERTAIN))
        kept[0, 0] = True  # never an empty batch
        spread = advantages[kept].square().mean().sqrt() + 1e-6
        parts = (observations, actions, chances, (advantages / spread).clamp(-5, 5), returns)
        return _Samples._make(part[kept] for part in parts), int(active.sum())

    def _update(self, batch: _Samples, left: float, users_per_station: float) -> None:
        scores, values = self.network(batch.observations)
        policy = scores.log_softmax(1)
        ratio = (policy.gather(1, batch.actions[:, None])[:, 0] - batch.log_probabilities).exp()
        gain = torch.min(
            ratio * batch.advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * batch.advantages
        )
        entropy = -(policy.exp() * policy).sum(1)
        error = torch.nn.functional.smooth_l1_loss(
            values * users_per_station, batch.returns * users_per_station
        )
        loss = error - gain.mean() - ENTROPY_BONUS * left * entropy.mean()
        self._optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
        self._optimizer.step()
