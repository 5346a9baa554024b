"""The policies for moving users."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

from baselines.algorithms.a3 import A3
from baselines.algorithms.lookahead import lookahead
from baselines.catalogue import Algorithms, Ranges
from baselines.episode import AnyEpisode, CompareOptions
from baselines.problems.mobile.episode import TraceEpisode
from baselines.problems.mobile.presentation import TracePresentation
from baselines.problems.mobile.reference import MovingTask, TraceReference
from baselines.problems.offline.catalogue import NetworkCatalogue, applicable
from baselines.registry import ALGORITHMS
from femto_gym.core.movement import Movement
from femto_gym.core.sources import is_data
from femto_gym.core.task import Task
from femto_gym.generation.movement.motion import MOTION_SETTINGS, Motion
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.problems.mobile.task import MobileTask

MovingTaskT = TypeVar("MovingTaskT", bound=MovingTask)


class TraceCatalogue(NetworkCatalogue[MovingTaskT]):
    """The catalogue of the mobile env. A policy for one network plays each frame by itself."""

    task_type: ClassVar[type[Task]] = MobileTask
    algorithms: ClassVar[Algorithms] = {**ALGORITHMS, "a3": A3, "lookahead": lookahead}
    ranges: ClassVar[Mapping[str, Ranges]] = {
        **NetworkCatalogue.ranges,
        "a3": {"margin_db": (0, 15), "time_to_trigger_s": (0, 5)},
        "lookahead": {"weight": (0, 8)},
    }
    reference_type = TraceReference
    episode_type: ClassVar[type[AnyEpisode]] = TraceEpisode
    presentation = TracePresentation

    def tasks(
        self, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """Build a task for each source, with one length of a frame for all given traces."""
        paced = with_frame_s(settings, *(source.get("trace") for source in sources))
        return super().tasks(problem, sources, paced)

    def default_policies(self, tasks: Sequence[MovingTaskT]) -> list[str]:
        return applicable(["selfish", "a3", "sf", "exact", "lookahead", "pretrained-mobile"], tasks)

    def pictured_policies(self, task: MovingTaskT) -> list[str]:
        return [applicable(["a3", "selfish"], [task])[0], "exact", "lookahead"]

    def revision(self, task: MovingTaskT, name: str) -> int:
        return int(name == "lookahead" and task.objective != "makespan")

    def settings(self, task: MovingTaskT, options: CompareOptions) -> dict[str, Any]:
        motion = task.movement.motion
        times = {"frame_s": motion.frame_s, "handover_s": motion.handover_s}
        return super().settings(task, options) | times

    def record(self, task: MovingTaskT, options: CompareOptions) -> dict[str, Any]:
        given = task.arguments()
        motion = {name: given[name] for name in MOTION_SETTINGS if name in given}
        if any(map(is_data, given.values())):  # given paths and traces each have their own length
            motion.pop("n_frames", None)
            motion.pop("paths", None)
        return super().record(task, options) | {"motion": motion}

    def details(self, task: MovingTaskT, several: bool) -> list[str]:
        motion = task.movement.motion
        present = task.movement.users_present(task.source)[1:]
        phrases = []
        if not several and present.min() < task.source.n_users:
            phrases.append(f"{present[present > 0].mean():.1f} users present on average")
        frames = f"frames of {motion.frame_s:g} s"
        phrases.append(frames if several else f"{motion.n_frames:,} {frames}")
        phrases.append(f"handovers of {1000 * motion.handover_s:g} ms")
        return phrases + super().details(task, several)

    def tiny(self, task: MovingTaskT) -> Task:
        small = super().tiny(task)
        assert isinstance(small, MovingTask)
        motion = Motion(n_frames=1, frame_s=task.movement.motion.frame_s)
        return replace(small, movement=Movement(motion))
