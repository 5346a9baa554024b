import copy
import json
import pickle
import tracemalloc
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from femto_gym import InputError, Layout, Network, Scenario
from femto_gym.core.task import play_groups
from femto_gym.generation.movement import motion
from tests.support import (
    MOBILE,
    first_allowed,
    fixed_scenario,
    in_turn,
    named_frame,
    paths_of,
    play_plainly,
    play_trace,
    presences,
    visiting_trace,
)

NAN = [np.nan, np.nan]
PRESENT = [[0, 0, 0], [1, 0, 1], [1, 1, 1], [0, 1, 0], [0, 0, 0], [1, 1, 0]]
# The stations of `visiting_trace`, frame after frame.
ACTIONS = [0, 1, 0, 0, 1, 0, 1, 0]


def test_a_trace_worked_by_hand():
    env = gym.make(MOBILE, trace=visiting_trace(), handover_s=10, frame_s=0.25, order="given")
    _, rewards, infos = play_trace(env, in_turn(ACTIONS))
    assert [info["frame"] for info in infos] == [1, 1, 1, 2, 2, 4, 5, 5, 5]
    ends = [info for info in infos if "frame_makespan" in info]
    # b hands over in frame 1, and both do in frame 2. After the empty frame, b is new.
    assert [info["frame_makespan"] for info in ends] == [2 + 10 + 2, 2 + 10, 1, 2]
    assert [info["frame_handovers"] for info in ends] == [1, 2, 0, 0]
    assert (infos[-1]["makespan"], infos[-1]["ping_pongs"]) == (29 / 4, 1)
    assert sum(rewards) == pytest.approx(-np.log(14 / 2.5 * 12 / 2 * 1 / 1 * 2 / 2))


def test_one_who_appears_has_no_station_and_pays_on_no_link():
    env = gym.make(MOBILE, trace=visiting_trace(), handover_s=10)
    env.reset()
    frame = env.unwrapped.network
    assert (frame.user_names, frame.serving.tolist()) == (("b", "c", "a"), [1, -1, 0])
    assert frame.service_times.tolist() == [[12, 3, 2], [4, 1, 19]]
    assert frame.free_times.tolist() == [[2, 3, 2], [4, 1, 9]]


def test_the_step_before_a_frame_of_another_size_keeps_its_flag():
    env = gym.make(MOBILE, trace=[None, named_frame(a=[1, np.inf]), *visiting_trace()[1:]])
    env.reset()
    assert env.step(1)[4]["illegal_action"]


@settings(max_examples=40)
@given(presences(), st.sampled_from(["paths", "trace", "option"]), st.integers(0, 99))
def test_single_and_batched_envs_agree_with_a_plain_player(present, source, seed):
    scenario, paths = Scenario(n_users=present.shape[1], n_stations=3), paths_of(present, seed)
    trace = scenario.trace(seed, paths=paths)
    assert [frame.n_users if frame else 0 for frame in trace] == present.sum(axis=1).tolist()
    table = np.random.default_rng(seed).integers(3, size=present.shape)
    expected = play_plainly(trace, lambda number, _, user, old: table[number, user], 0.003, 0.4)
    made = {"paths": {"scenario": scenario, "paths": paths}, "trace": {"trace": trace}}
    made = made.get(source, {"n_stations": 3}) | {"frame_s": 0.4}
    options = {"trace": trace} if source == "option" else None
    for env in (gym.make(MOBILE, **made), gym.make_vec(MOBILE, 1, **made)):
        infos, truncated = [env.reset(seed=seed, options=options)[1]], False
        while not truncated:
            *_, truncated, info = env.step(table[infos[-1]["frame"], infos[-1]["user"]])
            infos.append(info)
        assert len(infos) - 1 == present[1:].sum()
        makespans = [each["frame_makespan"] for each in infos if "frame_makespan" in each]
        assert np.ravel(makespans) == pytest.approx(expected[0])
        assert (info["handovers"], info["ping_pongs"]) == expected[1:]


