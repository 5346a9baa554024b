"""The policies that set the cells' offsets."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from baselines.catalogue import Algorithms, Ranges
from baselines.episode import CompareOptions
from baselines.policies.protocol import Policy
from baselines.problems.mobile.catalogue import TraceCatalogue
from baselines.problems.offsets import rules
from baselines.problems.offsets.episode import OffsetsEpisode
from baselines.problems.offsets.presentation import OffsetsPresentation
from baselines.problems.offsets.search import best_offsets
from femto_gym import CellState
from femto_gym.arrays import Floats
from femto_gym.core.actions import NUMBER_PER_STATION
from femto_gym.problems.offsets.task import OffsetsTask


class OffsetsCatalogue(TraceCatalogue[OffsetsTask]):
    """The catalogue of the offsets env, whose functions return each cell's offset in dB."""

    task_type = OffsetsTask
    algorithms: ClassVar[Algorithms] = {
        "a3": rules.a3,
        "range-expansion": rules.range_expansion,
        "mlb": rules.mlb,
        "best-offsets": best_offsets,
    }
    ranges: ClassVar[Mapping[str, Ranges]] = {
        "range-expansion": {"bias_db": (-12, 24)},
        "mlb": {"keep": (-1, 1), "gain_db": (0, 6)},
        "best-offsets": {"weight": (0, 8)},
    }
    episode_type = OffsetsEpisode
    presentation = OffsetsPresentation
    plays_models_of = ()
    has_planners = False

    def default_policies(self, tasks: Sequence[OffsetsTask]) -> list[str]:
        return ["a3", "range-expansion", "mlb", "pretrained-offsets", "best-offsets"]

    def pictured_policies(self, task: OffsetsTask) -> list[str]:
        return ["a3", "mlb", "pretrained-offsets"]

    def revision(self, task: OffsetsTask, name: str) -> int:
        return int(name == "best-offsets")  # rounding errors once chose among its descents

    def settings(self, task: OffsetsTask, options: CompareOptions) -> dict[str, Any]:
        return {name: task.setting(name) for name in ("objective", "frame_s", "handover_s")}

    def hindsight(self, policy: Policy) -> str:
        if getattr(policy.given, "func", policy.given) is not best_offsets:
            return ""
        return "needs the coming frame, which no env shows; it plays in a comparison alone"

    def decision(self, answer: object, state: object) -> Floats:
        assert isinstance(state, CellState)
        offsets_db = NUMBER_PER_STATION.check(answer, len(state.offsets_db), "its offsets")
        return np.asarray(offsets_db / state.max_offset_db)

    def record(self, task: OffsetsTask, options: CompareOptions) -> dict[str, Any]:
        record = super().record(task, options)
        del record["order"]  # no users take turns here
        return record | {"margin_db": task.margin_db, "max_offset_db": task.max_offset_db}

    def details(self, task: OffsetsTask, several: bool) -> list[str]:
        return [
            *super().details(task, several),
            f"a margin of {task.margin_db:g} dB",
            f"offsets up to {task.max_offset_db:g} dB",
        ]
