"""Files of users who move, come and go."""

import copy
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femto_gym import Arrivals, Band, InputError, Network, Scenario
from femto_gym.problems.traffic.task import TrafficTask
from tests.plain_traffic import AtRandom, PlainPlay, play, strongest
from tests.support import TRAFFIC, WORKED_NETWORK

EVERYTHING = {
    "duration_s": 3,
    "files_per_s": 40,
    "warm_up_s": 0.5,
    "profile": "day",
    "surges": 0.7,
    "file_spread": 1,
    "idle_power": 0.1,
    "rate": "lte",
    "speed_mps": 10,
    "frame_s": 0.2,
    "observation": "extended",
}


def named(received_dbm, names):
    bits = np.ones(len(names))
    times = Band().service_times(received_dbm, bits)
    return Network(
        times, received_dbm=received_dbm, band=Band(), packet_bits=bits, user_names=names
    )


def coming_and_going():
    """User 0 is always there, user 1 leaves after frame 1, and user 2 comes in frame 1."""
    paths = np.array([[10.0, 0], [0, 40], [-30, 5]]) + np.arange(5.0)[:, None, None]
    paths[2:, 1] = paths[0, 2] = np.nan
    return paths


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), idle_power=st.sampled_from([0, 0.1, 1]))
def test_a_trace_plays_as_in_a_plain_simulator(seed, idle_power):
    rng, names = np.random.default_rng(seed), ["a", "b", "c", "d"]
    casts = [names, *(list(rng.permutation(names)[: rng.integers(5)]) for _ in range(6)), names]
    trace = [named(rng.uniform(-100, -70, (3, len(c))), c) if c else None for c in casts]
    times = [time for time in np.sort(rng.uniform(0, 4, 30)) if casts[int(time / 0.5)]]
    users = [names.index(rng.choice(casts[int(time / 0.5)])) for time in times]
    files = Arrivals(times, users, rng.uniform(1e5, 9e6, len(times)))
    own = {"idle_power": idle_power, "frame_s": 0.5, "drop_s": 2}
    env = gym.make(TRAFFIC, trace=trace, arrivals=files, **own)
    _, rewards, infos = play(env, policy := AtRandom(rng))

    plain = PlainPlay(trace, files, policy.stations, names=names, **own)
    assert -rewards.sum() == pytest.approx(plain.delays.sum())
    assert infos[-1]["p95_delay"] == pytest.approx(np.percentile(plain.delays, 95))
    assert infos[-1]["dropped"] == plain.dropped.mean()
    for state, time, user in zip(policy.states, times, users, strict=True):
        frame = trace[int(time / 0.5)]
        own_dbm = frame.received_dbm[:, frame.user_names.index(names[user])]
        assert (state.user, state.network) == (user, frame)
        assert state.received_dbm.tolist() == own_dbm.tolist()
        homes = np.bincount(frame.received_dbm.argmax(axis=0), minlength=3)
        assert state.home_share == pytest.approx(3 * homes / frame.n_users)


@pytest.mark.parametrize("own", [{"n_files": 150}, {"duration_s": 4, "profile": "day"}])
def test_still_users_on_the_moving_path_give_the_still_result(own):
    network = Scenario().sample(0)
    still, moving = (
        play(gym.make(TRAFFIC, idle_power=0.1, **own, **source), strongest, seed=1)
        for source in ({"network": network}, {"trace": [network] * 200, "frame_s": 0.1})
    )
    assert moving[0] == pytest.approx(still[0], abs=1e-5)
    assert moving[1] == pytest.approx(still[1])


def test_a_speed_of_0_is_standing_still():
    still, slow = (
        play(gym.make(TRAFFIC, n_files=50, **own), strongest, seed=1)[1]
        for own in ({}, {"speed_mps": 0, "frame_s": 0.1})
    )
    assert np.array_equal(still, slow)


def test_users_walk_at_their_speed_from_frame_to_frame():
    env = gym.make(TRAFFIC, speed_mps=2, frame_s=0.5, duration_s=3)
    play(env, policy := AtRandom(np.random.default_rng(0)), seed=0)
    places = {int(state.time_s / 0.5): state.network.user_positions for state in policy.states}
    steps_m = np.linalg.norm(np.diff(list(places.values()), axis=0), axis=2)
    assert list(places) == list(range(6))
    assert np.median(steps_m) == pytest.approx(1)


