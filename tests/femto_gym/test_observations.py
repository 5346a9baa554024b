import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femto_gym import Network
from tests.support import ENV_IDS, INF, any_allowed, loads_of, networks, play


def plain_features(times, assignment, user, online):
    """The table of docs/environment.md, from scratch at every step."""
    n_stations, n_users = times.shape
    everyone = np.arange(n_users)
    waiting = (assignment < 0) & (everyone != user)
    known = ~waiting if online else everyone >= 0
    unit = 2 * times.min(axis=0)[known].mean()
    times, loads = times / unit, np.array(loads_of(times, assignment)) / unit
    best, home = times.min(axis=0), times.argmin(axis=0)
    work = best * (known * waiting.sum() / known.sum() if online else waiting)
    close, at_home = best / times, np.arange(n_stations)[:, None] == home
    projected = loads + at_home @ work
    softly = loads + (close / (close**2).sum(axis=0)) @ work
    movable = (at_home * work) @ (close**2).T * (1 - np.eye(n_stations))
    level = (projected.sum() + best[user]) / n_stations
    shed, take, time = movable.sum(axis=1), movable.sum(axis=0), np.minimum(times[:, user], 1e6)
    columns = np.broadcast_arrays(
        times[:, user] < INF,
        np.minimum(2 * (time / best[user] - 1), 1e6),
        close[:, user],
        time,
        loads - loads.mean(),
        projected - level,
        softly - level,
        np.maximum(0, loads + time - max(loads.max(), level)),
        projected + time - projected.max(),
        2 * shed,
        2 * take,
        movable @ (projected - level) / (0.1 + shed),
        movable.T @ (projected - level) / (0.1 + take),
        waiting.sum() / n_users,
        n_users / n_stations / 8,
        2 * level - n_users / n_stations,
    )
    raw = np.column_stack(columns)
    return raw / (1 + np.abs(raw) / 4)


@given(networks(max_users=9), st.booleans())
def test_the_kernel_matches_the_plain_definition(network, online):
    observations, _, infos = play(gym.make(ENV_IDS[online], network=network), any_allowed())
    partial = np.full(network.n_users, -1)
    for observation, info in zip(observations, infos[:-1], strict=False):
        expected = plain_features(network.service_times, partial, info["user"], online)
        np.testing.assert_allclose(observation.reshape(network.n_stations, -1), expected, atol=1e-5)
        partial[info["user"]] = infos[-1]["assignment"][info["user"]]


@given(networks(), st.sampled_from(["stations", "full"]), st.booleans())
def test_observations_are_bounded_and_free_of_the_unit(network, kind, online):
    envs = [
        gym.make(ENV_IDS[online], network=Network(network.service_times * unit), observation=kind)
        for unit in (1, 1e-6, 1e6)
    ]
    space = envs[0].observation_space
    for step in zip(*(play(env, any_allowed())[0] for env in envs), strict=True):
        assert all(observation in space for observation in step)
        flat = np.array([gym.spaces.flatten(space, observation) for observation in step])
        np.testing.assert_allclose(flat, flat[[0, 0, 0]], atol=1e-5)


def test_the_full_observation_by_arithmetic():
    env = gym.make(ENV_IDS[0], network=Network([[1, 3], [INF, 6]]), observation="full")
    env.reset()
    observation = env.step(1)[0]
    assert observation["times"] == pytest.approx([np.log(1.5), np.log(2.5), 16, np.log(4)])
    assert observation["allowed"].tolist() == [1, 1, 0, 1]
    assert observation["loads"] == pytest.approx([0, np.log(4)])
    assert (observation["assigned"].tolist(), observation["user"].tolist()) == ([0, 1], [1, 0])
