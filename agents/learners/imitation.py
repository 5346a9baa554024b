"""Teach a message network the optimum's links, from any point of an episode on.

Each network is solved once and shown several times, with the first users of the agent's own order
in place. In some the agent plays the first turns itself, so that it also learns to make the best
of its own mistakes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from agents.learners.base import Learner, Plan
from agents.learners.muon import Muon
from agents.learners.teacher import best_picks
from agents.modules import weights_of
from agents.whole.choices import Choices, after, all_choices
from agents.whole.decoding import Look, one_pass
from agents.whole.forward import compiled_look
from agents.whole.network import Graphs, MessageNetwork
from femto_gym.arrays import Floats, Ints

LEARNING_RATE = 0.01
USERS_PER_POOL = 20_000
SHOWINGS = 6
LINKS_PER_BATCH = 2_000
OWN_STARTS = 0.3  # the share of networks whose first turns the agent plays


class Lesson(NamedTuple):
    choices: Choices
    picks: Ints  # (waiting,): the teacher's
    ranks: Ints  # (waiting,): each user's place in the order in which the agent takes them

    def without_first(self, count: int) -> "Lesson":
        first = self.ranks < self.ranks.min() + count
        left = after(self.choices, np.flatnonzero(first), self.picks[first])
        return Lesson(left, self.picks[~first], self.ranks[~first])

    def links(self) -> Ints:
        return self.choices.starts[:-1] + self.picks

    def stakes(self) -> Floats:
        """Each user's weight. Short ones matter less, and get a later look of their own."""
        best_times = (self.choices.times * self.choices.closeness)[self.links()]
        return np.asarray(np.sqrt(best_times / best_times.max()))


class Imitation(Learner):
    """A step is one user of a network that is drawn."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.network = self._trained = MessageNetwork(plan.width, plan.depth)
        self._optimizer = Muon(self.network.parameters())

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        while done < until:
            self._optimizer.param_groups[0]["lr"] = self._plan.rate(LEARNING_RATE, done)
            lessons, steps = self._lessons(min(USERS_PER_POOL, until - done), rng)
            for batch in _batches(lessons, rng):
                self._update(batch)
            done += steps
        return done

    def _lessons(self, least_steps: int, rng: np.random.Generator) -> tuple[list[Lesson], int]:
        tasks, look = self._plan.tasks, compiled_look(weights_of(self.network))
        shares = np.array([1 / task.source.n_users for task in tasks])  # so, equal steps for each
        lessons, steps = [], 0
        while steps < least_steps:
            task = tasks[rng.choice(len(tasks), p=shares / shares.sum())]
            choices = all_choices(task.draw(rng, 1)[0].service_times[0])
            steps += task.source.n_users
            if len(choices.users):
                lessons.append(_lesson(look, choices, rng))
        return lessons, steps

    def _update(self, batch: list[Lesson]) -> None:
        sizes = [len(lesson.choices.times) for lesson in batch]
        offsets = np.cumsum(sizes) - sizes
        links = np.concatenate([each.links() + at for each, at in zip(batch, offsets, strict=True)])
        chances = self.network(Graphs.of([lesson.choices for lesson in batch]))
        stakes = torch.from_numpy(np.concatenate([lesson.stakes() for lesson in batch])).float()
        loss = -(stakes * chances[torch.from_numpy(links)]).sum() / stakes.sum()
        self._descend(loss)


def _lesson(look: Look, choices: Choices, rng: np.random.Generator) -> Lesson:
    played = list(one_pass(look, choices))
    start = _early(len(played), rng) if rng.random() < OWN_STARTS else 0
    choices = played[start][0]
    order = np.concatenate([left.users[turns] for left, turns, _ in played[start:]])
    return Lesson(choices, best_picks(choices), order.argsort())


def _batches(lessons: list[Lesson], rng: np.random.Generator) -> Iterator[list[Lesson]]:
    batch, n_links = [], 0
    for index in np.concatenate([rng.permutation(len(lessons)) for _ in range(SHOWINGS)]):
        batch.append(lessons[index].without_first(_early(len(lessons[index].picks), rng)))
        n_links += len(batch[-1].choices.times)
        if n_links >= LINKS_PER_BATCH:
            yield batch
            batch, n_links = [], 0
    if batch:
        yield batch


def _early(count: int, rng: np.random.Generator) -> int:
    """Any number below `count`, but more often a small one: the first users decide the most."""
    return int(count * rng.random() ** 1.5)
