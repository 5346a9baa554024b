"""The networks find features by name, and take their head from the problem's kind of action."""

import importlib
import json
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

import agents
import baselines
from agents.architecture import MASKED
from agents.learners import LEARNERS
from agents.learners.base import TrainingPlan
from agents.registry import architecture_type
from agents.runs.settings import RunSettings
from agents.runs.trainer import run_training
from agents.sb3_policies import StationSetQPolicy
from agents.storage import save
from baselines import catalogue, presentation
from baselines.policies.names import BUILT_IN
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Measure
from femto_gym.core.training import FeatureRoles, Training
from tests.agents.own_models import Neutral
from tests.support import ROOT, SAMPLES

MODULE = "tests.agents.own_problems"
EXCESS, DEMAND, LAST, WORKS = range(4)


@pytest.fixture(autouse=True)
def own_problems():
    registries = [
        PROBLEMS,
        BUILT_IN,
        catalogue.CATALOGUES,
        presentation.PRESENTATIONS,
        gym.registry,
    ]
    before = [dict(each) for each in registries]
    importlib.import_module(MODULE)
    yield
    del sys.modules[MODULE]
    for registry, content in zip(registries, before, strict=True):
        registry.clear()
        registry.update(content)


def random_module(env):
    task = problem_named(env)()
    torch.manual_seed(0)
    module = architecture_type(task).for_task(task, 8, 1).new_module()
    torch.nn.init.normal_(module.score.weight)
    return task, module


def some_rows(task):
    """(envs, stations, features), after a random step."""
    envs = gym.make_vec(task.env_id, 20)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    return envs.step(envs.action_space.sample())[0].reshape(20, -1, 4)


def plain_scores(module, rows, pooling):
    weights = {name: tensor.double().numpy() for name, tensor in module.state_dict().items()}

    def layer(name, inputs):
        return inputs @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    hidden = layer("embed", rows).clip(0)
    shares = (pooling**2 / (pooling**2).sum(axis=1, keepdims=True))[..., None]
    summary = np.hstack([hidden.mean(axis=1), (shares * hidden).sum(axis=1)])
    hidden += (layer("own.0", hidden) + layer("pooled.0", summary)[:, None]).clip(0)
    return layer("score", hidden)[..., 0]


@pytest.mark.parametrize("env", ["picks", "dials", "switches"])
def test_the_named_features_have_their_roles_through_saving_and_loading(env, tmp_path):
    task, module = random_module(env)
    rows = some_rows(task)
    works, last = rows[..., WORKS] > 0, rows[..., LAST]
    scores = plain_scores(module, rows, np.ones_like(last) if env == "dials" else rows[..., DEMAND])
    if env == "picks":
        outputs = np.where(works, scores, MASKED)
        actions = outputs.argmax(axis=1)
    elif env == "dials":
        outputs = last + scores / 4
        actions = outputs.clip(-1, 1)
    else:
        outputs = np.where(works, scores + (last - 0.5) / 10, MASKED)
        actions = outputs > 0
    trained = agents.Agent.from_training(module, [task])
    save(trained, tmp_path)
    loaded, through_torch = agents.load(tmp_path), agents.load(tmp_path)
    assert through_torch.policy_network.columns == module.columns
    for agent in (trained, loaded, through_torch, pickle.loads(pickle.dumps(loaded))):
        np.testing.assert_allclose(agent.policy.forward()(rows), outputs, atol=1e-4)
        np.testing.assert_allclose(agent.predict(rows.reshape(20, -1))[0], actions, atol=1e-4)
        assert task.spaces()[0].contains(agent.predict(rows[0].ravel())[0])


def test_a_stored_agent_with_columns_and_flags_opens():
    agent = agents.load(SAMPLES / "agent-v3-flags")  # its logit is the feature "excess", if above 0
    rows = np.float32([[1, 0, 0, 3], [1, 0, 0, 0], [0, 0, 0, 3], [0, 0, 1, 3]])
    assert agent.predict(rows.ravel())[0].tolist() == [1, 0, 0, 1]


def test_an_earlier_release_cannot_misread_the_columns(tmp_path):
    save(agents.Agent(random_module("picks")[1], "Picks-v0"), tmp_path)
    stored = json.loads((tmp_path / "agent.json").read_text())
    assert (stored["format_version"], stored["columns"]["mask"]) == (3, WORKS)


def test_drawn_flags_follow_the_sigmoid_of_their_logits():
    task, module = random_module("switches")
    observation = some_rows(task)[0].ravel()
    agent, rng = agents.Agent(module, task.env_id), np.random.default_rng(0)
    flags, _ = agent.predict(np.tile(observation, (4000, 1)), deterministic=False, rng=rng)
    chances = module(torch.from_numpy(observation)[None])[0].sigmoid().detach()
    assert flags.mean(axis=0) == pytest.approx(chances.numpy(), abs=0.03)


