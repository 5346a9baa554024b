"""The compiled forward pass is held to torch's, and follows whatever is done to the module."""

import copy
import dataclasses
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
from agents.architecture import MASKED
from agents.beam import likeliest
from agents.policy import PlayableNetwork
from agents.station_set.network import StationSetNetwork
from agents.station_set.problems import default_tasks
from agents.station_set.search import log_softmax
from femto_gym import Scenario
from femto_gym.core.actions import STATION

NETWORK = Scenario(n_users=20).sample(0)


def played_by_torch(module):
    env = gym.make("FemtoAssoc-v0", network=NETWORK)
    observation, info = env.reset()
    while "assignment" not in info:
        observation, *_, info = env.step(int(module(torch.tensor(observation)[None]).argmax()))
    return info["assignment"].tolist()


@pytest.mark.parametrize(
    "n_features", sorted({len(task.feature_names) for task in default_tasks(STATION)})
)
@pytest.mark.parametrize(
    ("width", "depth", "rows", "stations"),
    [(64, 2, 70, 6), (1, 1, 3, 1), (7, 0, 1, 5), (130, 3, 2, 97)],
)
def test_the_compiled_scores_are_torchs(n_features, width, depth, rows, stations):
    torch.manual_seed(0)
    module = StationSetNetwork(width, depth, n_features)
    observations = torch.randn(rows, stations, n_features)
    expected = module(observations.flatten(1)).detach()
    scores = PlayableNetwork(module).compiled().forward()(observations.numpy())
    np.testing.assert_allclose(scores, expected, atol=1e-5, rtol=1e-5)
    linked = (expected > MASKED).numpy()
    np.testing.assert_allclose(
        log_softmax(scores)[linked], expected.log_softmax(1)[linked], atol=1e-5, rtol=1e-5
    )


@pytest.mark.parametrize(("paths", "width"), [(1, 1), (1, 9), (5, 5), (3, 7), (40, 40)])
def test_a_beam_keeps_the_greedy_path_and_the_likeliest_others(paths, width):
    rng = np.random.default_rng(paths)
    likelihood, log_probs = -rng.integers(9, size=paths) / 2, -rng.integers(9, size=(paths, 4)) / 2
    log_probs[:, 2] = MASKED
    options = [(p, a, likelihood[p] + log_probs[p, a]) for p in range(paths) for a in (0, 1, 3)]
    greedy = max(options[:3], key=lambda option: option[2])
    others = sorted((each for each in options if each != greedy), key=lambda option: -option[2])
    kept = list(zip(*likeliest(likelihood, log_probs, width), strict=True))
    assert kept == [greedy, *others][:width]


def negate_in_place(module):
    module.score.weight.data.neg_()


def take_an_optimiser_step(module):
    module.score.weight.square().sum().backward()
    torch.optim.SGD(module.parameters(), lr=1).step()


def replace_a_layer(module):
    module.score = torch.nn.Sequential(module.score, torch.nn.Hardshrink(1e9))


def add_a_hook(module):
    module.score.register_forward_hook(lambda _module, _input, output: -output)


def drop_a_bias(module):
    negate_in_place(module)
    module.score.bias = None


def add_a_pre_hook(module):
    module.score.register_forward_pre_hook(lambda _module, inputs: -inputs[0])


def replace_a_method(module):
    module.score.forward = lambda hidden: -hidden @ module.score.weight.T


def become_a_subclass(module):
    class Contrary(StationSetNetwork):
        def forward(self, observations):
            return -super().forward(observations)

    module.__class__ = Contrary


@pytest.mark.parametrize(
    "change",
    [
        negate_in_place,
        take_an_optimiser_step,
        replace_a_layer,
        add_a_hook,
        drop_a_bias,
        add_a_pre_hook,
        replace_a_method,
        become_a_subclass,
    ],
)
def test_an_agent_follows_changes_to_its_policy_network(change):
    agent = agents.load("pretrained")
    narrow, before = agent.with_search(1), agent.solve(NETWORK).assignment.tolist()
    assert before == played_by_torch(agent.policy_network)
    change(agent.policy_network)
    expected = played_by_torch(agent.policy_network)
    assert expected != before
    assert agent.solve(NETWORK).assignment.tolist() == expected
    assert narrow.solve(NETWORK).assignment.tolist() == expected
    assert agents.load("pretrained").solve(NETWORK).assignment.tolist() == before


