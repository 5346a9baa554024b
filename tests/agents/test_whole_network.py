"""Agents that see the whole network."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings

import agents
import baselines
from agents.learners.muon import orthogonal
from agents.learners.teacher import best_picks
from agents.policy import PlayableNetwork
from agents.storage import save
from agents.whole.choices import after, all_choices
from agents.whole.network import Graphs, MessageNetwork
from femto_gym import InputError, Network, Scenario
from tests.support import SAMPLES, brute_force, networks, play

TIMES = np.array([[1.0, 8, 3, np.inf], [2.0, 4, 31, 5], [11.0, 6, 40, np.inf]])


@pytest.fixture(scope="module")
def agent():
    return agents.load("pretrained-2")


def test_users_with_one_usable_link_become_load():
    choices = all_choices(TIMES)
    assert [part.tolist() for part in choices] == [
        [0, 1],
        [0, 2, 5],
        [0, 1, 0, 1, 2],
        [1, 2, 8, 4, 6],
        [1, 1 / 2, 4 / 8, 1, 4 / 6],
        [3, 5, 0],
    ]
    left = after(choices, np.array([1]), np.array([2]))
    assert [part.tolist() for part in left] == [[0], [0, 2], [0, 1], [1, 2], [1, 0.5], [3, 5, 6]]


@pytest.mark.parametrize(("width", "depth"), [(1, 1), (19, 3)])
def test_the_compiled_pass_is_torchs_and_a_batch_keeps_networks_apart(width, depth):
    torch.manual_seed(0)
    untrained = MessageNetwork(width, depth)
    torch.nn.init.normal_(untrained.score)
    scenarios = (Scenario(), Scenario(n_users=9, access="closed"), Scenario.preset("hetnet"))
    batch = [all_choices(TIMES), *(all_choices(each.sample(1).service_times) for each in scenarios)]
    for module in (untrained, agents.load("pretrained-2").policy_network):
        expected = module(Graphs.from_choices(batch)).detach().exp()
        log_probs = np.concatenate(list(map(PlayableNetwork(module).compiled().forward(), batch)))
        np.testing.assert_allclose(np.exp(log_probs), expected, atol=2e-3)


@settings(max_examples=40)
@given(network=networks(max_stations=3, max_users=5))
def test_the_teacher_and_a_full_beam_are_optimal_among_the_usable_links(agent, network):
    times = network.service_times
    optimum = brute_force(np.where(times / times.min(axis=0) <= 10, times, np.inf))
    one_pass, narrow, full = (agent.solve(network, k).makespan for k in (0, 2, 3**5))
    assert narrow <= one_pass * (1 + 1e-12)
    assert full == pytest.approx(optimum)
    choices = all_choices(times)
    assert after(
        choices, np.arange(len(choices.users)), best_picks(choices)
    ).loads.max() == pytest.approx(optimum)


def test_a_beam_of_one_is_one_pass_in_any_unit_of_time(agent):
    for network in (Scenario().sample(0), Scenario.preset("hetnet").sample(0)):
        expected = agent.solve(network).assignment.tolist()
        assert agent.solve(network, 1).assignment.tolist() == expected
        for factor in (2.0**-200, 2.0**200):
            scaled = Network(network.service_times * factor)
            assert agent.solve(scaled).assignment.tolist() == expected


def test_it_spreads_users_over_identical_stations(agent):
    assert agent.solve(Network(np.ones((50, 100)))).makespan == 2


@pytest.mark.slow
def test_it_beats_pretrained(agent):
    policies = [agents.load("pretrained"), agent, agent.with_search(4)]
    for scenario, episodes in ((Scenario(), 150), (Scenario.preset("hetnet"), 20)):
        table = baselines.compare(policies, scenario, episodes=episodes, seed=1)
        old, new, searching = baselines.summarise(table).gap
        assert searching < new < 0.8 * old


@pytest.mark.parametrize("env_id", ["FemtoAssoc-v0", "FemtoAssocOutage-v0"])
def test_predict_plays_from_the_full_observation(agent, env_id):
    env, gaps = gym.make(env_id, n_users=30, observation="full"), []
    for seed in range(10):
        _, _, infos = play(env, lambda observation, _: agent.predict(observation)[0], seed=seed)
        assert not any(info["illegal_action"] for info in infos[1:])
        gaps.append(infos[-1]["makespan"] / baselines.exact(env.unwrapped.network).makespan - 1)
    assert np.mean(gaps) < 0.04


def test_predict_takes_batches_and_masks(agent):
    observations, _ = gym.make_vec("FemtoAssoc-v0", 4, observation="full").reset(seed=0)
    rows = [{key: values[row] for key, values in observations.items()} for row in range(4)]
    assert agent.predict(observations)[0].tolist() == [agent.predict(row)[0] for row in rows]
    masks = np.eye(6, dtype=bool)[:4]
    assert agent.predict(observations, action_masks=masks)[0].tolist() == [0, 1, 2, 3]


def test_predict_refuses_an_observation_that_lacks_the_whole_network(agent):
    with pytest.raises(InputError, match='takes observation="full"'):
        agent.predict(gym.make("FemtoAssoc-v0").reset(seed=0)[0])
    with pytest.raises(InputError, match="later users are hidden"):
        agent.predict(gym.make("FemtoAssocOnline-v0", observation="full").reset(seed=0)[0])
    with pytest.raises(InputError, match="objective must be makespan"):
        agents.Agent(MessageNetwork(2, 1), objective="mean_wait")


def test_in_other_envs_it_solves_the_network_that_it_is_shown(agent):
    policies = {"agent": agent, "function": lambda network: agent.solve(network)}
    cases = [{"env": "online"}, {"env": "outage"}, {"env": "mobile", "n_frames": 2}]
    for rules in (*cases, {"csi_error_db": 3}, {"objective": "mean_wait"}):
        first, second = baselines.compare(policies, episodes=1, **rules).itertuples()
        assert (first.gap, first.hindsight) == (second.gap, rules == cases[0])


def test_it_follows_changes_to_its_policy_network():
    agent, network = agents.load("pretrained-2"), Scenario(n_users=20).sample(0)
    assert agent.solve(network) != baselines.selfish(network)
    calls = []
    hook = agent.policy_network.register_forward_hook(lambda *_: calls.append(1))
    assert agent.solve(network) == agents.load("pretrained-2").solve(network)
    assert calls
    hook.remove()
    agent.policy_network.score.data.zero_()  # which leaves the preference for fast links
    assert agent.solve(network) == baselines.selfish(network)


def test_version_2_opens_and_survives_saving(tmp_path):
    agent, network = agents.load(SAMPLES / "agent-v2"), Scenario().sample(0)
    assert (agent.policy_network.width, agent.way_of_playing()["observation"]) == (4, "full")
    save(agent, tmp_path)
    assert (tmp_path / "agent.json").read_text() == (SAMPLES / "agent-v2/agent.json").read_text()
    assert agents.load(tmp_path).solve(network) == agent.solve(network)


def test_a_muon_step_is_near_the_polar_factor():
    torch.manual_seed(0)
    matrices = torch.randn(3, 12, 5)
    left, _, right = torch.linalg.svd(matrices, full_matrices=False)
    assert torch.linalg.matrix_norm(orthogonal(matrices) - left @ right, 2).max() < 0.35
