"""The episodes of a batched env: which of its envs start when, and from which generator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femto_gym.arrays import Floats, Ints
from femto_gym.core.simulator import Arrays, Simulator
from femto_gym.core.staggered import StaggeredSimulators
from femto_gym.core.task import Task

_LINKS_PER_DRAW = 40_000  # drawing this much at a time stays in the processor's cache


class EpisodeBatch:
    """One running episode for each of `n_envs` envs.

    Attributes:
        simulator: What plays the episodes, with a row for each env.
        attributes: The names of the values that the simulator offers for each row.
        generators: The generators of the envs that were seeded one by one. The others share one.
        waiting: The envs whose episodes have ended, and that have yet to start another.
        episodes_started: How many episodes each env has started.
    """

    def __init__(self, task: Task, n_envs: int) -> None:
        self._n_envs = n_envs
        self._use(task)
        self.generators: dict[int, np.random.Generator] = {}
        self.waiting: Ints = np.zeros(0, dtype=np.int64)
        self.episodes_started = np.zeros(n_envs, dtype=np.int64)
        self._clock = 0  # counts the batch's steps, which is cheaper than counting each env's
        self._started_at = np.zeros(n_envs, dtype=np.int64)

    @property
    def steps(self) -> Ints:
        """How many steps each env has taken in its episode."""
        return self._clock - self._started_at

    def start(
        self,
        task: Task,
        envs: Ints,
        shared_rng: np.random.Generator,
        options: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Start a new episode in each of `envs`.

        Args:
            task: The settings of the episodes. They may be new only if all envs start.
            envs: The indices of the envs, in rising order.
            shared_rng: The generator of the envs that have none of their own.
            options: Nothing for random episodes, or else the reset options of all `n_envs` envs.
        """
        groups = self._by_generator(envs, shared_rng)
        if options:  # all are checked before any env changes
            given = [
                task.episodes_from_options([options[env] for env in group], rng, False)
                for group, rng in groups
            ]
        is_staggered = isinstance(self.simulator, StaggeredSimulators)
        if task is not self._task or (is_staggered and len(envs) == self._n_envs):
            self._use(task)
        for index, (group, rng) in enumerate(groups):
            if options:
                self._start_together(group, given[index], rng)
                continue
            count = len(group) if self._lockstep else max(1, _LINKS_PER_DRAW // task.n_links)
            for first in range(0, len(group), count):
                some = group[first : first + count]
                self._start_together(some, task.draw(rng, len(some)), rng)
        self.episodes_started[envs] += 1
        self._started_at[envs] = self._clock
        if envs is self.waiting:
            self.waiting = envs[:0]
        elif len(self.waiting):
            is_waiting = np.zeros(self._n_envs, bool)
            is_waiting[self.waiting] = True
            is_waiting[envs] = False
            self.waiting = np.flatnonzero(is_waiting)

    def step(self, actions: NDArray[Any]) -> tuple[Floats, Arrays]:
        """Play checked actions, and return new arrays of the rewards and of the step's infos.

        Both are 0 for an env that is `waiting`.
        """
        simulator, waiting = self.simulator, self.waiting
        # An episode that was cut off is not finished. Playing on might draw from its generator.
        if len(waiting) < self._n_envs:
            if isinstance(simulator, StaggeredSimulators):
                simulator.retire(waiting)
            simulator.step(actions)
        self._clock += 1
        rewards, step_infos = simulator.rewards.copy(), copies(simulator.step_infos())
        if len(waiting):
            for values in (rewards, *step_infos.values()):
                values[waiting] = 0
        return rewards, step_infos

    def locate(self, env: int) -> tuple[Simulator, int]:
        """Return the simulator in which an env plays, and its row there."""
        if isinstance(self.simulator, StaggeredSimulators):
            return self.simulator.locate(env)
        return self.simulator, env

    def decision_points(self) -> list[tuple[int, int | None]]:
        """Return each env's `decision_point`, as a single env has it."""
        places = map(self.locate, range(self._n_envs))
        return [
            simulator.decision_point(row) or (steps, None)
            for (simulator, row), steps in zip(places, self.steps.tolist(), strict=True)
        ]

    def _use(self, task: Task) -> None:
        simulator = task.simulator(self._n_envs)
        self.simulator: Simulator | StaggeredSimulators = simulator
        self.attributes = simulator.attributes
        self._task = task
        self._lockstep = simulator.lockstep

    def _by_generator(
        self, envs: Ints, shared_rng: np.random.Generator
    ) -> list[tuple[Ints, np.random.Generator]]:
        if not self.generators:
            return [(envs, shared_rng)]
        own = self.generators
        groups = [(np.array([env]), own[env]) for env in envs.tolist() if env in own]
        if others := [env for env in envs.tolist() if env not in own]:
            groups.append((np.array(others), shared_rng))
        return groups

    def _start_together(self, envs: Ints, episodes: object, rng: np.random.Generator) -> None:
        if isinstance(self.simulator, Simulator):
            if not self._lockstep or len(envs) == self._n_envs:
                self.simulator.start(envs, episodes, rng)
                return
            self.simulator = StaggeredSimulators(self.simulator, self._n_envs)
        self.simulator.add(self._task.started(episodes, len(envs), rng), envs)


def copies(arrays: Arrays) -> Arrays:
    """Return a copy of each array, under its key."""
    return {key: values.copy() for key, values in arrays.items()}
