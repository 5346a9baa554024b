"""PPO (Schulman et al., 2017) with POMO's shared baseline (Kwon et al., 2020) in place of a critic.

Several rollouts share a network, and each one's advantage is its return less their mean. So a
network's own difficulty, which dwarfs the effect of any choice, cancels. A critic has to predict
it instead, and under closed access its errors swamp the signal.

In a long episode, a step's return holds only the task's horizon, and is compared with the others'
at the same step.
"""

import numpy as np
import torch

from agents.learners.base import Learner, TrainingPlan
from agents.learners.rollouts import Samples, batches

EPOCHS = 2
MINIBATCHES = 2
LEARNING_RATE = 2.5e-3
# Advantages of single steps are less noisy than those of episodes, and bear more updates.
MINIBATCHES_BY_STEP = 16
LEARNING_RATE_BY_STEP = 5e-3
CLIP = 0.2
ENTROPY_BONUS = 0.15
ENTROPY_BONUS_AMONG_MANY = 0.03  # more can drive the policy into random play, which it never leaves


class GroupPPO(Learner):
    """The learner `group-ppo`, for actions that are stations."""

    def __init__(self, plan: TrainingPlan) -> None:
        plan.require_station_actions()
        by_step = bool(plan.tasks[0].training.horizon)
        self._plan = plan
        self._bonus = ENTROPY_BONUS_AMONG_MANY if plan.many_stations or by_step else ENTROPY_BONUS
        self._n_minibatches = MINIBATCHES_BY_STEP if by_step else MINIBATCHES
        self._rate = LEARNING_RATE_BY_STEP if by_step else LEARNING_RATE
        self.network = self._trained = plan.architecture().new_module().to(plan.device)
        self._optimizer = torch.optim.Adam(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        plan = self._plan
        while done < until:
            task = plan.tasks[rng.integers(len(plan.tasks))]
            for samples, steps in batches(self.network, task, rng, plan.device):
                self._optimizer.param_groups[0]["lr"] = plan.rate(self._rate, done)
                if len(samples.actions):
                    self._learn_from(samples, share_left=1 - done / plan.steps)
                done += steps
                if done >= until:
                    break
        return done

    def _learn_from(self, samples: Samples, share_left: float) -> None:
        self.network.train()
        for _ in range(EPOCHS):
            for indices in torch.randperm(len(samples.actions)).chunk(self._n_minibatches):
                self._update(Samples._make(part[indices] for part in samples), share_left)

    def _update(self, batch: Samples, share_left: float) -> None:
        """Descend PPO's loss. The entropy bonus fades with the share of the run left."""
        policy = self.network(batch.observations).log_softmax(1)
        self._descend(ppo_loss(policy, batch, self._bonus * share_left))


def ppo_loss(policy: torch.Tensor, batch: Samples, entropy_bonus: float) -> torch.Tensor:
    """Return PPO's clipped loss, given all actions' log-probabilities as (samples, actions)."""
    ratio = (policy.gather(1, batch.actions[:, None])[:, 0] - batch.log_probabilities).exp()
    clipped = ratio.clamp(1 - CLIP, 1 + CLIP)
    gain = torch.min(ratio * batch.advantages, clipped * batch.advantages)
    entropy = -(policy.exp() * policy).sum(1)
    return -gain.mean() - entropy_bonus * entropy.mean()
