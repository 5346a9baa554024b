"""A trace, the optima of its frames, and what is counted of a policy's handovers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.algorithms.a3 import A3
from baselines.algorithms.lookahead import lookahead
from baselines.episode import CompareOptions
from baselines.policies.protocol import ModelEnv
from baselines.problems.mobile.bound import hindsight_bound
from baselines.problems.mobile.presentation import TracePresentation
from baselines.problems.offline.episode import NetworkEpisode, NetworkRollout, applicable, runs
from baselines.registry import ALGORITHMS
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from femto_gym.arrays import Floats, Ints
from femto_gym.core.sources import is_data
from femto_gym.core.task import Task
from femto_gym.generation.movement.motion import MOTION_SETTINGS, Motion
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.mobile.frames import PING_PONG_S, Frames, Traces, out_of_sync
from femto_gym.problems.mobile.task import MobileTask

if TYPE_CHECKING:
    from baselines.problems.mobile.pictures import Moving


class TraceRollout(NetworkRollout):
    """A decision for each frame."""

    def __init__(self, task: MobileTask, trace: Traces) -> None:
        self._trace, self.frames = trace, Frames(trace, task.motion)
        self._lost: list[Floats | None] = []
        self.numbers: list[int] = []  # of the frames played
        super().__init__(task, self.frames.with_costs())

    def apply(self, decision: Ints) -> None:
        super().apply(decision)
        stations = self.schedules[-1].assignment[None]
        self._lost.append(out_of_sync(self.frames.free[0], stations))
        self.numbers.append(self.frames.number)
        self.frames.advance(stations)
        if not self.frames.over:
            self._show(self.frames.with_costs())

    def env_for_model(self, trained_on: Task) -> ModelEnv:
        """A model of users who stand still plays each frame as a network of its own."""
        if not isinstance(trained_on, MobileTask):
            return super().env_for_model(trained_on)
        size = self.network.n_stations, self.task.n_users
        return ModelEnv(self.task.env_id, self.task.arguments(), self._trace, size)

    def counts(self) -> dict[str, float]:
        frames, frame_s = self.frames, self.task.motion.frame_s
        handovers, ping_pongs = frames.handovers.item(), frames.ping_pongs.item()
        present = np.array([schedule.network.n_users for schedule in self.schedules])
        user_minutes = int(present.sum()) * frame_s / 60
        counts: dict[str, float] = {"handovers": handovers, "ping_pongs": ping_pongs}
        counts["handovers_per_minute"] = handovers / user_minutes
        if frame_s < PING_PONG_S:  # or else no stay could be short enough
            counts["ping_pong_share"] = ping_pongs / max(1, handovers)
        if all(share is not None for share in self._lost):
            shares = np.array(self._lost).ravel()
            counts["out_of_sync"] = float(np.average(shares, weights=present / present.max()))
        return counts


class TraceEpisode(NetworkEpisode):
    task_type, presentation, versus = MobileTask, TracePresentation, "exact"
    algorithms = {**ALGORITHMS, "a3": A3, "lookahead": lookahead}  # noqa: RUF012

    @classmethod
    def tasks(
        cls, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """All traces go at one pace."""
        paced = with_frame_s(settings, *(source.get("trace") for source in sources))
        return super().tasks(problem, sources, paced)

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        return applicable(["selfish", "a3", "sf", "exact", "lookahead", "pretrained-mobile"], tasks)

    @classmethod
    def pictured_policies(cls, task: Any) -> list[str]:
        return [applicable(["a3", "selfish"], [task])[0], "exact", "lookahead"]

    @classmethod
    def revision(cls, task: Any, name: str) -> int:
        return int(name == "lookahead" and task.objective != "makespan")

    @classmethod
    def settings(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        motion = {"frame_s": task.motion.frame_s, "handover_s": task.motion.handover_s}
        return super().settings(task, options) | motion

    @classmethod
    def record(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        """Given paths and traces each have a length of their own."""
        given = task.arguments()
        own = {"n_frames", "paths"} if any(map(is_data, given.values())) else set()
        motion = {name: given[name] for name in MOTION_SETTINGS if name in given.keys() - own}
        return super().record(task, options) | {"motion": motion}

    @classmethod
    def details(cls, task: Any, several: bool) -> list[str]:
        motion = task.motion
        frames = f"{motion.n_frames:,} " * (not several) + f"frames of {motion.frame_s:g} s"
        handovers = f"handovers of {1000 * motion.handover_s:g} ms"
        present = task.users_present[1:]
        varies = not several and present.min() < task.source.n_users
        users = [f"{present[present > 0].mean():.1f} users present on average"] * bool(varies)
        return [*users, frames, handovers, *super().details(task, several)]

    @classmethod
    def tiny(cls, task: Any) -> Task:
        small: Any = super().tiny(task)
        return replace(small, motion=Motion(n_frames=1, frame_s=task.motion.frame_s))  # type: ignore[no-any-return]

    @staticmethod
    def _true_frames(data: Any) -> list[Any]:
        return [true for true, _ in filter(None, data.frames[1:])]

    def rollout(self) -> NetworkRollout:
        return TraceRollout(self.task, self.data)

    def _is_seen_as_it_is(self) -> bool:
        return False  # a policy sees the cost of handovers, which the optima lack

    def cells(self, rollout: Any) -> dict[str, Any]:
        cells = {**super().cells(rollout), **rollout.counts()}
        if "hindsight_bound" in cells:
            gap = cells["makespan"] / cells["hindsight_bound"] - 1
            cells["hindsight_gap"] = 0.0 if abs(gap) < 1e-12 else gap
        return cells

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The bound that counts handovers is one on the makespan alone."""
        cells = super().reference
        if self.task.objective != "makespan":
            return cells
        floors = [optimum.lower_bound for optimum in self.optima]
        return cells | {"hindsight_bound": hindsight_bound(self.data, self.task.motion, floors)}

    def _identity(self) -> list[Any]:
        """Each draw of the channel along given paths is still the one trace."""
        motion = self.task.motion
        if motion.paths is not None:
            return [motion.paths.between(0, motion.n_frames).positions]
        return [each.service_times for each in self.task.trace or self.networks if each]

    def picture(self, rollouts: Mapping[str, Any], kind: str) -> bytes:
        moving = self._film(rollouts)
        if kind == "gif":
            return moving.animation()
        return figure_bytes(moving.picture(), kind, PICTURE_DPI)

    def _film(self, rollouts: Mapping[str, Any]) -> "Moving":
        from baselines.problems.mobile.pictures import Moving  # matplotlib is slow to load

        return Moving(*self._to_film(rollouts))

    def _to_film(self, rollouts: Mapping[str, Any]) -> tuple[Any, ...]:
        """`Moving`'s arguments."""
        measure = OBJECTIVES[self.task.objective].measure
        frame_s, numbers = self.task.motion.frame_s, next(iter(rollouts.values())).numbers
        return runs(rollouts), self.chart_bounds(), frame_s, measure, numbers
