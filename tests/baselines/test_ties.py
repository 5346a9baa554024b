"""No policy's choices hang on the last digits of its arguments or of its network."""

import inspect
import os
import platform
import subprocess
import sys
from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import baselines
from baselines import ties
from baselines.algorithms import lookahead
from baselines.catalogue import catalogue_of
from baselines.policies.names import split_arguments
from baselines.problems.offsets import search
from baselines.problems.traffic import rules
from baselines.suites.bench import SuiteComparison
from baselines.suites.catalogue import SUITES
from baselines.suites.storage import Stored
from femto_gym import Network, Scenario
from femto_gym.association.batch import NetworkBatch
from femto_gym.support.streams import suite_stream
from tests.support import INF, ROOT, TRAFFIC, networks

NUDGE = 1e-12  # thousands of rounding errors


def nudged(values, seed=0, size=NUDGE):
    noise = np.random.default_rng(seed).uniform(-size, size, np.shape(values))
    return np.asarray(values) * (1 + noise)


def with_nudged_links(data):
    """Copy an episode of any problem, with every link's time and power nudged."""
    if isinstance(data, NetworkBatch):
        times, powers = nudged(data.service_times), nudged(data.received_dbm, 1)
        return replace(data, service_times=times, received_dbm=powers)
    if hasattr(data, "_make"):
        return data._make(map(with_nudged_links, data))
    if isinstance(data, list | tuple):
        return type(data)(map(with_nudged_links, data))
    return data


def with_nudged_arguments(policy, algorithms):
    name, arguments = split_arguments(policy)
    for key, parameter in inspect.signature(algorithms[name]).parameters.items():
        is_real = parameter.annotation is float and key not in ("time_limit", "tolerance")
        if is_real:
            arguments[key] = arguments.get(key, parameter.default) + NUDGE
    listed = ",".join(f"{key}={value}".lower() for key, value in arguments.items())
    return f"{name}:{listed}" if listed else name


@pytest.mark.slow
@pytest.mark.parametrize("suite", SUITES.values(), ids=SUITES)
def test_every_rule_gives_its_stored_row_with_nudged_arguments_and_links(suite):
    algorithms, stored = catalogue_of(suite.task).algorithms, Stored.read(suite.path)
    setting = suite.setting_of_episode[1]
    policies = {
        policy: with_nudged_arguments(suite.name_behind(policy, setting), algorithms)
        for policy in suite.policies
        if not policy.startswith("pretrained")
    }
    comparison = SuiteComparison(suite, replace(stored, policies={}), policies)
    episode = comparison.episode(1)
    episode.data = episode.reference.data = with_nudged_links(episode.data)
    expected = {row["policy"]: row for row in stored.rows(1)}
    for row in comparison.rows_of(episode):
        old = {name: cell for name, cell in expected[row["policy"]].items() if type(cell) is float}
        assert {name: row[name] for name in old} == pytest.approx(old, 2e-5, 1e-9), row["policy"]


@pytest.mark.parametrize(
    ("suite", "episode"),
    [
        *(("offline-closed-v1", episode) for episode in (44, 230)),
        *(("offline-hetnet-v1", episode) for episode in (19, 26, 67)),
        ("outage-paper-v1", 98),
    ],
)
@pytest.mark.parametrize("algorithm", [baselines.rounding, baselines.sequential_fixing])
def test_an_lp_with_many_optima_gives_the_same_one_after_a_nudge(algorithm, suite, episode):
    true, _ = SUITES[suite].task.draw_whole(suite_stream(episode), 1)
    times = true.service_times[0]
    found = {tuple(algorithm(Network(nudged(times, seed))).assignment) for seed in range(6)}
    assert len(found) == 1


@pytest.mark.parametrize(
    "algorithm",
    [
        baselines.selfish,
        partial(baselines.greedy, gamma=2),
        partial(baselines.earliest, order="given"),
        baselines.potential,
        partial(baselines.pricing, rounds=10),
        baselines.randomized,
    ],
)
@given(network=networks(max_users=10))
def test_links_that_tie_exactly_still_tie_after_a_nudge(algorithm, network):
    size = NUDGE / 10 if algorithm is baselines.randomized else NUDGE  # its tolerance is finer
    other = Network(nudged(network.service_times, size=size))
    assert algorithm(other).assignment.tolist() == algorithm(network).assignment.tolist()


