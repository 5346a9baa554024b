import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from femto_gym import Scenario
from femto_gym.parallel import parallel_env
from tests.support import COMINGS_AND_GOINGS, in_turn, paths_of, play_plainly, play_trace, presences

OFFSETS = "FemtoAssocOffsets-v0"
TRACE = Scenario(n_users=4, n_stations=3).trace(0, paths=paths_of(COMINGS_AND_GOINGS))


@settings(max_examples=30)
@given(presences(), st.integers(0, 99))
def test_envs_and_comparisons_agree_with_a_plain_player(present, seed):
    scenario = Scenario(n_users=present.shape[1], n_stations=3, access="closed")
    trace = scenario.trace(seed, paths=paths_of(present, seed))
    played = 1 + np.flatnonzero(present[1:].any(axis=1))
    actions = np.random.default_rng(seed).uniform(-1, 1, (len(played), 3))
    offsets_db = dict(zip(played, 12 * actions, strict=True))

    def a3(number, frame, user, old):
        dbm = frame.received_dbm[:, user] + offsets_db[number]
        dbm[~frame.allowed[:, user]] = -np.inf
        return dbm.argmax() if old < 0 or dbm.max() > dbm[old] + 3 else old

    makespans, *counts = play_plainly(trace, a3, 0.003, 0.4)
    env, envs = gym.make(OFFSETS, trace=trace, frame_s=0.4), gym.make_vec(OFFSETS, 2, n_stations=3)
    envs.configure(frame_s=0.4)
    seen = [env.reset()[0], envs.reset(options={"trace": trace})[0][1]]
    for action, number, makespan in zip(actions, played, makespans, strict=True):
        (one, *_, over, info), (both, *_, infos) = env.step(action), envs.step([action] * 2)
        assert (info["frame"], over) == (number, number == played[-1])
        assert [info["frame_makespan"], *infos["frame_makespan"]] == pytest.approx([makespan] * 3)
        assert env.unwrapped.network.n_users == present[number].sum()
        seen += [one, both[1]]
    assert [info["handovers"], info["ping_pongs"]] == counts
    assert all(each in env.observation_space for each in seen)
    assert np.array_equal(seen[::2], seen[1::2])
    table = baselines.compare([in_turn(12 * actions)], env="offsets", traces=[trace], frame_s=0.4)
    assert (table.makespan[0], table.handovers[0]) == pytest.approx((np.mean(makespans), counts[0]))


def test_coming_and_going_is_observed_as_no_handover():
    env = gym.make(OFFSETS, trace=[TRACE[1], TRACE[3], None, TRACE[5], TRACE[5]], margin_db=100)
    names = env.unwrapped.feature_names
    env.reset()
    for _ in range(2):
        rows = env.step(np.zeros(3))[0].reshape(3, -1)
        assert not rows[:, [names.index("handovers_in"), names.index("handovers_out")]].any()
        assert not env.unwrapped.decision_state.handovers.any()


def test_an_empty_frame_0_is_measured_as_no_users_and_can_be_drawn():
    env = gym.make(OFFSETS, trace=TRACE, render_mode="rgb_array")
    env.reset()
    state = env.unwrapped.decision_state
    assert state.loads.tolist() == state.users.tolist() == [0, 0, 0]
    assert (state.network.n_users, state.network.is_macro.tolist()) == (0, [True, False, False])
    empty = env.render()
    env.step(np.full(3, 2.0))
    assert (env.render() != empty).any()
    assert play_trace(env, lambda *_: np.full(3, 2.0))[2][-1]["clipped_share"] == 1


class Still:
    def predict(self, observation):
        return np.zeros(3)


def test_every_policy_scores_in_a_comparison_as_in_the_env():
    rules = ["a3", "range-expansion", "mlb"]
    table = baselines.compare([*rules, "best-offsets", Still()], env="offsets", traces=[TRACE])
    makespans = table.set_index("policy").makespan
    env = gym.make(OFFSETS, trace=TRACE)
    for name in rules:
        policy = baselines.make_policy(name, env)
        last = play_trace(env, lambda seen, _, policy=policy: policy.predict(seen)[0])[2][-1]
        assert last["makespan"] == pytest.approx(makespans[name])
    of_users = baselines.compare(["a3"], env="mobile", traces=[TRACE]).makespan[0]
    assert makespans["Still"] == makespans["a3"] == pytest.approx(of_users)
    assert table.lower_bound[0] <= makespans["best-offsets"] < makespans["a3"]
    cells = parallel_env(env="offsets", trace=TRACE)
    cells.reset()
    while cells.agents:
        infos = cells.step(dict.fromkeys(cells.agents, 0.0))[4]
    assert infos["station_0"]["makespan"] == pytest.approx(of_users)


@pytest.mark.parametrize("seed", range(5))
def test_best_offsets_counts_on_no_margin_for_those_who_appear(seed):
    paths = paths_of([[1] * 3 + [0] * 9, [1] * 12], seed)
    trace = Scenario(n_users=12, n_stations=2).trace(seed, paths=paths)
    envs = gym.make_vec(OFFSETS, 2001, trace=trace)
    envs.reset()
    tried = envs.step(np.outer(np.linspace(-1, 1, 2001), [1, -1]))[4]["makespan"]
    table = baselines.compare(["best-offsets:weight=0,starts=40"], env="offsets", traces=[trace])
    assert table.makespan[0] == pytest.approx(tried.min())
