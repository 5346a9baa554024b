"""Policies that see the traffic env as a graph, in a comparison."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN, PPO

import baselines
from femto_gym import InputError
from tests.support import TRAFFIC

SMALL = {"env": "traffic", "n_files": 20, "episodes": 2}


def test_a_function_of_the_graph_ties_with_the_rule_that_it_restates():
    def loudest(state):
        assert state.edges.shape == (6, 6, 4)
        return np.where(state.allowed, state.features[:, 1], -1).argmax()

    others = ["strongest", "least-delay"]
    table = baselines.compare([loudest, *others], observation="graph", **SMALL)
    delays = table.groupby("policy").mean_delay.apply(list)
    assert delays["loudest"] == delays["strongest"]
    usual = baselines.compare(others, **SMALL).groupby("policy").mean_delay.apply(list)
    assert delays[others].tolist() == usual[others].tolist()


@pytest.mark.parametrize(
    ("algorithm", "settings"), [(PPO, {"n_steps": 64}), (DQN, {"buffer_size": 64})]
)
def test_a_stock_model_is_given_the_graph_that_it_trained_on(algorithm, settings, tmp_path):
    env = gym.make(TRAFFIC, observation="graph", n_files=20)
    algorithm("MultiInputPolicy", env, seed=0, **settings).learn(32).save(tmp_path / "model")
    for model in algorithm.load(tmp_path / "model"), algorithm.load(tmp_path / "model", env=env):
        assert (baselines.compare({"stock": model}, **SMALL).mean_delay > 0).all()


def test_a_shipped_agent_refuses_to_step_an_env_of_graphs():
    with pytest.raises(InputError, match="make the env with observation='stations'"):
        baselines.make_policy("pretrained-traffic", gym.make(TRAFFIC, observation="graph"))