def test_only_those_present_ask_for_files_each_at_the_same_rate():
    task = TrafficTask.from_arguments(
        {"n_users": 3, "paths": coming_and_going(), "files_per_s": 6000}
    )
    files = task.draw(np.random.default_rng(0), 1).arrivals(0)
    counts = np.histogram2d(files.times_s, files.users, (4, 3), ((0, 4), (0, 3)))[0]
    present = np.isfinite(coming_and_going()[:4, :, 0])
    assert task.duration_s == 4
    assert counts == pytest.approx(2000 * present, rel=0.1)


def test_a_surge_belongs_to_a_station_and_not_to_the_users_who_began_there():
    near = [[-70, -70, -95], [-95, -95, -70]]
    swapped = [[-70, -95, -95], [-95, -70, -70]]
    trace = [named(np.array(dbm, float), list("abc")) for dbm in (near, swapped)]
    own = {"files_per_s": 30_000, "duration_s": 2, "surges": 1, "surge_s": 1e6}
    task = TrafficTask.from_arguments({"trace": trace, **own})
    files = task.draw(np.random.default_rng(1), 1).arrivals(0)
    counts = np.histogram2d(files.times_s, files.users, (2, 3), ((0, 2), (0, 3)))[0]
    assert counts[:, 1] == pytest.approx([counts[0, 0], counts[1, 2]], rel=0.1)
    assert counts[0, 0] != pytest.approx(counts[0, 2], rel=0.3)


def test_a_user_who_leaves_takes_its_file_along_as_dropped():
    files = Arrivals([1.5], [1], 1e12)
    env = gym.make(TRAFFIC, n_users=3, paths=coming_and_going(), arrivals=files)
    last = play(env, strongest, seed=0)[2][-1]
    assert (last["dropped"], last["mean_delay"]) == (1, pytest.approx(0.5))


def test_given_files_of_absent_users_are_left_out_with_a_warning():
    files = Arrivals([0.2, 0.3, 0.3], [1, 1, 2], 1e3)
    with pytest.warns(UserWarning, match="absent at their time"):
        infos = play(
            gym.make(TRAFFIC, n_users=3, paths=coming_and_going(), frame_s=0.15, arrivals=files),
            strongest,
        )[2]
    assert [info["user"] for info in infos] == [1, 2, -1]


def test_files_that_outlast_the_frames_are_warned_of():
    env = gym.make(TRAFFIC, trace=[WORKED_NETWORK] * 2, n_files=50, files_per_s=1)
    with pytest.warns(UserWarning, match="after the given frames end at 2 s"):
        env.reset(seed=0)


def test_a_batch_plays_moving_users_as_single_simulators_do():
    task, rng = TrafficTask.from_arguments(EVERYTHING), np.random.default_rng(0)
    episodes = [task.draw(rng, 1) for _ in range(3)]
    batch = task.simulator(3)
    for row, episode in enumerate(episodes):
        batch.start(np.array([row]), episode, rng)
    singles = [task.started(episode, 1, rng) for episode in episodes]
    while batch.steps_left():
        assert np.array_equal(batch.observe(), np.vstack([each.observe() for each in singles]))
        for simulator in (batch, *singles):
            simulator.step(simulator.masks.argmax(axis=1))
    assert batch.values().tolist() == [each.values().item() for each in singles]


def test_a_copy_of_a_running_env_goes_on_as_the_env_does():
    env = gym.make(TRAFFIC, **EVERYTHING)
    env.reset(seed=0)
    env.step(0)
    other = copy.deepcopy(env)
    for _ in range(20):
        np.testing.assert_equal(other.step(0), env.step(0))


def test_no_frame_is_held():
    def peak(duration_s):
        env = gym.make(TRAFFIC, speed_mps=1, surges=1, duration_s=duration_s, files_per_s=0.3)
        tracemalloc.start()
        play(env, lambda state: 0, seed=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    frame_bytes = 2 * 8 * 50 * 6
    assert peak(310) - peak(10) < 300 * frame_bytes / 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frame_s": 0.5}, "frame_s has no effect without"),
        ({"speed_mps": 1, "handover_s": 0.1}, "handover_s is a setting of"),
        ({"speed_mps": 1, "network": WORKED_NETWORK}, "beside a fixed network"),
        ({"speed_mps": 1, "duration_s": 2e6, "files_per_s": 0.01}, "1,000,000 frames"),
        ({"trace": [WORKED_NETWORK] * 3, "duration_s": 4}, "past the end of the given frames at 3"),
        ({"trace": [WORKED_NETWORK, Network([[1, 2], [2, 1]])]}, "frame 1 of the trace"),
    ],
)
def test_movement_that_cannot_apply_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(TRAFFIC, **arguments)
