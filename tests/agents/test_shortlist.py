"""The network that sees a shortlist of stations, and its learner."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import agents
import baselines
from agents.architecture import MASKED
from agents.learners import LEARNERS, shortlist_ppo
from agents.learners.base import TrainingPlan
from agents.modules import arrays_of
from agents.station_set.inputs import FeatureColumns
from agents.station_set.shortlist import NOBODY, Shortlist
from agents.storage import save
from femto_gym import InputError
from femto_gym.core.registry import problem_named

SMALL = Shortlist(4, 1, 5, FeatureColumns(mask=1, slowdown=3, pooling=0), length=3, ignored=(2,))
EXTENDED = {"observation": "extended"}


def random_module(architecture):
    torch.manual_seed(0)
    module = architecture.new_module()
    torch.nn.init.normal_(module.score.weight)
    return module


def observations(seed, n_stations):
    rng = np.random.default_rng(seed)
    rows = rng.random((4, n_stations, 5), np.float32)
    rows[..., 1] = rng.random((4, n_stations)) < 0.7
    rows[..., 3] = rng.integers(4, size=(4, n_stations))  # so that some are equal
    return rows


@given(st.integers(0, 1000), st.integers(1, 9))
def test_a_shortlist_has_the_best_allowed_stations_and_the_first_of_equals(seed, n_stations):
    rows = observations(seed, n_stations)
    for seen, stations, features in zip(rows, *SMALL.shortlisted(rows), strict=True):
        best = sorted(np.flatnonzero(seen[:, 1]), key=lambda station: seen[station, 3])[:3]
        assert stations.tolist() == best + [NOBODY] * (3 - len(best))
        expected = np.zeros((3, 5), np.float32)
        expected[: len(best)] = seen[best] * [1, 1, 0, 1, 1]
        assert np.array_equal(features, expected)


@given(st.integers(0, 1000), st.integers(1, 9))
def test_the_compiled_scores_are_the_modules(seed, n_stations):
    rows, module = observations(seed, n_stations), random_module(SMALL)
    expected = module(torch.from_numpy(rows).flatten(1)).detach().numpy()
    np.testing.assert_allclose(SMALL.forward(arrays_of(module))(rows), expected, atol=1e-5)


def test_stations_off_the_shortlist_change_no_score():
    forward = SMALL.forward(arrays_of(random_module(SMALL)))
    near, far = observations(0, 3), observations(1, 50)
    near[..., 1] = 1
    far[..., 3] += 10
    scores = forward(np.concatenate([far, near], axis=1))
    assert np.array_equal(scores[:, 50:], forward(near))
    assert (scores[:, :50] == MASKED).all()


def test_a_saved_agent_plays_as_its_module_did(tmp_path):
    env = gym.make("FemtoAssocTraffic-v0", preset="hetnet", n_files=50, **EXTENDED)
    task = env.unwrapped.task
    agent = agents.Agent.from_training(random_module(Shortlist.for_task(task, 8, 1)), [task])
    save(agent, tmp_path)
    loaded = agents.load(tmp_path)
    assert loaded.policy.architecture == agent.policy.architecture
    observation, _ = env.reset(seed=0)
    for _ in range(49):
        action, _ = loaded.predict(observation)
        assert action == agent.predict(observation)[0]
        observation, *_ = env.step(action)


def test_a_problem_without_hints_is_refused_by_name():
    with pytest.raises(InputError, match="FemtoAssoc-v0 gives no hints"):
        Shortlist.for_task(problem_named("offline")(), 8, 1)


def learner_on(steps, **settings):
    torch.manual_seed(0)
    task = problem_named("traffic").from_arguments(EXTENDED | settings)
    return LEARNERS["shortlist-ppo"](TrainingPlan("shortlist-ppo", (task,), steps, 16, 1, None))


def delay_ratio(learner, **settings):
    task = problem_named("traffic").from_arguments(EXTENDED | settings)
    agent = agents.Agent.from_training(learner.network, [task])
    table = baselines.compare(["strongest", agent], env="traffic", episodes=6, **settings)
    delays = table.groupby("policy").mean_delay.mean()
    return delays["agent"] / delays["strongest"]


def test_a_policy_that_loses_to_the_rule_is_drawn_back_to_it(monkeypatch):
    settings = {"idle_power": 0.3, "n_files": 150}
    monkeypatch.setattr(shortlist_ppo, "ppo_loss", lambda *_: 0)  # so that the pull acts alone
    learner = learner_on(40_000, **settings)
    with torch.no_grad():
        learner.network.score.weight[0, 0] = 0.5  # it now prefers weak links
    assert delay_ratio(learner, **settings) > 2
    learner.learn(0, 30_000, np.random.default_rng(0))
    assert delay_ratio(learner, **settings) < 1.2


@pytest.mark.slow
def test_the_learner_beats_the_strongest_cell_under_full_interference():
    settings = {"interference": "full", "load": 0.6, "n_files": 400}
    learner = learner_on(300_000, **settings)
    learner.learn(0, 300_000, np.random.default_rng(0))
    assert delay_ratio(learner, **settings) < 0.85
