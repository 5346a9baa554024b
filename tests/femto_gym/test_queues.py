"""The queues as another problem uses them: in periods, with stations that take no files."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femto_gym import Arrivals
from femto_gym.problems.traffic.task import TrafficTask
from tests.plain_traffic import PlainPlay, plain_rate
from tests.support import WORKED_NETWORK, powered


def started(**arguments):
    task = TrafficTask.from_arguments(arguments)
    queues = task.queues(1)
    queues.start(np.arange(1), task.draw(np.random.default_rng(0), 1), from_zero=True)
    return queues


def test_a_file_goes_to_the_strongest_station_that_accepts_it_or_is_dropped_at_once():
    files = Arrivals([0.5, 1.2, 1.8, 2.5], [1, 1, 1, 0], 4e6)
    queues, file_seconds = started(network=WORKED_NETWORK, arrivals=files), []
    for until_s, accepting in ((1.64, [1, 0]), (2, [1, 1]), (math.inf, [0, 0])):
        queues.serve_until(until_s, accepting)
        file_seconds.append(queues.totals.file_seconds.item())
    downloads = queues.downloads(0)
    far, near = (4e6 / plain_rate(WORKED_NETWORK, 1, station, []) for station in (0, 1))
    assert downloads.stations.tolist() == [0, 0, 1, -1]
    assert downloads.delays == pytest.approx([far, far, near, 8])
    assert downloads.dropped.tolist() == [False, False, False, True]
    assert file_seconds == pytest.approx([2 * far, near, 8])
    assert downloads.busy_s == pytest.approx([2 * far, near])


def test_a_station_whose_idle_power_is_set_to_zero_falls_silent_at_once():
    queues = started(network=WORKED_NETWORK, arrivals=Arrivals([0], [1], 4e6), idle_power=1)
    queues.serve_until(0.1)
    assert queues.files_in_service.tolist() == [[0, 1]]
    queues.set_idle_power([0, 1])
    queues.serve_until(math.inf)
    before, after = (plain_rate(WORKED_NETWORK, 1, 1, sending) for sending in ([0], []))
    assert queues.downloads(0).delays == pytest.approx([0.1 + (4e6 - 0.1 * before) / after])


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), period_s=st.sampled_from([0.25, 1, 7]))
def test_periods_of_any_length_play_as_a_plain_simulator_does(seed, period_s):
    rng = np.random.default_rng(seed)
    trace = [powered(rng.uniform(-100, -70, (3, 4))) for _ in range(8)]
    times = np.sort(rng.integers(24, size=15)) / 8  # some fall on the border of a period or frame
    files = Arrivals(times, rng.integers(4, size=15), rng.uniform(1e5, 5e6, 15))
    own = {"idle_power": 0.1, "frame_s": 0.5}
    queues, elapsed_s = started(trace=trace, arrivals=files, warm_up_s=times[5], **own), []
    for until_s in np.arange(period_s, 7.01, period_s):
        queues.serve_until(until_s)
        elapsed_s.append(queues.totals.elapsed_s.item())
    queues.serve_until(math.inf)

    frames = (times // 0.5).astype(int)
    stations = [
        trace[k].received_dbm[:, u].argmax() for k, u in zip(frames, files.users, strict=True)
    ]
    plain = PlainPlay(trace, files, stations, **own)
    assert elapsed_s == pytest.approx([period_s] * len(elapsed_s))
    assert queues.downloads(0, with_warm_up=True).delays == pytest.approx(plain.delays)
    assert queues.downloads(0).delays == pytest.approx(plain.delays[times >= times[5]])
    assert queues.downloads(0).busy_s == pytest.approx(plain.busy_s(3, times[5]), abs=1e-6)
