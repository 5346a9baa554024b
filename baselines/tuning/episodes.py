"""The episodes of one setting, on which every trial of a rule is played."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baselines.catalogue import catalogue_of, draw_episode
from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy
from femto_gym.checks import whole_number
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream

DEFAULT_EPISODES = 100
MAX_EPISODES = 10_000  # of one setting; they are all held in memory


@dataclass(frozen=True)
class TuningOptions(CompareOptions):
    """Options whose episodes come from a stream that no comparison, suite or training uses."""

    setting: int = 0  # its index among those tuned over, each of which has its own episodes

    @property
    def origin(self) -> str:
        return f"the tuning with seed {self.seed}"

    def episode_stream(self, episode: int) -> np.random.Generator:
        return stream(Purpose.TUNING, self.seed, self.setting * MAX_EPISODES + episode)


class TuningEpisodes:
    """One setting's episodes, which are drawn once.

    Args:
        tasks: The setting, as one task or as a task for each given network.
        passes: How many episodes each task gives. By default they give about 100 together, or one
            each if another pass would be the same sample again.
        options: The seed and the setting's index.

    Attributes:
        episodes: The episodes.
        measure: The title, unit and direction of the value that is tuned for.
    """

    def __init__(self, tasks: Sequence[Task], passes: int | None, options: TuningOptions) -> None:
        self._task = tasks[0]
        self._options = options
        first, second = (draw_episode(self._task, options, number) for number in range(2))
        repeats = first.network_id == second.network_id
        if passes is None:
            passes = 1 if repeats else math.ceil(DEFAULT_EPISODES / len(tasks))
        passes = whole_number("episodes", passes, 1, max(1, MAX_EPISODES // len(tasks)))
        self.episodes = [
            draw_episode(tasks[number % len(tasks)], options, number)
            for number in range(passes * len(tasks))
        ]
        self.measure = self._task.measures[first.measure]
        if repeats:
            warnings.warn(
                "the rule is tuned on the very networks or traces that were given, so judge it on "
                "others: a comparison on these would flatter it",
                stacklevel=1,
            )

    @property
    def versus(self) -> str:
        """The policy that the env's comparisons test others against, or "" if there is none."""
        return catalogue_of(self._task).presentation.versus

    def mean(self, name: str) -> float:
        """Play the policy of this name on every episode, and return the mean of its values."""
        policy = as_policy(name, name, self._task, self._options)
        episode_type = catalogue_of(self._task).episode_type
        return float(episode_type.values(self.episodes, name, policy).mean())
