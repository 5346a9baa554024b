"""The settings of moving users whose cells are steered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from femto_gym.checks import InputError, real_number
from femto_gym.core.simulator import Simulator
from femto_gym.core.sources import Trace
from femto_gym.core.task import Measure, Training
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.offsets import features
from femto_gym.problems.offsets.simulator import OffsetsSimulator
from femto_gym.problems.offsets.team import Cells
from femto_gym.support.fields import set_fields

_OF_TURNS = ("order", "observation")


@dataclass(frozen=True, kw_only=True)
class OffsetsTask(MobileTask):
    """docs/offsets.md explains the settings. Its episodes are the mobile env's."""

    name, env_id, topic = "offsets", "FemtoAssocOffsets-v0", "the offsets of cells"
    measures: ClassVar[Mapping[str, Measure]] = {
        **MobileTask.measures,
        "clipped_share": Measure("Clipped", "%"),
    }
    model_settings: ClassVar[Any] = ("reward", "objective")
    team: ClassVar[Any] = Cells
    discount = 0.9  # a step is a whole frame
    training = Training("es", architecture="cell-set")
    no_search_reason = "plays step by step, where search would look into the future"

    margin_db: float = 3.0
    max_offset_db: float = 12.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(
            self,
            margin_db=real_number("margin_db", self.margin_db, -100, 100),
            max_offset_db=real_number("max_offset_db", self.max_offset_db, 1e-3, 100),
        )
        _check_powers(self.trace or ())

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        return tuple(name for name in super().own_settings() if name not in _OF_TURNS)

    @property
    def feature_names(self) -> tuple[str, ...]:
        return features.NAMES

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        n_stations = self.source.n_stations
        seen = spaces.Box(-LIMIT, LIMIT, (n_stations * features.N_FEATURES,))
        return spaces.Box(-1, 1, (n_stations,)), seen

    def is_unscaled(self, seen: Any) -> bool:
        return features.is_unscaled(seen, features.N_FEATURES)

    def simulator(self, n_rows: int) -> Simulator:
        return OffsetsSimulator(self, n_rows)

    def _of_traces(self, traces: Sequence[Trace], rng: np.random.Generator) -> Traces:
        for trace in traces:
            _check_powers(trace)
        return super()._of_traces(traces, rng)


def _check_powers(trace: Trace) -> None:
    for number, frame in enumerate(trace):
        if frame and frame.received_dbm is None:
            raise InputError(
                f"offsets act on received powers, and frame {number} of the trace has service "
                "times alone"
            )