@pytest.mark.parametrize("name", ["pretrained", "pretrained-2"])
@pytest.mark.parametrize("dtype", [torch.float16, torch.float64])
def test_a_module_of_another_precision_plays_as_its_weights_do(name, dtype):
    agent = agents.load(name)
    module = agent.policy_network.to(dtype)
    assert agent.solve(NETWORK) == agents.Agent(PlayableNetwork(module).compiled()).solve(NETWORK)
    assert {weights.dtype for weights in module.parameters()} == {dtype}


def test_any_module_that_scores_stations_can_be_an_agents():
    agent = agents.load("pretrained")
    wrapped = agents.Agent(torch.nn.Sequential(agents.load("pretrained").policy_network))
    observations, _ = gym.make_vec("FemtoAssoc-v0", 9).reset(seed=0)
    assert wrapped.predict(observations)[0].tolist() == agent.predict(observations)[0].tolist()
    assert wrapped.solve(NETWORK, 4) == agent.solve(NETWORK, 4)


def test_an_agent_is_a_dataclass_around_a_module():
    torch.manual_seed(0)
    module = StationSetNetwork(8, 1)
    agent = agents.Agent(policy_network=module, name="mine")
    assert agent.policy_network is module
    assert agent.solve(NETWORK).assignment.tolist() == played_by_torch(module)
    assert dataclasses.replace(agent, name="agent") == agents.Agent(module) != agent
    assert len({agent, agent.with_search(0), agents.Agent(copy.deepcopy(module), name="mine")}) == 2
    loaded = agents.load("pretrained")
    expected = loaded.solve(NETWORK)
    assert pickle.loads(pickle.dumps(loaded)).solve(NETWORK) == expected


def test_sampled_actions_follow_the_softmax_and_a_seed():
    agent = agents.load("pretrained")
    agent.policy_network.score.weight.data *= 0.02
    observations = np.tile(gym.make("FemtoAssoc-v0").reset(seed=0)[0], (4000, 1))
    probs = agent.policy_network(torch.tensor(observations)).softmax(1).detach()
    actions, _ = agent.predict(observations, deterministic=False, rng=np.random.default_rng(0))
    assert np.bincount(actions, minlength=6) / 4000 == pytest.approx(probs[0].numpy(), abs=0.025)
    torch.manual_seed(0)
    expected = probs[:20].multinomial(1)[:, 0].tolist()
    torch.manual_seed(0)
    assert agent.predict(observations[:20], deterministic=False)[0].tolist() == expected


def test_agents_play_without_torch_and_the_rest_says_what_to_install():
    code = """
import sys; sys.modules["torch"] = None
import gymnasium, pytest, agents, femto_gym
agent = agents.load("pretrained").with_search(4)
assert "search=4" in repr(agent)
agent.predict(gymnasium.make("FemtoAssoc-v0").reset(seed=0)[0], deterministic=False)
print(agent.solve(femto_gym.Scenario(n_users=20).sample(0), 0).assignment.tolist())
for owner, name in ((agent, "policy_network"), (agents, "StationSetPolicy")):
    with pytest.raises(ImportError, match=name + r" needs femto-gym\\[rl\\]"):
        getattr(owner, name)
"""
    said = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    assert said.stdout.strip() == str(played_by_torch(agents.load("pretrained").policy_network))


@pytest.mark.slow
def test_no_kernel_is_compiled_or_loaded_in_a_comparisons_time():
    code = """
import agents, baselines
from numba.core.event import install_recorder

solve, loads = agents.Agent.solve, []
def watched(agent, network, search=None):
    with install_recorder("numba:compiler_lock") as recorder:
        schedule = solve(agent, network, search)
    loads.append(bool(recorder.buffer))
    return schedule
agents.Agent.solve = watched
shipped = map(agents.load, ("pretrained", "pretrained-2"))
baselines.compare([each.with_search(k) for each in shipped for k in (0, 8)], episodes=1)
assert loads == [False] * 4, loads
"""
    subprocess.run([sys.executable, "-c", code], check=True)
