import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.catalogue import draw_episode
from baselines.episode import CompareOptions
from baselines.problems.offsets import search
from baselines.problems.offsets.search import best_offsets
from femto_gym import InputError, Scenario
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.offsets.task import OffsetsTask
from tests.support import play_trace

ID, SMALL = "FemtoAssocOffsets-v0", Scenario(n_users=12, n_stations=3)


def compared(policies, episodes=1, **settings):
    settings = {"env": "offsets", "n_frames": 4, "speed_mps": 8} | settings
    return baselines.compare(policies, SMALL, episodes=episodes, **settings)


def in_the_env(policy_for, **settings):
    env = gym.make(ID, scenario=SMALL, n_frames=4, speed_mps=8, **settings)
    policy = policy_for(env)
    return play_trace(env, lambda seen, _: policy.predict(seen, deterministic=True)[0], seed=0)[2]


def test_a3_has_the_row_that_it_has_in_the_mobile_env():
    ours, theirs = (compared(["a3"], 2, env=env, csi_error_db=2) for env in ("offsets", "mobile"))
    apart = ["seconds", "env"]
    assert ours.drop(columns=[*apart, "clipped_share"]).equals(theirs.drop(columns=apart))


def test_the_rules_follow_their_formulas_in_the_env_and_in_a_comparison():
    def own(state):
        return 0.5 * state.offsets_db - 2 * (state.loads / state.loads.mean() - 1)

    table = compared(["mlb:keep=0.5,gain_db=2", own, lambda state: [13, 0, 0]])
    infos = in_the_env(lambda env: baselines.make_policy(own, env))
    assert table.makespan[:2].tolist() == pytest.approx([infos[-1]["makespan"]] * 2)
    assert table.clipped_share.tolist() == [0, 0, 1]
    infos = in_the_env(lambda env: baselines.make_policy("range-expansion:bias_db=20", env))
    assert infos[-1]["offsets_db"] == pytest.approx([-10, 10, 10])
    with pytest.raises(InputError, match=r"its offsets must have the shape \(3,\)"):
        compared([lambda state: 0])


def test_best_offsets_alone_sees_the_coming_frame():
    def nosy(state, rollout=None):
        assert rollout is None
        return np.zeros(3)

    table = compared(["best-offsets", nosy])
    assert table.hindsight.tolist() == [True, False]
    assert table.makespan[0] < table.makespan[1]
    with pytest.raises(InputError, match="best-offsets needs the coming frame"):
        baselines.make_policy("best-offsets", gym.make(ID))


@pytest.mark.parametrize("seed", range(6))
def test_no_one_station_can_improve_on_best_offsets(seed):
    scenario = Scenario(n_users=20, n_stations=4, access=("open", "closed")[seed % 2])
    task = OffsetsTask.from_arguments({"scenario": scenario, "n_frames": 1, "margin_db": 2 - seed})
    episode = draw_episode(task, CompareOptions(seed))
    rollout, levels = episode.rollout(), np.linspace(-1, 1, 241)
    best = best_offsets(rollout.state(), rollout, np.random.default_rng(0), 0, 1) / 12
    actions = np.tile(best, (4, len(levels), 1))
    actions[range(4), :, range(4)] = levels
    actions = np.vstack([best, *actions])
    copies = Traces([[each.take([0] * len(actions)) for each in f] for f in episode.data.frames])
    (simulator := task.started(copies, len(actions), None)).step(actions)
    makespans = simulator.values()
    assert makespans[0] == pytest.approx(makespans.min(), rel=1e-8)
    assert makespans[0] < makespans.max()


def test_later_frames_need_no_compilation_that_would_count_as_the_policys_time():
    baselines.compare(["best-offsets"], env="offsets", episodes=1, n_frames=1)
    compiled = [*search._descend.signatures]
    baselines.compare(["best-offsets"], env="offsets", episodes=1, n_frames=3)
    assert search._descend.signatures == compiled
