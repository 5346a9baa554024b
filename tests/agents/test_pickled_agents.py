"""Agents that earlier releases pickled choose as they did. Each release wrote its own samples."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.storage import save
from femto_gym import Scenario
from tests.support import SAMPLES

FOLDER = SAMPLES / "pickled-agents"
CHOICES = json.loads((FOLDER / "choices.json").read_text())


def assert_chooses(agent, expected):
    env = gym.make(expected["env"], **expected["settings"])
    observation, _ = env.reset(seed=0)
    for action in expected["actions"]:
        chosen = agent.predict(observation)[0]
        np.testing.assert_allclose(chosen, action, atol=1e-4)
        observation = env.step(chosen)[0]
    if "solved" in expected:
        network = Scenario(n_users=12, n_stations=4).sample(1)
        assert agent.with_search(3).solve(network).assignment.tolist() == expected["solved"]


@pytest.mark.parametrize("name", CHOICES)
def test_a_pickled_agent_chooses_as_it_did(name, tmp_path):
    agent = pickle.loads((FOLDER / name).read_bytes())
    assert (agent.name, agent.objective, agent.trained_on) == ("mine", "makespan", None)
    save(agent, tmp_path)
    for each in (agent, copy.deepcopy(agent), agents.load(tmp_path)):
        assert_chooses(each, CHOICES[name])
    assert agent.policy_network.depth == 1
    assert_chooses(pickle.loads(pickle.dumps(agent)), CHOICES[name])