def test_those_present_have_their_own_places_packets_and_lists():
    layout = Layout(
        [(0, 0), (50, 0)],
        [True, False],
        access_lists=[None, [1]],
        user_positions=[(1, 1)] * 3,
        user_names=["ann", "bo", "cy"],
        packet_bits=[1000, 2000, 3000],
    )
    quiet = {"macro_shadowing_db": 0, "femto_shadowing_db": 0}
    scenario, present = Scenario.from_dict({"layout": layout, **quiet}), np.array(PRESENT, bool)
    all_there = scenario.trace(0, paths=paths_of(np.ones_like(present)))
    trace = scenario.trace(0, paths=paths_of(present))
    for frame, whole, users in zip(trace, all_there, present, strict=True):
        if users.any():
            assert frame.user_names == tuple(np.array(whole.user_names)[users])
            assert frame.service_times == pytest.approx(whole.service_times[:, users])


@pytest.mark.parametrize("preset", ["paper", "umi"])
def test_a_user_who_stands_still_keeps_its_channel_while_others_come_and_go(preset):
    paths = paths_of([[1, 1, 0], [0, 1, 1], [1, 0, 0], [0, 0, 0], [1, 1, 1]])
    paths[[0, 1, 4], 1] = [[30, 40], [-60, 10], [-60, 10]]
    trace = Scenario.preset(preset, n_users=3).trace(1, paths=paths)
    assert trace[4].received_dbm[:, 1] == pytest.approx(trace[1].received_dbm[:, 0])


def test_shadowing_fades_with_the_way_from_where_a_user_was_last_seen():
    scenario = fixed_scenario([(0, 0)], [(0, 50)] * 4000, macro_shadowing_db=8)
    paths = np.repeat([[[0, 50.0]], [NAN], [[30, 40]]], 4000, axis=1)
    first, _, last = scenario.trace(0, paths=paths, decorrelation_m=25)
    correlation = np.corrcoef(first.received_dbm[0], last.received_dbm[0])[0, 1]
    assert correlation == pytest.approx(np.exp(-np.hypot(30, 10) / 25), abs=0.05)


@pytest.mark.parametrize("more", [{"observation": "full"}, {"objective": "mean_wait"}])
def test_gymnasiums_checker_passes(more):
    env = gym.make(MOBILE, n_users=3, paths=paths_of(PRESENT), csi_error_db=2, **more)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_env(env.unwrapped, skip_render_check=True)
    assert all(seen in env.observation_space for seen in play_trace(env, first_allowed)[0])


def test_the_full_observation_has_room_for_the_most_at_a_time():
    paths = paths_of([[1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 1]])
    env = gym.make(MOBILE, n_users=4, n_stations=2, paths=paths, observation="full")
    seen, _ = env.reset(seed=0)
    shown = [seen[name].tolist() for name in ("allowed", "assigned", "user", "serving")]
    assert shown == [[1, 0, 1, 0], [0, 1], [1, 0], [0, 0, 0, 0]]
    with pytest.raises(InputError, match="n_users=3 at a time"):
        env.reset(options={"trace": visiting_trace()})


@pytest.mark.parametrize(
    "made", [{"n_users": 3, "paths": paths_of(PRESENT)}, {"trace": [None, *visiting_trace()]}]
)
def test_copies_and_a_spec_in_strict_json_play_the_same(made):
    env = gym.make(MOBILE, **made)
    expected = play_trace(env, first_allowed, seed=2)[1]
    text = json.dumps(json.loads(env.spec.to_json()), allow_nan=False)
    env.reset(seed=0)
    for twin in (gym.make(EnvSpec.from_json(text)), copy.deepcopy(env)):
        assert play_trace(pickle.loads(pickle.dumps(twin)), first_allowed, seed=2)[1] == expected


