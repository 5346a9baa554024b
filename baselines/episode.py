"""One episode of a comparison: how a policy plays it, and the row that results."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from baselines.policies.protocol import (
    ActionCount,
    AnyRollout,
    ModelEnv,
    Policy,
    Rollout,
    Start,
    play,
)
from baselines.reference import EpisodesT, Reference, Row, TaskT
from femto_gym import InputError
from femto_gym.arrays import Floats
from femto_gym.checks import positive_number, real_number, whole_number
from femto_gym.core.actions import Actions
from femto_gym.core.simulator import ILLEGAL_ACTION, single_info
from femto_gym.core.task import Task
from femto_gym.support.fields import set_fields
from femto_gym.support.streams import MAX_SEED, Purpose, episode_stream, stream

RolloutT = TypeVar("RolloutT", bound=AnyRollout)


@dataclass(frozen=True)
class CompareOptions:
    """The arguments of `compare` that are not settings of the env."""

    seed: int = 0
    time_limit: float = 10
    tolerance: float = 0.0
    fixed: tuple[str, ...] = ()  # the settings of a model's training that the user has chosen

    def __post_init__(self) -> None:
        set_fields(
            self,
            seed=whole_number("seed", self.seed, 0, MAX_SEED),
            time_limit=positive_number("time_limit", self.time_limit),
            tolerance=real_number("tolerance", self.tolerance, 0, 1e6),
        )

    @property
    def origin(self) -> str:
        """Where the episodes come from, in words for messages."""
        return f"seed {self.seed}"

    def episode_stream(self, episode: int) -> np.random.Generator:
        """Return the random generator from which the episode with this number is drawn."""
        return episode_stream(self.seed, episode)


class SimulatorRollout(Rollout[object, Actions]):
    """A rollout in which each decision is one step of the problem's simulator."""

    def __init__(self, task: Task, data: object) -> None:
        self.task = task
        self.simulator = task.started(data, 1, np.random.default_rng(0))
        self._data = data
        self._actions = ActionCount()

    def state(self) -> object:
        return None if self.simulator.finished.item() else self.simulator.decision_state(0)

    def apply(self, decision: Actions) -> None:
        kind, n_stations = self.task.action_kind, self.task.source.n_stations
        self.simulator.step(kind.check(decision, n_stations, "its decision"))
        illegal = self.simulator.step_infos().get(ILLEGAL_ACTION)
        self._actions.add(replaced=illegal is not None and bool(illegal[0]))

    def replaced_share(self) -> float:
        # A model's actions were replaced in its own env, before they became decisions.
        return super().replaced_share() if self.model_actions.taken else self._actions.share

    def outcomes(self) -> Sequence[object]:
        return [self.last_info()]

    def last_info(self) -> Row:
        """Return what the env's last step would add to its info, such as the task's measures."""
        return single_info(self.simulator.outcomes(np.arange(1)))

    def env_for_model(self, trained_on: Task) -> ModelEnv:
        size = self.task.source.n_stations, self.task.n_links
        return ModelEnv(self.task.env_id, self.task.arguments(), self._data, size)