@given(st.lists(st.sampled_from([0.1, 0.3, 7.0, INF]), min_size=1, max_size=12))
def test_users_are_sorted_by_time_and_tied_users_by_index(times):
    expected = sorted(range(len(times)), key=times.__getitem__)
    assert ties.fastest_users_first(nudged([times, times])).tolist() == [expected] * 2


def test_a_difference_that_is_no_rounding_error_breaks_a_tie():
    assert ties.first_min(np.array([1 + 1e-8, 1.0])) == 1
    assert ties.first_min(np.array([2e-20, 1e-20])) == 1
    assert ties.first_min(np.array([2e-20, 1e-20]), least_size=1) == 0
    scores = np.array([[9, 0, 1e-12], [9, 0, 1e-8], [9, -INF, -INF]])
    assert ties.first_max(scores, np.array([False, True, True]), axis=-1).tolist() == [1, 2, 1]


@pytest.mark.parametrize("seed", range(4))
def test_powers_that_sit_on_a_threshold_stay_on_one_side_of_it(seed):
    frame = Scenario(n_stations=3, n_users=2).sample(0)
    powers = nudged([[-80.1, -80.1], [-77.1, -70.0], [-77.1, -70.0]], seed)
    frame = replace(frame, received_dbm=powers, serving=[0, 0], handover_s=0.0)
    assert baselines.A3(margin_db=3)(frame).assignment.tolist() == [0, 1]
    assert baselines.range_expansion(frame, bias_db=-3).assignment.tolist() == [0, 1]
    frame = replace(frame, transmit_dbm=[20, 23, 23])
    assert baselines.strongest_gain(frame).assignment.tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_lookahead_takes_the_first_of_equally_good_moves(seed):
    times, assignment = nudged([[3.0, 2.0], [INF, 1.0], [INF, 1.0]], seed), np.array([0, 0])
    assert lookahead._improve(times, times, assignment, 2.0)
    assert assignment.tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_best_offsets_never_parts_two_users_whose_edges_tie(seed):
    times = np.ones((2, 2, 2))  # one user at each station would be best
    edges_db, fallbacks = nudged([4.0, 4.0], seed), np.array([0, 0])
    found = search._best_offset(1, edges_db, fallbacks, times, 12.0, 0.0)
    assert found == pytest.approx((2, (-12 + 4) / 2))


@pytest.mark.parametrize(
    "rule",
    [
        rules.strongest,
        rules.range_expansion,
        rules.best_share,
        rules.alpha_optimal,
        rules.least_harm,
        rules.least_delay,
        rules.least_cost,
    ],
)
def test_a_traffic_rule_takes_the_first_of_equal_stations_in_each_of_many_episodes(rule):
    env = gym.make(TRAFFIC, n_stations=4)
    env.reset(seed=0)
    names = ("received_dbm", "rate_now", "rate_all_on", "rate_expected", "work_s", "busy_share")
    names += ("harm", "harm_s", "home_share", "spill")
    alike = {name: nudged(np.full((8, 4), 0.5), seed) for seed, name in enumerate(names)}
    first = np.arange(8) % 2
    state = replace(
        env.unwrapped.decision_state,
        allowed=np.arange(4) >= first[:, None],
        is_macro=np.zeros((8, 4), bool),
        files=np.ones((8, 4), int),
        **alike,
    )
    assert rule(state).tolist() == first.tolist()


@pytest.mark.slow
def test_the_stored_rows_are_played_again_with_the_plainest_instructions():
    extensions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    plain = {"NUMBA_CPU_NAME": "generic", "NPY_DISABLE_CPU_FEATURES": " ".join(extensions)}
    if platform.machine() in ("x86_64", "AMD64"):
        plain["OPENBLAS_CORETYPE"] = "Nehalem"
    test = "test_a_sample_of_the_stored_rows_and_references_is_played_again"
    command = [sys.executable, "-m", "pytest", "-q", f"tests/baselines/test_suites.py::{test}"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | plain, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{len(SUITES)} passed" in done.stdout
