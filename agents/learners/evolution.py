"""Evolution strategies (Salimans et al., 2017), with antithetic sampling on shared episodes.

The weights are moved a little in random directions, each once forwards and once backwards. All
those networks play the same episodes greedily, so the episodes' own difficulty cancels. It needs
neither rewards nor gradients, and so trains any architecture through its forward pass on arrays.
"""

import numpy as np
import torch
from torch.nn.utils import parameters_to_vector

from agents.learners.base import Learner, TrainingPlan, check_log_losses
from agents.modules import arrays_of
from femto_gym.arrays import Floats32
from femto_gym.core.task import Task

PAIRS = 16
NOISE = 0.05  # the standard deviation of each weight's move
LEARNING_RATE = 0.02
MOST_EPISODES = 64
LINKS_PER_PLAY = 19_200  # 64 episodes of the paper's size


class EvolutionStrategies(Learner):
    """The learner `es`, for any kind of action."""

    def __init__(self, plan: TrainingPlan) -> None:
        self._plan = plan
        self._architecture = plan.architecture()
        self.network = self._trained = self._architecture.new_module()
        self._parameters = [each for each in self.network.parameters() if each.requires_grad]
        self._optimizer = torch.optim.Adam(self._parameters)

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        plan = self._plan
        while done < until:
            self._optimizer.param_groups[0]["lr"] = plan.rate(LEARNING_RATE, done)
            gradient, steps = self._gradient(plan.tasks[rng.integers(len(plan.tasks))], rng)
            weights = parameters_to_vector(self._parameters)
            self._descend(weights @ torch.tensor(gradient, dtype=weights.dtype))
            done += steps
        return done

    def _gradient(self, task: Task, rng: np.random.Generator) -> tuple[Floats32, int]:
        """Estimate the gradient of the mean ln(loss), up to a factor, and count the steps."""
        count = min(MOST_EPISODES, max(1, LINKS_PER_PLAY // task.n_links))
        episodes = task.draw_whole(rng, count)
        seed = rng.integers(2**63)
        size = sum(weights.numel() for weights in self._parameters)
        directions = rng.standard_normal((PAIRS, size), np.float32)
        losses = np.empty((PAIRS, 2))
        steps = 0
        for pair, direction in enumerate(directions):
            for side, distance in enumerate((NOISE, -NOISE)):
                forward = self._architecture.forward(self._moved(distance * direction))
                simulator = task.started(episodes, count, np.random.default_rng(seed))
                steps += self._architecture.play(forward, simulator)
                losses[pair, side] = np.log(task.training.loss(simulator.values())).mean()
        check_log_losses(losses, task)
        rises = losses[:, 0] - losses[:, 1]
        rises /= np.linalg.norm(rises) + 1e-12
        return (rises @ directions).astype(np.float32), steps

    def _moved(self, move: Floats32) -> dict[str, Floats32]:
        """Return the network's weights plus `move`, which holds all parameters end to end."""
        arrays = arrays_of(self.network)
        ends = np.cumsum([weights.numel() for weights in self._parameters])
        moves = dict(zip(self._parameters, np.split(move, ends[:-1]), strict=True))
        # A parameter that two layers share has two names, and must move under both.
        for name, weights in self.network.state_dict(keep_vars=True).items():
            if weights in moves:
                arrays[name] = arrays[name] + moves[weights].reshape(weights.shape)
        return arrays