class Episode(Generic[TaskT, EpisodesT, RolloutT]):
    """One episode of a comparison, which each policy plays from the same start.

    This base class steps the problem's simulator and reports the task's measures. Derive from it to
    add columns (`cells`) or a picture (`picture`), and name the subclass as the `episode_type` of
    the problem's `Catalogue`, which builds each episode.

    Attributes:
        rollout_type: The class of one policy's play, which is built as `rollout_type(task, data)`.
        task: The problem's settings.
        options: The comparison's seed and limits.
        number: The episode's number in the comparison, from 0.
        data: The episode, as `task.draw_whole(rng, 1)` returned it.
        reference: The episode's `Reference`, which solves nothing until it is asked.
    """

    rollout_type: ClassVar[type[Any]] = SimulatorRollout

    def __init__(
        self,
        task: TaskT,
        options: CompareOptions,
        number: int,
        reference_type: type[Reference[Any, EpisodesT]],
        policy_settings: Mapping[str, Any],
    ) -> None:
        self.task = task
        self.options = options
        self.number = number
        self.data: EpisodesT = task.draw_whole(options.episode_stream(number), 1)
        self.reference = reference_type(task, self.data, options.time_limit, options.tolerance)
        self._policy_settings = policy_settings

    def rollout(self, own_settings: Mapping[str, Any] | None = None) -> RolloutT:
        """Return a new rollout, which stands before the episode's first decision.

        `own_settings` replace the task's `action_settings` for a model that was trained on others.
        """
        task = replace(self.task, **own_settings) if own_settings else self.task
        rollout: RolloutT = self.rollout_type(task, self.data)
        return rollout

    def start(self) -> Start:
        """Return what a policy is told as the episode begins, with a new random generator."""
        rng = stream(Purpose.POLICY, self.options.seed, self.number)
        return Start(self._policy_settings, rng)

    def play(self, label: str, policy: Policy) -> RolloutT:
        """Play the policy to the end, and return its rollout. An error names it by `label`."""
        with self.blaming(f"policy {label}"):
            return self._play(policy)

    def _play(self, policy: Policy) -> RolloutT:
        rollout = self.rollout(policy.own_settings)
        play(policy, rollout, self.start())
        return rollout

    @property
    def measure(self) -> str:
        """The name of the task's measure that `value` gives."""
        return next(iter(self.task.measures))

    def value(self, rollout: RolloutT) -> float:
        """Return the figure that a finished rollout is judged by, without solving any reference."""
        assert isinstance(rollout, SimulatorRollout), "another rollout_type needs its own value()"
        return float(rollout.simulator.values().item())

    @classmethod
    def values(cls, episodes: Sequence[Self], label: str, policy: Policy) -> Floats:
        """Play the policy on each episode, and return each `value`, as (episodes,).

        `tune` calls this for every trial. Override it where episodes can be played side by side.
        """
        return np.array([episode.value(episode.play(label, policy)) for episode in episodes])

    def cells(self, rollout: RolloutT) -> Row:
        """Return the problem's own cells of a finished rollout's row, by column.

        They are the task's measures, the reference's cells and any gap. The comparison adds the
        columns that every problem has, such as `policy` and `seconds`.
        """
        assert isinstance(rollout, SimulatorRollout), "another rollout_type needs its own cells()"
        info = rollout.last_info()
        measured = {name: info[name] for name in self.task.measures if name in info}
        return measured | self.reference.cells_beside(self.value(rollout))

    def picture(self, rollouts: Mapping[str, RolloutT], kind: str) -> bytes:
        """Draw finished rollouts side by side, for `femto render`.

        Args:
            rollouts: Each policy's rollout, by the label to show.
            kind: The file's format: "png", "pdf", "svg" or "gif".

        Returns:
            The content of the file.
        """
        raise InputError(f"{self.task.env_id} has no picture")

    @cached_property
    def network_id(self) -> str:
        """A name that episodes share if statistics must count them as one sample."""
        content = b"".join(array.tobytes() for array in self._identity())
        return "n" + hashlib.sha256(content).hexdigest()[:12]

    @property
    def digest(self) -> float:
        """A number that tells this episode from others.

        Unlike a hash, the number hardly moves when another processor rounds differently.
        """
        sizes = np.abs(np.concatenate([np.ravel(array) for array in self._identity()]))
        logs = np.log(np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0))
        return float((logs * np.cos(np.arange(len(logs)))).sum())

    def _identity(self) -> list[NDArray[Any]]:
        """Return arrays that two episodes share only if they are not independent samples."""
        return [np.array([self.options.seed, self.number])]

    @contextmanager
    def blaming(self, culprit: str) -> Iterator[None]:
        """Add the culprit and the episode to any error raised inside the `with` block.

        The error keeps its type, so that callers can catch their own exceptions.
        """
        try:
            yield
        except Exception as error:
            where = f"{culprit} failed on episode {self.number} of {self.options.origin}"
            if isinstance(error, InputError):
                error.args = (f"{where}: {error}",)
            else:
                error.add_note(where)
            raise


AnyEpisode = Episode[Any, Any, Any]
"""An episode of whichever problem."""
