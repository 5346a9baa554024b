"""The traffic env's graph observation, against plain arithmetic."""

import copy
from dataclasses import replace
from itertools import product
from math import log, log10, sqrt

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from femto_gym import Arrivals, InputError
from tests.plain_traffic import PlainPlay, in_turn, play, strongest
from tests.support import TRAFFIC, WORKED_FILES, WORKED_NETWORK, powered

SETTINGS = [
    {},
    {"access": "closed", "idle_power": 0.1, "file_spread": 1},
    {"speed_mps": 20, "frame_s": 0.2, "interference": "full", "rate": "lte"},
]


def make(**arguments):
    return gym.make(TRAFFIC, observation="graph", **arguments).unwrapped


def squashed(values):
    values = np.array(values, float)
    return 4 * values / (4 + np.abs(values))


def level(db):
    return log10(1 + 10 ** (db / 10)) / 2


def assert_same(graph, other):
    assert graph.keys() == other.keys() == {"stations", "edges"}
    for part in graph:
        np.testing.assert_array_equal(graph[part], other[part])


def random_case(rng):
    """Powers in whole steps of 5 dB, so that some are equal; the allowed links; and files."""
    shape = rng.integers(1, 6, 2)
    allowed = rng.random(shape) < 0.7
    allowed[rng.integers(shape[0], size=shape[1]), np.arange(shape[1])] = True
    users = rng.integers(shape[1], size=12)
    files = Arrivals(np.sort(rng.uniform(0, 1, 12)), users, rng.uniform(1e6, 8e6, 12))
    return 5.0 * rng.integers(-20, -13, shape), allowed, files


def allowed_at_random(rng, chosen):
    def choose(state):
        chosen.append(rng.choice(np.flatnonzero(state.allowed)))
        return chosen[-1]

    return choose


def test_the_worked_example():
    """User 1's file arrives 0.05 s after user 0's went to station 0. The noise is -104 dBm."""
    env = make(network=WORKED_NETWORK, arrivals=WORKED_FILES, idle_power=0.1)
    env.reset()
    graph = env.step(0)[0]
    sent_bits = 0.05 * 1e7 * 0.6 * np.log2(1 + 10**2.4 / (1 + 0.1 * 10**1.4))
    stations = {
        "allowed": [1, 1],
        "snr": [level(14), level(19)],
        "sinr": [log(1 + 10**1.4 / (1 + 0.1 * 10**1.9)), log(1 + 10**1.9 / (1 + 10**1.4))],
        "power_below": [log(10**0.5), 0],
        "file_size": [0, 0],
        "busy": [1, 0],
        "files": [1 / 2, 0],
        "bits_left": [log(2 - sent_bits / 4e6), 0],
        "busy_share": [2 * (1 - np.exp(-0.05 / 3)), 0],
        "idle_power": [sqrt(0.1)] * 2,
        "macro": WORKED_NETWORK.is_macro,
        "home_share": [1, 1],
    }
    edges = {  # from the row's station to the column's
        "user_power": [[level(24), level(14)], [level(14), level(19)]],
        "user_ratio": [[1, 10**-0.25], [10**-0.5, 1]],
        "file_power": [[level(24), 0], [level(14), 0]],
        "file_ratio": [[1, 0], [10**-0.5, 0]],
    }
    for part, expected in ("stations", stations), ("edges", edges):
        assert env.observation_space[part].feature_names == tuple(expected)
        values = np.stack(list(expected.values()), axis=-1)
        np.testing.assert_allclose(graph[part], squashed(values), atol=1e-6)


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6))
def test_edges_are_means_over_the_users_and_over_a_plain_simulators_files(seed):
    rng, chosen = np.random.default_rng(seed), []
    dbm, allowed, files = random_case(rng)
    network = powered(dbm, allowed=allowed)
    graphs = play(make(network=network, arrivals=files), allowed_at_random(rng, chosen))[0]
    heard = np.where(allowed, dbm, -np.inf)
    is_home = heard == heard.max(axis=0)
    homes = is_home / is_home.sum(axis=0)

    def means(source, target, users, weights):
        if not sum(weights):
            return [0, 0]
        powers = [level(dbm[source, user] + 104) for user in users]
        ratios = [10 ** ((dbm[source, user] - dbm[target, user]) / 20) for user in users]
        return np.average([powers, ratios], axis=1, weights=weights)

    for graph, in_service in zip(graphs, PlainPlay(network, files, chosen).bits_left, strict=False):
        for source, target in product(range(len(dbm)), repeat=2):
            served = [files.users[file] for file in in_service if chosen[file] == target]
            expected = [
                *means(source, target, range(dbm.shape[1]), homes[target]),
                *means(source, target, served, [1] * len(served)),
            ]
            assert graph["edges"][source, target] == pytest.approx(squashed(expected), abs=1e-6)


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), idle_power=st.sampled_from([0, 0.1, 1]))
def test_renumbering_the_stations_only_renumbers_the_graph(seed, idle_power):
    rng, chosen = np.random.default_rng(seed), []
    dbm, allowed, files = random_case(rng)
    order, is_macro = rng.permutation(len(dbm)), rng.random(len(dbm)) < 0.5

    def graphs(order, choose):
        network = replace(powered(dbm[order], allowed=allowed[order]), is_macro=is_macro[order])
        return play(make(network=network, arrivals=files, idle_power=idle_power), choose)[0]

    usual = graphs(np.arange(len(dbm)), allowed_at_random(rng, chosen))
    renumbered = graphs(order, in_turn(order.argsort()[chosen]))
    for old, new in zip(usual, renumbered, strict=True):
        np.testing.assert_allclose(new["stations"], old["stations"][order], atol=1e-6)
        np.testing.assert_allclose(new["edges"], old["edges"][order][:, order], atol=1e-6)


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), kept=st.integers(1, 11))
def test_nothing_of_later_files_is_seen(seed, kept):
    rng = np.random.default_rng(seed)
    dbm, allowed, files = random_case(rng)
    is_later = np.arange(12) >= kept
    others = Arrivals(
        files.times_s + 3 * is_later,
        np.where(is_later, 0, files.users),
        np.where(is_later, 5e7, files.bits),
    )
    network = powered(dbm, allowed=allowed)
    seen = [play(make(network=network, arrivals=each), strongest)[0] for each in (files, others)]
    for step in range(kept):
        assert_same(seen[0][step], seen[1][step])


