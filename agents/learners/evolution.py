"""Evolution strategies (Salimans et al., 2017), with antithetic sampling on shared episodes.

The weights are moved a little in random directions, each once forwards and once backwards. All
those networks play the same episodes greedily, so the episodes' own difficulty cancels. It needs
neither rewards nor gradients, and so trains any architecture through its compiled forward pass.
"""

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector

from agents.learners.base import Learner, Plan
from agents.modules import arrays_of
from agents.registry import ARCHITECTURES
from femto_gym.arrays import Floats32
from femto_gym.core.task import Task

PAIRS = 16
NOISE = 0.05  # the standard deviation of each weight's move
LEARNING_RATE = 0.02
MOST_EPISODES, LINKS_PER_PLAY = 64, 19_200  # 64 episodes of the paper's size


class EvolutionStrategies(Learner):
    def __init__(self, plan: Plan) -> None:
        self._plan, task = plan, plan.tasks[0]
        size = (plan.width, plan.depth, len(task.feature_names))
        self._architecture = ARCHITECTURES[task.training.architecture](*size)
        self.network = self._trained = self._architecture.module_class()(*size)
        self._optimizer = torch.optim.Adam(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        plan = self._plan
        while done < until:
            self._optimizer.param_groups[0]["lr"] = plan.rate(LEARNING_RATE, done)
            gradient, steps = self._gradient(plan.tasks[rng.integers(len(plan.tasks))], rng)
            self._descend(parameters_to_vector(self.network.parameters()) @ torch.tensor(gradient))
            done += steps
        return done

    def _gradient(self, task: Task, rng: np.random.Generator) -> tuple[Floats32, int]:
        """An estimate of that of the mean of ln(loss), up to a factor, and the steps it took."""
        count = min(MOST_EPISODES, max(1, LINKS_PER_PLAY // task.n_links))
        episodes, seed = task.draw_whole(rng, count), rng.integers(2**63)
        size = sum(weights.numel() for weights in self.network.parameters())
        directions = rng.standard_normal((PAIRS, size), np.float32)
        losses, steps = np.empty((PAIRS, 2)), 0
        for pair, side in np.ndindex(PAIRS, 2):
            arrays = self._moved((NOISE, -NOISE)[side] * directions[pair])
            simulator = task.started(episodes, count, np.random.default_rng(seed))
            steps += self._architecture.play(self._architecture.forward(arrays), simulator)
            losses[pair, side] = np.log(task.training.loss(simulator.values())).mean()
        rises = losses[:, 0] - losses[:, 1]
        rises /= np.linalg.norm(rises) + 1e-12
        return (rises @ directions).astype(np.float32), steps

    def _moved(self, move: Floats32) -> dict[str, Floats32]:
        arrays, first = arrays_of(self.network), 0
        for name, weights in self.network.named_parameters():
            arrays[name] = arrays[name] + move[first : first + weights.numel()].reshape(
                weights.shape
            )
            first += weights.numel()
        return arrays
