"""The settings and episodes of moving users whose cells are steered by offsets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from femto_gym.checks import InputError, real_number
from femto_gym.core.actions import NUMBER_PER_STATION
from femto_gym.core.movement import Movement
from femto_gym.core.sources import Trace
from femto_gym.core.task import Measure
from femto_gym.core.training import FeatureRoles, Training
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.mobile.traces import (
    MOVING,
    draw_traces,
    draw_whole_traces,
    given_traces,
    traces_in,
)
from femto_gym.problems.offline.objective_task import ObjectiveTask
from femto_gym.problems.offsets import features
from femto_gym.problems.offsets.simulator import OffsetsSimulator
from femto_gym.support.fields import set_fields

_ROLES = FeatureRoles(mask=None, pooling="free_load", slowdown=None, last_action="offset")


@dataclass(frozen=True, kw_only=True)
class OffsetsTask(ObjectiveTask[Traces]):
    """An offset for each cell in every frame. docs/offsets.md explains the settings."""

    name = "offsets"
    env_id = "FemtoAssocOffsets-v0"
    topic = "the offsets of cells"
    measures: ClassVar[Mapping[str, Measure]] = {
        **ObjectiveTask.measures,
        **MOVING,
        "clipped_share": Measure("Clipped", "%"),
    }
    action_kind = NUMBER_PER_STATION
    sources = ("scenario", "trace")
    reset_options = ("trace",)
    model_settings = ("reward", "objective")
    action_settings = ("max_offset_db",)
    truncates = True

    movement: Movement = Movement()
    margin_db: float = 3.0
    max_offset_db: float = 12.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(
            self,
            margin_db=real_number("margin_db", self.margin_db, -100, 100),
            max_offset_db=real_number("max_offset_db", self.max_offset_db, 1e-3, 100),
        )
        _check_powers(self.movement.trace or ())

    @property
    def feature_names(self) -> tuple[str, ...]:
        return features.NAMES

    @property
    def training(self) -> Training:
        return Training(
            algo="es",
            architecture="cell-set",
            discount=0.9,  # a step is a whole frame
            n_rounds=self.movement.motion.n_frames,
            features=_ROLES,
            loss=OBJECTIVES[self.objective].loss,
        )

    def is_unscaled(self, observations: object) -> bool:
        return features.is_unscaled(observations, features.N_FEATURES)

    def simulator(self, n_rows: int) -> OffsetsSimulator:
        return OffsetsSimulator(self, self.movement, self.margin_db, self.max_offset_db, n_rows)

    def draw(self, rng: np.random.Generator, count: int) -> Traces:
        return draw_traces(self, self.movement, rng, count)

    def draw_whole(self, rng: np.random.Generator, count: int) -> Traces:
        return draw_whole_traces(self, self.movement, rng, count)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Traces:
        traces = traces_in(self, options)
        for trace in traces:
            _check_powers(trace)
        return given_traces(self, self.movement, traces, rng)


def _check_powers(trace: Trace) -> None:
    for number, frame in enumerate(trace):
        if frame and frame.received_dbm is None:
            raise InputError(
                f"offsets act on received powers, and frame {number} of the trace has service "
                "times alone"
            )