def test_the_edges_follow_users_who_move_and_leave():
    """User "a" goes from station 0 to station 1, with its file, and then "b" leaves."""
    frames = [
        replace(powered(dbm), user_names=names)
        for dbm, names in [
            ([[-80, -90], [-90, -85]], ["a", "b"]),
            ([[-100], [-80]], ["a"]),
        ]
    ]
    files = Arrivals([0.99, 1.01], [0, 0], 4e6)
    env = make(trace=frames, frame_s=1, arrivals=files)
    before, after = env.reset()[0]["edges"], env.step(0)[0]["edges"]
    assert before[..., 1] == pytest.approx(squashed([[1, 10**-0.25], [10**-0.5, 1]]))
    assert after[..., 1] == pytest.approx(squashed([[0, 0.1], [0, 1]]))
    assert after[..., 3] == pytest.approx(squashed([[1, 0], [10, 0]]))


def test_powers_of_nothing_and_far_above_the_noise_stay_within_the_space():
    dbm = np.array([[-np.inf, 30], [-130, -np.inf], [-np.inf, -np.inf]])
    env = make(network=powered(dbm), arrivals=WORKED_FILES)
    assert all(graph in env.observation_space for graph in play(env, strongest)[0])


@pytest.mark.parametrize("arguments", SETTINGS)
def test_it_passes_the_checker_and_plays_as_the_usual_observation_does(arguments):
    env = make(n_files=40, **arguments)
    check_env(env, skip_render_check=True)
    graphs, rewards, infos = play(env, strongest, seed=1)
    usual = play(gym.make(TRAFFIC, n_files=40, **arguments).unwrapped, strongest, seed=1)
    assert rewards.tolist() == usual[1].tolist()
    for graph, info, usual_info in zip(graphs, infos, usual[2], strict=True):
        assert graph in env.observation_space
        assert (graph["stations"][:, 0] > 0).tolist() == usual_info["action_mask"].tolist()
        assert info["action_mask"].tolist() == usual_info["action_mask"].tolist()


@pytest.mark.parametrize("arguments", SETTINGS)
def test_a_batch_sees_what_single_envs_see_across_resets(arguments):
    arguments = {"observation": "graph", "duration_s": 0.6, **arguments}
    batch = gym.make_vec(TRAFFIC, 3, **arguments)
    singles = gym.make_vec(TRAFFIC, 3, vectorization_mode="sync", **arguments)
    seen = [envs.reset(seed=[4, 5, 6]) for envs in (batch, singles)]
    for _ in range(40):
        assert seen[0][0] in batch.observation_space
        assert_same(seen[0][0], seen[1][0])
        actions = seen[0][-1]["action_mask"].argmax(axis=1)
        seen = [envs.step(actions) for envs in (batch, singles)]
    assert min(batch.get_attr("episodes_started")) > 1


def test_a_state_and_a_copy_of_the_env_hold_the_same_graph():
    env = make()
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    graph = env.step(0)[0]
    assert_same(graph, twin.step(0)[0])
    state = env.decision_state
    assert_same(graph, {"stations": state.features, "edges": state.edges})


def test_too_many_edges_are_refused():
    with pytest.raises(InputError, match="2,000 episodes of 100 stations have 20,000,000 edges"):
        gym.make_vec(TRAFFIC, 2000, observation="graph", n_stations=100)
