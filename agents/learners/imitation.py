"""Imitation learning of the optimum's links by a message network, from any point of an episode on.

Each network is solved once and shown several times, with the first users of the agent's own order
in place. In some the agent plays the first turns and the solver labels the state that it reaches,
as in DAgger (Ross, Gordon and Bagnell, 2011), so that it learns to recover from its own mistakes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from agents.architecture import Forward
from agents.learners.base import Learner, TrainingPlan
from agents.learners.muon import Muon
from agents.learners.teacher import best_picks
from agents.policy import PlayableNetwork
from agents.whole.choices import Choices, after, all_choices
from agents.whole.decoding import one_pass
from agents.whole.network import Graphs, MessageNetwork
from femto_gym.arrays import Floats, Ints

LEARNING_RATE = 0.01
USERS_PER_POOL = 20_000
EPOCHS = 6
LINKS_PER_BATCH = 2_000
ROLL_IN_SHARE = 0.3  # the share of networks whose first turns the agent plays


class Demonstration(NamedTuple):
    """The choices that are left in a network, with the teacher's answer to each."""

    choices: Choices
    picks: Ints  # (waiting,): the teacher's link, counted from the user's first
    ranks: Ints  # (waiting,): each user's place in the order in which the agent takes them

    def without_first(self, count: int) -> "Demonstration":
        """Return what is left once the first `count` users have the teacher's links."""
        first = self.ranks < self.ranks.min() + count
        left = after(self.choices, np.flatnonzero(first), self.picks[first])
        return Demonstration(left, self.picks[~first], self.ranks[~first])

    def links(self) -> Ints:
        """Return the index of the teacher's link for each waiting user."""
        return self.choices.starts[:-1] + self.picks

    def sample_weights(self) -> Floats:
        """Return each user's weight in the loss. Short downloads matter less."""
        best_times = (self.choices.times * self.choices.closeness)[self.links()]
        return np.asarray(np.sqrt(best_times / best_times.max()))


class Imitation(Learner):
    """Supervised learning from the solver. A step is one user of a network that is drawn."""

    def __init__(self, plan: TrainingPlan) -> None:
        plan.require_station_actions()
        self._plan = plan
        self.network = self._trained = MessageNetwork(plan.width, plan.depth)
        self._optimizer = Muon(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        while done < until:
            self._optimizer.param_groups[0]["lr"] = self._plan.rate(LEARNING_RATE, done)
            demos, steps = self._demonstrations(min(USERS_PER_POOL, until - done), rng)
            for batch in _batches(demos, rng):
                self._update(batch)
            done += steps
        return done

    def _demonstrations(
        self, least_steps: int, rng: np.random.Generator
    ) -> tuple[list[Demonstration], int]:
        """Draw and solve networks of at least `least_steps` users, and count those users."""
        tasks = self._plan.tasks
        forward = PlayableNetwork(self.network).compiled().forward()
        shares = np.array([1 / task.source.n_users for task in tasks])  # so, equal steps for each
        demos = []
        steps = 0
        while steps < least_steps:
            task = tasks[rng.choice(len(tasks), p=shares / shares.sum())]
            choices = all_choices(task.draw(rng, 1)[0].service_times[0])
            steps += task.source.n_users
            if len(choices.users):
                demos.append(_demonstration(forward, choices, rng))
        return demos, steps

    def _update(self, batch: list[Demonstration]) -> None:
        sizes = [len(demo.choices.times) for demo in batch]
        offsets = np.cumsum(sizes) - sizes
        links = np.concatenate([each.links() + at for each, at in zip(batch, offsets, strict=True)])
        log_probs = self.network(Graphs.from_choices([demo.choices for demo in batch]))
        weights = torch.from_numpy(np.concatenate([d.sample_weights() for d in batch])).float()
        self._descend(-(weights * log_probs[torch.from_numpy(links)]).sum() / weights.sum())


def _demonstration(forward: Forward, choices: Choices, rng: np.random.Generator) -> Demonstration:
    """Label `choices`, or in some cases the state that the agent reaches from them."""
    played = list(one_pass(forward, choices))
    start = _early_turn(len(played), rng) if rng.random() < ROLL_IN_SHARE else 0
    choices = played[start][0]
    order = np.concatenate([left.users[turns] for left, turns, _ in played[start:]])
    return Demonstration(choices, best_picks(choices), order.argsort())


def _batches(demos: list[Demonstration], rng: np.random.Generator) -> Iterator[list[Demonstration]]:
    batch = []
    n_links = 0
    for index in np.concatenate([rng.permutation(len(demos)) for _ in range(EPOCHS)]):
        batch.append(demos[index].without_first(_early_turn(len(demos[index].picks), rng)))
        n_links += len(batch[-1].choices.times)
        if n_links >= LINKS_PER_BATCH:
            yield batch
            batch = []
            n_links = 0
    if batch:
        yield batch


def _early_turn(count: int, rng: np.random.Generator) -> int:
    """Draw a number below `count`, more often a small one, as the first users decide the most."""
    return int(count * rng.random() ** 1.5)
