"""`best-stations` against brute force, and its sweep against plays of whole episodes."""

import itertools
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.problems.traffic.annealing import TrialMoves, sweep
from baselines.problems.traffic.search import anneal
from baselines.reports.report import Report
from femto_gym import InputError
from femto_gym.problems.traffic.task import TrafficTask
from tests.support import TRAFFIC, WORKED_FILES, WORKED_NETWORK

SMALL = {"n_stations": 3, "n_users": 6, "load": 2}
SETTINGS = [
    {},
    {"idle_power": 0.1, "rate": "lte"},
    {"interference": "full", "rate": (0.5, 3)},
    {"file_spread": 1.5, "drop_s": 0.5},  # dropped files then linger in their links' heaps
    {"warm_up_s": 0.01, "file_spread": 1, "access": "closed"},
]


def episode(seed, n_files, more):
    task = TrafficTask.from_arguments(SMALL | more | {"n_files": n_files})
    return task, task.draw_whole(np.random.default_rng(seed), 1)


def started(task, traffic):
    queues = task.queues(1)
    queues.start(np.arange(1), traffic)
    return queues


def played(task, traffic, stations):
    """Play an episode that has only as many files as there are stations given."""
    queues = started(task, traffic._replace(counts=np.array([len(stations)])))
    for station in stations:
        queues.place(station)
    return queues


def mean_delay(task, traffic, stations):
    return played(task, traffic, stations).downloads(0).delays.mean()


@pytest.mark.slow
def test_nearly_every_tiny_episode_gets_the_best_of_all_plans():
    gaps = []
    for seed, more in itertools.product(range(3), SETTINGS):
        task, traffic = episode(seed, 5, more)
        candidates = started(task, traffic).arrays.candidates[0, traffic.users[0]]
        plans = itertools.product(*map(np.flatnonzero, candidates))
        least = min(mean_delay(task, traffic, plan) for plan in plans)
        found = anneal(task, traffic, np.random.default_rng(0), 100)
        gaps.append(mean_delay(task, traffic, found) / least - 1)
    assert 0 <= min(gaps) <= max(gaps) < 0.15
    assert np.count_nonzero(np.array(gaps) > 1e-8) <= 2  # a search can end in a local optimum


@settings(max_examples=15)
@given(seed=st.integers(0, 1000), more=st.sampled_from(SETTINGS), stride=st.integers(1, 6))
def test_a_sweep_keeps_the_moves_that_whole_plays_of_its_windows_would(seed, more, stride):
    n_files, rng = 40, np.random.default_rng(seed)
    task, traffic = episode(seed, n_files, more | {"n_users": 2})
    queues, copy = started(task, traffic), started(task, traffic)
    candidates = queues.arrays.candidates[0, traffic.users[0]]
    moves = TrialMoves(*rng.integers(3, size=(2, n_files)), rng.exponential(0.05, n_files))
    stations = candidates.argmax(axis=1)

    expected = stations.copy()
    for file, (station, followers, allowance_s) in enumerate(zip(*moves, strict=True)):
        end = min((file // stride + 3) * stride, n_files)
        tried, run = expected.copy(), slice(file, min(file + 1 + followers, end))
        tried[run][candidates[run, station]] = station
        before_s, after_s = (
            played(task, traffic, plan[:end]).arrays.files["delay_s"][0, :end].sum()
            for plan in (expected, tried)
        )
        if after_s < before_s + allowance_s:
            expected = tried

    for until in (17, n_files):
        sweep(queues.arrays, copy.arrays, queues.totals, stations, moves, stride, until)
    assert stations.tolist() == expected.tolist()
    assert queues.downloads(0).delays.mean() == mean_delay(task, traffic, expected)


@pytest.mark.parametrize("more", [*SETTINGS, {"duration_s": 3, "surges": 1, "profile": "day"}])
def test_it_is_never_worse_than_the_rules_that_it_starts_from(more):
    names = ["strongest", "least-delay", "best-stations:sweeps=0", "best-stations:sweeps=3"]
    size = {} if "duration_s" in more else {"n_files": 60}
    table = baselines.compare(names, env="traffic", episodes=3, **SMALL | size | more)
    *of_rules, start, found = table.mean_delay.to_numpy().reshape(3, 4).T
    assert start == pytest.approx(np.min(of_rules, axis=0), rel=1e-8)
    assert (found <= start).all()
    assert table.hindsight.tolist() == [False, False, True, True] * 3


def test_nudged_powers_and_times_give_the_same_plan():
    task, traffic = episode(0, 600, {"load": 0.8})
    powers_dbm = traffic.networks.received_dbm
    noise = np.random.default_rng(0).uniform(-1e-12, 1e-12, powers_dbm.shape)
    networks = replace(traffic.networks, received_dbm=powers_dbm * (1 + noise))
    nudged = traffic._replace(networks=networks, times_s=traffic.times_s * (1 + 1e-12))
    one, other = (anneal(task, each, np.random.default_rng(0), 5) for each in (traffic, nudged))
    assert one.tolist() == other.tolist()


def test_a_table_explains_its_hindsight():
    table = baselines.compare(
        ["strongest", "best-stations"],
        env="traffic",
        networks=[WORKED_NETWORK],
        arrivals=WORKED_FILES,
    )
    text = "".join(each.markdown() for each in Report(table).tables)
    assert "best-stations (hindsight)" in text
    assert "knew every arrival" in text


def test_it_refuses_an_env_moving_users_and_a_bad_effort():
    with pytest.raises(InputError, match="needs the later arrivals"):
        baselines.make_policy("best-stations", gym.make(TRAFFIC))
    with pytest.raises(InputError, match="best-stations needs users who stand still"):
        baselines.compare(["best-stations"], env="traffic", speed_mps=3, n_files=5, **SMALL)
    with pytest.raises(InputError, match="sweeps"):
        baselines.compare(["best-stations:sweeps=-1"], env="traffic")
