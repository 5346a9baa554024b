import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import agents
from femto_gym import InputError
from tests.baselines.test_steering import ID, SMALL, compared, in_the_env


@pytest.mark.slow
def test_the_shipped_agent_beats_mlb_and_plays_any_size_without_torch():
    code = (
        "import sys, agents, baselines, femto_gym\n"
        "both = [agents.load('pretrained-offsets'), 'mlb']\n"
        "baselines.compare(both, femto_gym.Scenario(n_stations=9), episodes=1, env='offsets')\n"
        "table = baselines.compare(both, episodes=20, env='offsets')\n"
        "means = table.groupby('policy').makespan.mean()\n"
        "assert means['pretrained-offsets'] < 0.99 * means['mlb'] and 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_compiled_actions_are_torchs_and_a_comparison_plays_them():
    agent, seen = agents.load("pretrained-offsets"), gym.make_vec(ID, 3).reset(seed=0)[0]
    compiled = agent.predict(seen)[0]
    assert compared([agent]).makespan[0] == pytest.approx(
        in_the_env(lambda _: agent)[-1]["makespan"]
    )
    expected = agent.policy_network(torch.from_numpy(seen)).detach().clamp(-1, 1)
    np.testing.assert_allclose(compiled, expected, atol=1e-5)
    with pytest.raises(InputError, match="a wrapper has changed it"):
        agent.predict(seen / 2)
    with pytest.raises(InputError, match="set env to offsets"):
        compared([agent], env="mobile")
    with pytest.raises(InputError, match="set env to mobile"):
        compared([agents.load("pretrained-mobile")])


@pytest.mark.parametrize(
    ("algorithm", "settings"), [(PPO, {"n_steps": 64}), (SAC, {"learning_starts": 60})]
)
def test_a_stock_model_trains_and_its_wrappers_are_noticed(algorithm, settings, tmp_path):
    check_env(env := gym.make(ID, scenario=SMALL))
    model = algorithm("MlpPolicy", env, seed=0, **settings).learn(64)
    assert compared([model]).makespan[0] == pytest.approx(
        in_the_env(lambda _: model)[-1]["makespan"]
    )
    scaled = VecNormalize(make_vec_env(lambda: gym.make(ID, scenario=SMALL)))
    algorithm("MlpPolicy", scaled, seed=0, **settings).learn(64).save(tmp_path / "model")
    with pytest.raises(InputError, match="trained behind VecNormalize"):
        compared([algorithm.load(tmp_path / "model")])
