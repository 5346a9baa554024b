"""One episode of a comparison: its network, its optimum, and each policy's turn on it."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from baselines.algorithms.exact import ExactSchedule, exact
from baselines.players.contestants import Contestant
from baselines.registry import Baseline
from baselines.rules import Rules
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.envs.task import Task
from femto_gym.problem.order import play_order
from femto_gym.support.streams import Purpose, episode_stream, stream


class Played(NamedTuple):
    schedules: list[Schedule]  # on the true network, or on each frame of a trace
    seconds: float
    hindsight: bool
    counts: Mapping[str, float] = {}  # of a trace's handovers


class TrialBase(ABC):
    def __init__(self, task: Task, rules: Rules, episode: int) -> None:
        self.task, self.rules, self.episode = task, rules, episode

    @property
    @abstractmethod
    def optima(self) -> list[ExactSchedule]:
        """One for each of a policy's schedules."""

    @cached_property
    def network_id(self) -> str:
        """What statistics count. Outages and channel errors on a given network leave it one
        network, and each draw of the channel along given paths is still the one trace."""
        task, motion = self.task, self.task.motion
        if motion.paths is not None:
            arrays = [motion.paths[: motion.n_frames + 1]]
        elif isinstance(task.source, Network):
            arrays = [network.service_times for network in task.trace or [task.source]]
        else:
            arrays = [optimum.network.service_times for optimum in self.optima]
        return "n" + hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]

    def play(self, label: str, player: Contestant) -> Played:
        try:
            return self._play(player)
        except Exception as error:
            self.blame(f"policy {label}", error)
            raise

    def blame(self, culprit: str, error: Exception) -> None:
        """The error keeps its type, so that callers can go on catching their own."""
        where = f"{culprit} failed on episode {self.episode} of seed {self.rules.seed}"
        if isinstance(error, InputError):
            error.args = (f"{where}: {error}",)
        else:
            error.add_note(where)

    @abstractmethod
    def _play(self, player: Contestant) -> Played: ...

    def _policy_stream(self) -> np.random.Generator:
        return stream(Purpose.POLICY, self.rules.seed, self.episode)


class Trial(TrialBase):
    def __init__(self, task: Task, rules: Rules, episode: int = 0) -> None:
        super().__init__(task, rules, episode)
        true, reported = task.draw(episode_stream(rules.seed, episode), 1)
        self.network = true.network(0)
        self.reported = self.network if reported is true else reported.network(0)

    @property
    def optima(self) -> list[ExactSchedule]:
        return [self._timed_optimum[0]]

    def _play(self, player: Contestant) -> Played:
        hindsight = self.rules.online and not player.online
        if player.baseline == Baseline("exact") and self.reported is self.network:
            return Played([*self.optima], self._timed_optimum[1], hindsight)
        rng = self._policy_stream()
        assign, started = player.begin(rng), time.perf_counter()
        assignment = assign(self.network, self.reported, rng)
        seconds = time.perf_counter() - started
        if self.rules.online and player.online and self.episode == 0:
            self._check_online(player, assignment)
        return Played([Schedule(self.network, assignment)], seconds, hindsight)

    def turns(self) -> Ints:
        """The users who get a turn, in order."""
        times, staying = np.array([self.reported.service_times]), self.network.staying
        users: Ints = play_order(self.task.order, times, None, self._policy_stream())[0]
        return users if staying is None else users[~staying[users]]

    @cached_property
    def _timed_optimum(self) -> tuple[ExactSchedule, float]:
        started = time.perf_counter()
        return exact(self.network, **self.rules.for_exact()), time.perf_counter() - started

    def _check_online(self, player: Contestant, assignment: Ints) -> None:
        """A function that says it is online must not notice when later users' packets grow."""
        if player.baseline is not None or player.steps_an_env:
            return
        early = self.network.n_users // 2

        def repeats_itself(network: Network) -> bool:
            rng = self._policy_stream()
            again = player.begin(rng)(network, network, rng)
            return np.array_equal(again[:early], assignment[:early])

        seen = self.reported
        growth = np.where(np.arange(seen.n_users) < early, 1.0, 64.0)
        bits = None if seen.packet_bits is None else seen.packet_bits * growth
        heavier = replace(seen, service_times=seen.service_times * growth, packet_bits=bits)
        if not repeats_itself(heavier) and repeats_itself(seen):
            raise InputError("it is marked online, but its choices depend on later users")