def test_paths_open_from_the_table_that_runs_store():
    table = {"n_users": 2, "counts": [0, 1, 2], "users": [1, 0, 1], "positions": [[1, 2]] * 3}
    paths = gym.make(MOBILE, n_users=2, paths=table).unwrapped.paths
    assert np.array_equal(paths, [[NAN, NAN], [NAN, [1, 2]], [[1, 2], [1, 2]]], equal_nan=True)
    for damage in ({"users": [1, 1, 1]}, {"users": [2, 0, 1]}, {"counts": [0, 1, 1]}):
        with pytest.raises(InputError, match="paths must be"):
            gym.make(MOBILE, n_users=2, paths=table | damage)


@pytest.mark.parametrize("source", ["paths", "trace"])
def test_groups_are_played_all_over_a_long_trace(source):
    made = {"n_users": 50, "paths": paths_of(np.eye(50).repeat(2, axis=0))}
    if source == "trace":
        made = {"trace": [None, *Scenario().trace(0, paths=made["paths"])]}
    task, rng = gym.make(MOBILE, **made).unwrapped.task, np.random.default_rng(0)

    def play(simulator):
        simulator.step(0)
        return int(simulator.network(0).user_names[0])

    firsts = [next(play_groups(task, play, rng, 1, 2))[0] for _ in range(60)]
    assert {user // 10 for user in firsts} == set(range(5))


def test_a_sync_batch_plays_traces_with_other_users_and_wrappers_count_their_turns():
    traces = visiting_trace(), visiting_trace()[1:5]
    envs = gym.vector.SyncVectorEnv([lambda t=t: gym.make(MOBILE, trace=t) for t in traces])
    envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    envs.reset(seed=0)
    for _ in range(8):
        envs.step(np.zeros(2, dtype=int))
    assert sorted(envs.length_queue) == [3, 3, 8]


def test_memory_and_limits_go_with_those_present(monkeypatch):
    paths = np.full((2001, 400, 2), np.nan)
    for user in range(400):
        paths[5 * user : 5 * user + 10, user] = user / 10
    gym.make(MOBILE).reset(seed=0)  # imports and kernels are not counted
    tracemalloc.start()
    env = gym.make(MOBILE, n_users=400, paths=paths)
    env.reset(seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < paths.nbytes / 2
    assert np.array_equal(env.unwrapped.paths, paths, equal_nan=True)
    monkeypatch.setattr(motion, "MAX_LINKS", 12)  # 10 frames of 2 users and 6 stations fit
    assert len(Scenario(n_users=400).trace(0, paths=paths[5:16])) == 11
    with pytest.raises(InputError, match="11 frames of 12 links"):
        Scenario(n_users=400).trace(0, paths=paths[5:17])


def batch_of(*traces):
    gym.make_vec(MOBILE, 2, n_stations=2).reset(options={"traces": traces})


ONE, OTHER = named_frame(a=[1, 2]), named_frame(b=[1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gym.make(MOBILE, trace=[ONE, None]), "nobody is present in frames 1 to 1"),
        (lambda: gym.make(MOBILE, trace=[ONE, None, ONE], n_frames=1), "nobody is present"),
        (lambda: gym.make(MOBILE, trace=[ONE, Network([[1], [2]])]), "need user_names"),
        (lambda: gym.make(MOBILE, n_users=1, paths=[[[0, 0]], [NAN]]), "nobody is present"),
        (lambda: gym.make(MOBILE, n_users=1, paths=[[NAN], [[0, np.nan]]]), "user 0 .* frame 1"),
        (lambda: gym.make(MOBILE, n_users=1, paths=[[NAN], [[0, np.inf]]]), "must be finite"),
        (lambda: gym.make(MOBILE, n_users=1, paths=3), "paths must be"),
        (lambda: gym.make(MOBILE, n_users=1, paths={"a": [0, 0]}), "paths must be"),
        (lambda: batch_of([ONE, ONE], [ONE, OTHER]), "come and go in the same frames"),
        (lambda: batch_of([None, ONE], [ONE, ONE]), "come and go in the same frames"),
    ],
)
def test_what_cannot_be_played_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()
