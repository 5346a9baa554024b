"""A trace on which policies set the cells' offsets. Its bounds and rows are the mobile env's."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from gymnasium import spaces

from baselines.episode import CompareOptions
from baselines.policies.protocol import Policy
from baselines.problems.mobile.episode import TraceEpisode, TraceRollout
from baselines.problems.mobile.presentation import TracePresentation
from baselines.problems.offsets import rules
from baselines.problems.offsets.search import best_offsets
from femto_gym import CellState
from femto_gym.arrays import Floats
from femto_gym.core.env import checked_numbers
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.offsets.task import OffsetsTask

_OWN_SETTINGS = ("margin_db", "max_offset_db")


class OffsetsRollout(TraceRollout):
    """A decision is an action of the env. The stations that follow are scored as any others are."""

    def __init__(self, task: OffsetsTask, trace: Traces) -> None:
        super().__init__(task, trace)
        self._simulator: Any = task.started(trace, 1, np.random.default_rng(0))
        self.offsets_db: list[Floats] = []

    def state(self) -> Any:
        return self._simulator.decision_state(0)

    def apply(self, decision: Any) -> None:
        self._simulator.step(decision)
        self.offsets_db.append(self._simulator.offsets_db[0])
        super().apply(self._simulator.assignment(0))

    def counts(self) -> dict[str, float]:
        share = self._simulator.outcomes(np.arange(1))["clipped_share"].item()
        return super().counts() | {"clipped_share": share}


class OffsetsPresentation(TracePresentation):
    versus, hindsight = "mlb", "it saw each frame before it set the offsets, as no operator can"

    @property
    def columns(self) -> tuple[str, ...]:
        return (*super().columns, "clipped_share")

    def groups(self) -> list[Iterable[str]]:
        moving, others = super().groups()
        return [[*moving, "clipped_share"], [name for name in others if name != "clipped_share"]]

    def _first_notes(self, summary: pd.DataFrame, counted: str, proven: bool) -> Iterator[str]:
        yield from super()._first_notes(summary, counted, proven)
        yield (
            "Those optima place each user, which offsets cannot. Clipped is the share of frames in "
            "which a policy asked for an offset past the limit."
        )


class OffsetsEpisode(TraceEpisode):
    task_type, presentation, versus = OffsetsTask, OffsetsPresentation, "mlb"
    has_planners, plays_models_of = False, ()
    algorithms = {  # noqa: RUF012
        "a3": rules.a3,
        "range-expansion": rules.range_expansion,
        "mlb": rules.mlb,
        "best-offsets": best_offsets,
    }

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        return ["a3", "range-expansion", "mlb", "pretrained-offsets", "best-offsets"]

    @classmethod
    def pictured_policies(cls, task: Any) -> list[str]:
        return ["a3", "mlb", "pretrained-offsets"]

    @classmethod
    def settings(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        return {name: task.setting(name) for name in ("objective", "frame_s", "handover_s")}

    @classmethod
    def record(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        mobile = {k: v for k, v in super().record(task, options).items() if k != "order"}
        return mobile | {name: task.setting(name) for name in _OWN_SETTINGS}

    @classmethod
    def details(cls, task: Any, several: bool) -> list[str]:
        own = [f"a margin of {task.margin_db:g} dB", f"offsets up to {task.max_offset_db:g} dB"]
        return [*super().details(task, several), *own]

    @classmethod
    def hindsight(cls, policy: Policy) -> str:
        if getattr(policy.given, "func", policy.given) is not best_offsets:
            return ""
        return "needs the coming frame, which no env shows; it plays in a comparison alone"

    @staticmethod
    def decision(answer: Any, state: CellState) -> Any:
        box = spaces.Space[Floats](state.offsets_db.shape, float)
        return checked_numbers("its offsets", answer, box) / state.max_offset_db

    def rollout(self) -> OffsetsRollout:
        return OffsetsRollout(self.task, self.data)

    def _film(self, rollouts: Mapping[str, Any]) -> Any:
        from baselines.problems.offsets.pictures import MovingCells  # matplotlib is slow to load

        offsets_db = [each.offsets_db for each in rollouts.values()]
        return MovingCells(offsets_db, *self._to_film(rollouts))
