"""`group-ppo`'s method for a shortlist network that must hold in many scenarios.

Shortlists have one shape on any network, so the samples of different tasks share each minibatch,
and no update pulls the weights towards a single scenario.

A policy can fall into a habit that no single step would mend, as when it piles files on the few
stations that are sending. So each episode is also played by the rule that takes the first station
of the shortlist. Where the policy does worse than that rule, it is drawn towards the rule.
"""

from typing import NamedTuple

import numpy as np
import torch

from agents.architecture import Forward
from agents.learners.base import Learner, TrainingPlan
from agents.learners.group_ppo import ppo_loss
from agents.learners.rollouts import CERTAIN, Samples, step_returns
from agents.modules import arrays_of
from agents.station_set.search import log_softmax
from agents.station_set.shortlist import Shortlist
from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.core.task import Task

GROUP = 7
EPISODES_PER_BATCH = 8
HORIZON_FACTOR = 3.0  # on the problem's own horizon, so that an overload has time to build up
LEARNING_RATE = 2e-3
ENTROPY_BONUS = 0.01
MINIBATCHES = 32
PULL = 0.3  # the weight of the pull towards the rule, for each unit of ln(loss / the rule's loss)
MOST_EXCESS = 0.3  # so that one overload does not wipe out what other tasks have taught


class _Play(NamedTuple):
    """A group's play of one episode. The arrays are (steps, rows, ...)."""

    features: Floats32  # of the shortlists
    places: Ints  # of the chosen stations on them
    log_probs: Floats  # of those choices
    rewards: Floats
    excess: float  # ln(the group's mean loss / the rule's loss)


class ShortlistPPO(Learner):
    """The learner `shortlist-ppo`, for problems that state a horizon and a shortlist."""

    def __init__(self, plan: TrainingPlan) -> None:
        plan.require_station_actions()
        self._plan = plan
        self._architecture = Shortlist.for_task(plan.tasks[0], plan.width, plan.depth)
        self.network = self._trained = self._shortlist_network = self._architecture.new_module()
        self._optimizer = torch.optim.Adam(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        plan = self._plan
        while done < until:
            self._optimizer.param_groups[0]["lr"] = plan.rate(LEARNING_RATE, done)
            entropy_bonus = ENTROPY_BONUS * (1 - done / plan.steps)
            forward = self._architecture.shortlist_forward(arrays_of(self.network))
            parts = []
            for index in rng.integers(len(plan.tasks), size=EPISODES_PER_BATCH):
                play = self._play(plan.tasks[index], forward, rng)
                parts.append(_samples(play, plan.tasks[index]))
                done += play.places.size
            *samples, pulls = map(torch.cat, zip(*parts, strict=True))
            self._learn_from(Samples._make(samples), pulls, entropy_bonus)
        return done

    def _learn_from(self, samples: Samples, pulls: torch.Tensor, entropy_bonus: float) -> None:
        """Go through the samples once. Fresh ones cost little more than a second pass."""
        if not len(pulls):
            return
        for indices in torch.randperm(len(pulls)).chunk(MINIBATCHES):
            batch = Samples._make(part[indices] for part in samples)
            scores, _ = self._shortlist_network.scores_and_hidden(batch.observations)
            policy = scores.log_softmax(1)
            towards_the_rule = -(pulls[indices] * policy[:, 0]).mean()
            self._descend(ppo_loss(policy, batch, entropy_bonus) + towards_the_rule)

    def _play(self, task: Task, forward: Forward, rng: np.random.Generator) -> _Play:
        """Play one episode `GROUP` times by drawing from the policy, and once by the rule."""
        rows = np.arange(GROUP + 1)
        simulator, episode = task.simulator(len(rows)), task.draw_whole(rng, 1)
        for row in rows[:, None]:
            simulator.start(row, episode, rng)
        turns = []
        while n_steps := simulator.steps_left():
            # The largest of the scores with this noise is a draw from their softmax.
            noises = rng.gumbel(size=(n_steps, len(rows), self._architecture.length))
            noises[:, GROUP, 0] = np.inf
            for noise in noises:
                observations = simulator.observe().reshape(*simulator.masks.shape, -1)
                stations, features = self._architecture.shortlisted(observations)
                scores = forward(features)
                places = (scores + noise).argmax(1)
                simulator.step(stations[rows, places])
                turns.append((features, places, scores, simulator.rewards.copy()))
        features, places, scores, rewards = (
            np.stack(part)[:, :GROUP] for part in zip(*turns, strict=True)
        )
        log_probs = log_softmax(scores.reshape(places.size, -1)).reshape(scores.shape)
        chosen = np.take_along_axis(log_probs, places[..., None], axis=2)[..., 0]
        losses = task.training.loss(simulator.values())
        excess = np.log(losses[:GROUP].mean() / losses[GROUP])
        return _Play(features, places, chosen, rewards, excess)


def _samples(play: _Play, task: Task) -> list[torch.Tensor]:
    """Return the fields of the `Samples` of a play's instructive steps, and then their pulls."""
    assert task.training.horizon is not None
    horizon = HORIZON_FACTOR * task.training.horizon
    returns = step_returns(play.rewards, np.ones(play.rewards.shape, bool), horizon)
    advantages = returns - returns.mean(axis=1, keepdims=True)
    advantages = (advantages / (advantages.std() + 1e-6)).clip(-5, 5)
    pulls = np.full(advantages.shape, PULL * np.clip(play.excess, 0, MOST_EXCESS))
    kept = (np.exp(play.log_probs) < CERTAIN) | ((pulls > 0) & (play.places > 0))
    # The last steps have no later files to harm, and would teach a policy to be greedy.
    kept[len(kept) - min(int(horizon), len(kept) // 4) :] = False
    numbers = [part[kept].astype(np.float32) for part in (play.log_probs, advantages, pulls)]
    return [torch.from_numpy(part) for part in (play.features[kept], play.places[kept], *numbers)]
