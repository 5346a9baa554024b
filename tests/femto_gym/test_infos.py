"""What the infos hold, alone and in Gymnasium's vector envs."""

from contextlib import closing
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from femto_gym.core.mixed_sizes import pad_assignments_in_vector_envs
from femto_gym.parallel import parallel_env
from tests.support import ENV_IDS, MOBILE, by_hand_trace, first_allowed, play, play_trace


def assert_plain(info):
    for key, value in info.items():
        array = key in ("action_mask", "assignment", "frame_assignment")
        count = key.removeprefix("frame_") in (
            "user",
            "frame",
            "station",
            "handovers",
            "ping_pongs",
        )
        kind = np.ndarray if array else int if count else bool if key == "illegal_action" else float
        assert type(value) is kind, key


@pytest.mark.parametrize("env_id", [*ENV_IDS, MOBILE])
@pytest.mark.parametrize("objective", ["makespan", "proportional_fair"])
def test_scalars_are_pythons_own(env_id, objective):
    env = gym.make(env_id, n_users=6, objective=objective)
    for info in play(env, first_allowed, truncates=env_id == MOBILE, seed=0)[2]:
        assert_plain(info)


@pytest.mark.parametrize("env", ["offline", "mobile"])
def test_scalars_are_pythons_own_in_the_parallel_env(env):
    users = parallel_env(env=env, n_users=2)
    assert_plain(users.reset(seed=0)[1]["user_0"])
    while users.agents:
        assert_plain(users.step(dict.fromkeys(users.agents, 0))[4]["user_0"])


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("sizes", [(2, 4), (4, 2), (4, 4)])
def test_envs_of_any_sizes_share_a_sync_vector_env(sizes, mode):
    makers = [lambda n=n: gym.make(MOBILE, n_users=n, n_frames=4 // n) for n in sizes]
    envs = gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)
    envs.reset(seed=0)
    for _ in range(4):
        info = envs.step([1, 2])[4]
    info = info.get("final_info", info)
    expected = [[station] * n + [-1] * (4 - n) for station, n in enumerate(sizes, 1)]
    assert info["assignment"].tolist() == info["frame_assignment"].tolist() == expected
    assert (info["illegal_action"].dtype, info["makespan"].dtype) == (bool, float)


@pytest.mark.slow
def test_envs_of_any_sizes_share_an_async_vector_env():
    makers = [partial(gym.make, f"femto_gym:{MOBILE}", n_users=n) for n in (1, 2)]
    with closing(gym.vector.AsyncVectorEnv(makers, context="spawn")) as envs:
        envs.reset(seed=0)
        envs.step([0, 1])
        assert envs.step([0, 1])[4]["frame_assignment"].tolist() == [[0, -1], [1, 1]]


class Foreign(gym.Env):
    action_space = observation_space = gym.spaces.Discrete(1)

    def __init__(self, size):
        self.size = size

    def reset(self, *, seed=None, options=None):
        return 0, {"assignment": np.zeros(self.size, dtype=int)}


def test_the_infos_of_other_packages_envs_are_not_padded():
    with pytest.raises(ValueError, match="could not broadcast"):
        gym.vector.SyncVectorEnv([partial(Foreign, 2), partial(Foreign, 3)]).reset()


def test_a_gymnasium_whose_method_has_changed_is_left_alone(monkeypatch):
    def changed(self, infos):
        return infos

    monkeypatch.setattr(gym.vector.VectorEnv, "_add_info", changed)
    pad_assignments_in_vector_envs()
    assert gym.vector.VectorEnv._add_info is changed
    monkeypatch.delattr(gym.vector.VectorEnv, "_add_info")
    pad_assignments_in_vector_envs()
    assert not hasattr(gym.vector.VectorEnv, "_add_info")


def test_the_last_step_of_a_frame_has_its_measures():
    settings = {"trace": by_hand_trace(), "handover_s": 1, "frame_s": 0.5}
    choices = [[1, 1], [0, 1], [0, 0]]
    expected = {
        "frame_makespan": [3 + 2, 2 + 1, 1 + 3],
        "frame_mean_wait": [(2 + 5) / 2, (3 + 1) / 2, (1 + 4) / 2],
        "frame_lower_bound": [2, 2, 2],
        "frame_handovers": [1, 1, 1],
        "frame_ping_pongs": [0, 1, 0],
    }
    env = gym.make(MOBILE, order="given", **settings)
    single = play_trace(env, lambda _, info: choices[info["frame"] - 1][info["user"]])[2][1:]
    envs, users = (
        gym.make_vec(MOBILE, 2, order="given", **settings),
        parallel_env(env="mobile", **settings),
    )
    envs.reset()
    users.reset()
    batched = [envs.step([station] * 2)[4] for station in np.ravel(choices)]
    parallel = [users.step({"user_0": a, "user_1": b})[4]["user_1"] for a, b in choices]
    for key, values in expected.items():
        assert [info[key] for info in single[1::2]] == [info[key] for info in parallel] == values
        assert [info[key][1] for info in batched[1::2]] == values
        assert not any(key in info for info in (*single[::2], *batched[::2], envs.step([0, 0])[4]))
        envs.reset()
    assert [info["frame_assignment"].tolist() for info in single[1::2]] == choices