@pytest.mark.parametrize(
    ("env", "roles", "cause"),
    [
        ("picks", FeatureRoles(), "'allowed' as its mask"),
        ("picks", FeatureRoles("works", None, None, "last"), "last_action feature has no use"),
        ("dials", FeatureRoles("works", None, None), "mask feature has no use"),
    ],
)
def test_a_role_that_cannot_be_filled_is_refused(env, roles, cause, monkeypatch):
    monkeypatch.setattr(problem_named(env), "training", Training(features=roles))
    with pytest.raises(InputError, match=cause):
        random_module(env)


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "steps"), [("es", 400_000), ("ppo", 24_000)])
def test_flags_are_learned(algo, steps, tmp_path):
    values = {"env": "switches", "algo": algo, "steps": steps, "checkpoint_every": steps}
    run_training(RunSettings.from_dict(values | {"width": 8, "depth": 1}), tmp_path)
    table = baselines.compare([agents.load(tmp_path)], episodes=20, env="switches")
    assert table.cost.mean() < 1.1  # the best is 1, and all off costs 1.42
    code = f"""
import sys; sys.modules["torch"] = None
import agents, baselines, {MODULE}
print(baselines.compare([agents.load(sys.argv[1])], episodes=20, env="switches").cost.mean())
"""
    said = subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=ROOT)
    assert float(said) == pytest.approx(table.cost.mean())


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "steps"), [("es", 400_000), ("ppo", 24_000)])
def test_a_network_of_ones_own_learns_flags(algo, steps):
    agent = agents.fit(
        env="switches", model=Neutral, algo=algo, steps=steps, checkpoint_every=steps
    )
    assert baselines.compare([agent], episodes=20, env="switches").cost.mean() < 1.1


@pytest.mark.parametrize("seed", range(3))
def test_the_first_step_of_es_flips_some_flags_and_so_has_a_gradient(seed):
    torch.manual_seed(seed)
    learner = LEARNERS["es"](TrainingPlan("es", (problem_named("switches")(),), 10, 8, 1, None))
    learner.learn(0, 1, np.random.default_rng(seed))
    assert learner.network.score.weight.any()


@pytest.mark.filterwarnings("ignore:invalid value encountered in log")
@pytest.mark.parametrize("algo", ["es", "group-ppo"])
@pytest.mark.parametrize(
    ("member", "value", "cause"),
    [
        ("measures", {"gain": Measure("Gain", more_is_better=True)}, "more gain is better"),
        (
            "training",
            Training(features=FeatureRoles("works", None, None), loss=np.negative),
            "loss that is not a positive",
        ),
    ],
)
def test_values_that_are_no_loss_are_refused(algo, member, value, cause, monkeypatch):
    monkeypatch.setattr(problem := problem_named("picks"), member, value)
    learner = LEARNERS[algo](TrainingPlan(algo, (problem(),), 1, 4, 1, None))
    with pytest.raises(InputError, match=cause):
        learner.learn(0, 1, np.random.default_rng(0))


@pytest.mark.parametrize("env", ["dials", "switches"])
@pytest.mark.parametrize("algo", ["group-ppo", "maskable-ppo", "dqn", "imitation"])
def test_a_learner_of_stations_refuses_other_actions(env, algo):
    task = problem_named(env)()
    cause = f"{algo} picks stations, but {task.env_id} takes {task.action_kind.description}"
    with pytest.raises(InputError, match=cause):
        LEARNERS[algo](TrainingPlan(algo, (task,), 1, 4, 1, None))


def test_the_policies_of_stations_refuse_flags():
    with pytest.raises(InputError, match="takes a flag for each station"):
        MaskablePPO(agents.MaskableStationSetPolicy, gym.make("Switches-v0"))
    action_space, observation_space = problem_named("switches")().spaces()
    with pytest.raises(InputError, match="takes a flag for each station"):
        StationSetQPolicy(observation_space, action_space, lambda _: 0.1)


@pytest.mark.parametrize(
    ("algorithm", "policy", "env_id"),
    [
        (PPO, agents.StationSetPolicy, "Switches-v0"),
        (PPO, agents.StationSetPolicy, "Picks-v0"),
        (DQN, StationSetQPolicy, "Picks-v0"),
    ],
)
def test_a_reloaded_model_never_takes_a_masked_station(algorithm, policy, env_id, tmp_path):
    algorithm(policy, gym.make(env_id), policy_kwargs={"width": 4}, seed=0).save(tmp_path / "model")
    model, rows = algorithm.load(tmp_path / "model"), some_rows(problem_named(env_id)())
    actions, _ = model.predict(rows.reshape(20, -1), deterministic=algorithm is DQN)
    taken = actions > 0 if actions.ndim == 2 else np.eye(6, dtype=bool)[actions]
    assert taken.any()
    assert rows[taken, WORKS].all()
    assert not rows[..., WORKS].all()
