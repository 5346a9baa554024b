"""A user's problem whose steps are periods and whose action is a flag for each station."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

import agents
import baselines
from femto_gym import Arrivals, InputError
from femto_gym.parallel import parallel_env
from tests.support import WORKED_NETWORK
from train.cli import main

# Each file is alone. User 1 gets -90 dBm from station 0 and -85 from station 1, over -104 of noise.
FILES = {"arrivals": Arrivals([0.5, 1.2, 2.5], [1, 1, 0], 4e6), "rate": "shannon"}
GIVEN = {"network": WORKED_NETWORK, **FILES}
FLAGS = [[1, 0], [1, 1], [0, 0]]
DELAYS_S = [0.4 / np.log2(1 + 10**1.4), 0.4 / np.log2(1 + 10**1.9), 8]


@pytest.fixture(autouse=True)
def gates(install):
    return install("gates", Path(__file__).with_name("gates.py").read_text(encoding="utf-8"))


def test_the_single_batched_and_parallel_envs_give_the_delays_of_lone_files():
    env, envs = gym.make("Gates-v0", **GIVEN), gym.make_vec("Gates-v0", 2, **GIVEN)
    stations = parallel_env(env="gates", **GIVEN)
    for each in (env, envs, stations):
        each.reset(seed=0)
    for flags in FLAGS:
        single = env.step(flags)[4]
        batched = envs.step([flags, [0, 0]])[4]
        parallel = stations.step(dict(zip(stations.agents, flags, strict=True)))[4]
    expected = np.mean(DELAYS_S)
    assert single["mean_delay"] == parallel["station_1"]["mean_delay"] == pytest.approx(expected)
    assert batched["mean_delay"] == pytest.approx([expected, 8])
    assert env.decision_point == envs.get_attr("decision_point")[1] == (3, None)


def test_the_libraries_checkers_pass():
    check_env(gym.make("Gates-v0"), skip_render_check=True)
    parallel_api_test(parallel_env(env="gates"))


def test_an_inherited_setting_that_is_unused_is_refused():
    with pytest.raises(InputError, match=r"observation is a setting of FemtoAssoc-v0 and .* alone"):
        gym.make("Gates-v0", observation="extended")


def test_functions_and_models_are_compared():
    class Scripted:
        def __init__(self):
            self.flags = iter(FLAGS)

        def predict(self, observation):
            return np.array(next(self.flags))

    table = baselines.compare(["open", Scripted], networks=[WORKED_NETWORK], env="gates", **FILES)
    all_open = [DELAYS_S[1], DELAYS_S[1], 0.4 / np.log2(1 + 10**2.4)]
    assert table.mean_delay.tolist() == pytest.approx([np.mean(all_open), np.mean(DELAYS_S)])


@pytest.mark.slow
def test_an_agent_learns_to_keep_stations_open():
    assert main(["train", "--env", "gates:GateTask", "--steps", "20000", "--out", "run"]) == 0
    assert baselines.compare([agents.load("run")], episodes=5, env="gates").dropped.mean() < 0.1
