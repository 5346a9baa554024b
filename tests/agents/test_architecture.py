"""A new architecture is one class and one line in the registry."""

import subprocess
import sys

import numpy as np
import pytest

import agents
from agents.architecture import Architecture, Weights
from agents.policy import PlayableNetwork
from agents.registry import ARCHITECTURES
from agents.storage import save
from femto_gym import InputError, Network
from tests.support import ROOT


class Linear(Architecture):
    """A continuous action for each station."""

    kind = "linear"

    def shapes(self):
        return {"slopes": (self.n_features,)}

    def forward(self, arrays):
        return lambda rows: rows @ arrays["slopes"]

    def predict(self, forward, observation, sampler, agent):
        return forward(np.reshape(observation, (-1, self.n_features)))


def save_and_play(folder):
    save(
        agents.Agent(PlayableNetwork(Weights(Linear(0, 0, 2), {"slopes": np.float32([0.5, -1])}))),
        folder,
    )
    agent = agents.load(folder)
    agent.compile_kernels()
    assert agent.predict([1, 2, 3, 1])[0].tolist() == [-1.5, 0.5]
    return agent


@pytest.mark.slow
def test_a_new_architecture_is_saved_loaded_and_played_without_torch(tmp_path):
    code = f"""
import pathlib, sys; sys.modules["torch"] = None
from tests.agents.test_architecture import ARCHITECTURES, Linear, save_and_play
ARCHITECTURES["linear"] = Linear
save_and_play(pathlib.Path({str(tmp_path)!r}))
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
    with pytest.raises(InputError, match=r"network.*linear"):
        agents.load(tmp_path)  # where it is not registered


def test_what_an_architecture_lacks_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setitem(ARCHITECTURES, "linear", Linear)
    agent = save_and_play(tmp_path)
    with pytest.raises(InputError, match="solves no whole network"):
        agent.solve(Network([[1]]))
    with pytest.raises(InputError, match="a linear network has no torch module"):
        _ = agent.policy_network
