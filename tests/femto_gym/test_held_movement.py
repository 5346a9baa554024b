"""A problem that holds a `Movement` gains its settings and frames, and needs no code for them."""

import json
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest

from femto_gym import InputError, Scenario
from femto_gym.core.movement import Movement
from femto_gym.core.settings import ProblemSettings

SCENARIO = Scenario(n_users=4, n_stations=3)


@dataclass(frozen=True, kw_only=True)
class Walkers(ProblemSettings):
    sources = ("scenario", "network", "trace")

    movement: Movement = Movement.optional()
    n_jobs: int = 5


def frames_of(settings, duration_s):
    movement = settings.movement.lasting(duration_s)
    return list(movement.frames(settings.source, np.random.default_rng(0), 2))


def test_optional_movement_adds_no_argument_until_somebody_moves():
    assert Walkers.from_arguments({}).movement.is_still
    assert Walkers.from_arguments({}).arguments().keys() == {"scenario", "n_jobs"}
    moving = Walkers.from_arguments({"speed_mps": 3})
    assert not moving.movement.is_still
    assert moving.movement.motion.handover_s == 0
    assert Walkers.from_arguments(json.loads(json.dumps(moving.json_arguments()))) == moving
    with pytest.raises(InputError, match="unknown setting 'handover_s'"):
        Walkers.from_arguments({"handover_s": 0.1})


@pytest.mark.parametrize(("duration_s", "last"), [(0.0, 1), (0.3, 3), (0.31, 4)])
def test_the_frames_cover_the_duration(duration_s, last):
    settings = Walkers.from_arguments({"scenario": SCENARIO, "speed_mps": 2, "frame_s": 0.1})
    frames = frames_of(settings, duration_s)
    assert len(frames) == last + 1
    endless = settings.movement.frames(SCENARIO, np.random.default_rng(0), 2)
    for frame, same in zip(frames, islice(endless, last + 1), strict=True):
        assert np.array_equal(frame.received_dbm, same.received_dbm)
    assert not np.array_equal(frames[0].received_dbm, frames[1].received_dbm)


def test_a_given_trace_ends_with_its_last_frame():
    trace = [SCENARIO.sample(seed) for seed in range(3)]
    settings = Walkers.from_arguments({"trace": trace})
    assert settings.arguments().keys() == {"trace", "frame_s", "n_jobs"}
    for frame, given in zip(frames_of(settings, 60), trace, strict=True):
        assert np.array_equal(frame.service_times, [given.service_times] * 2)
    with pytest.raises(InputError, match="network or trace, not both"):
        Walkers.from_arguments({"trace": trace, "network": trace[0]})


def test_nobody_can_move_in_a_fixed_network():
    network = SCENARIO.sample(0)
    assert len(frames_of(Walkers.from_arguments({"network": network}), 2)) == 3
    with pytest.raises(InputError, match="speed_mps cannot be set beside a fixed network"):
        Walkers.from_arguments({"network": network, "speed_mps": 1})
