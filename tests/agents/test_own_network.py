"""`agents.fit`, and networks of the user's own under every learner."""

import json
import random
import sys
from functools import partial

import gymnasium
import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
import baselines
from agents.flat import count_stations, flat_graphs
from agents.tensor_file import read_tensors
from femto_gym import InputError, Scenario, TrafficTask
from tests.agents.own_models import (
    Awkward,
    InAList,
    Lazy,
    Least,
    Messages,
    Neutral,
    Plain,
    Unregistered,
    returning,
)
from train.cli import main

SMALL = {"n_users": 8, "n_stations": 3}
TRAFFIC = {"env": "traffic", "n_files": 30}
GRAPH = TRAFFIC | {"observation": "graph"}
fit = partial(agents.fit, verbose=False)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agents.runs.validation._MOST_NETWORKS", 2)
    monkeypatch.setattr("agents.runs.validation._ENOUGH_NETWORKS", 2)
    monkeypatch.setattr("agents.learners.rollouts.LINKS_PER_BATCH", 400)
    monkeypatch.setattr("agents.learners.rollouts.STEPS_PER_BATCH", 200)
    monkeypatch.setattr("agents.learners.evolution.PAIRS", 2)
    monkeypatch.setattr("agents.learners.evolution.MOST_EPISODES", 2)


def checkpoint(folder):
    return read_tensors(folder / "checkpoint.safetensors", "checkpoint")[0]


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], name, strict=True)


def test_fit_and_the_command_train_the_same_weights(tmp_path):
    fit(**TRAFFIC, mix={"load": (0.3, 0.5)}, steps=400, seed=3, width=8, out="function")
    command = "train --env traffic --set n_files=30 --mix load=0.3,0.5 --steps 400 --seed 3"
    main([*command.split(), "--width", "8", "--out", "command"])
    assert_same(checkpoint(tmp_path / "function"), checkpoint(tmp_path / "command"))


def test_fit_without_a_folder_leaves_no_file_and_no_generator_changed(tmp_path, capsys):
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002

    before, calls = states(), []
    agent = agents.fit(model=Plain, steps=100, progress=lambda *done: calls.append(done), **SMALL)
    assert (agent.name, calls) == ("Plain", [(0, 100), (100, 100)])
    assert "0 of 100 steps: validation gap" in capsys.readouterr().err
    assert states() == before
    assert not list(tmp_path.iterdir())
    assert isinstance(agent.policy_network.model, Plain)


def test_fit_takes_a_recipe_and_the_problem_of_another_run(tmp_path):
    recipe = 'env = "traffic"\nmodel = "tests.agents.own_models:Plain"\n[problem]\nn_files = 30'
    (tmp_path / "recipe.toml").write_text(recipe)
    fit(config="recipe.toml", steps=0, load=0.2, out="first")
    agent = fit(like="first", steps=0)
    assert agent.policy.architecture.kind == "station-set"
    record = agent.training_record()
    assert (record.only_value("n_files"), record.only_value("load")) == (30, 0.2)


@pytest.mark.parametrize("observation", ["stations", "graph"])
def test_a_model_that_ranks_by_power_plays_as_strongest_does(observation):
    names = TrafficTask(observation=observation).feature_names
    model = partial(Least, column=names.index("power_below"))
    problem = TRAFFIC | {"access": "closed"}  # where the strongest station is often masked
    agent = fit(**problem, observation=observation, model=model, steps=0, out="run")
    table = baselines.compare({"ours": agent, "rule": "strongest"}, **problem, episodes=3)
    delays = table.pivot(index="episode", columns="policy", values="mean_delay")
    np.testing.assert_allclose(delays.ours, delays.rule)
    assert pd.read_csv("run/progress.csv").validation_ratio[0] == pytest.approx(1)


def test_masks_hold_against_a_model_that_prefers_masked_stations():
    agent = fit(model=partial(Least, column=0), access="closed", steps=0)
    network = Scenario(access="closed").sample(0)
    assert np.isfinite([agent.solve(network, search).makespan for search in (0, 4)]).all()


def test_the_model_gets_a_graph_as_the_env_gives_it():
    agent = fit(**GRAPH, model=Messages, steps=0)
    envs = gymnasium.make_vec("FemtoAssocTraffic-v0", 20, observation="graph", n_stations=9)
    graphs, info = envs.reset(seed=0)
    module = agent.policy_network.model
    scores = module(torch.tensor(graphs["stations"]), torch.tensor(graphs["edges"]))[..., 0]
    allowed = info["action_mask"]
    played = agent.policy.forward()(flat_graphs(graphs))
    np.testing.assert_allclose(played[allowed], scores.detach()[allowed], 1e-5)
    assert played[~allowed].max() < played[allowed].min()
    assert agent.predict(graphs)[0].shape == (20,)
    assert agent.predict({key: part[0] for key, part in graphs.items()})[0].shape == ()
    with pytest.raises(InputError, match='takes observation="graph"'):
        agent.predict(graphs["stations"])


def test_a_named_agent_steps_an_env_of_graphs():
    agent = fit(**GRAPH, model=Messages, steps=0, out="run")
    env = gymnasium.make("FemtoAssocTraffic-v0", observation="graph")
    policy = baselines.make_policy("run:model=tests.agents.own_models:Messages", env)
    graph, _ = env.reset(seed=0)
    assert policy.predict(graph)[0] == agent.predict(graph)[0]


@settings(derandomize=True, max_examples=50)
@given(st.integers(1, 2000), st.integers(1, 40), st.integers(0, 9))
def test_a_vectors_length_tells_its_stations(n, n_features, n_edge_features):
    length = n * n_features + n * n * n_edge_features
    assert count_stations(length, n_features, n_edge_features) == n


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "model", "problem"),
    [
        ("group-ppo", Awkward, SMALL),
        ("group-ppo", Lazy, {"access": "closed", "n_users": 8}),
        ("group-ppo", Messages, GRAPH | {"mix": {"n_stations": [3, 5]}}),
        ("group-ppo", Plain, SMALL | {"env": "mobile", "n_frames": 3}),
        ("group-ppo", Plain, SMALL | {"env": "online"}),
        ("es", Awkward, SMALL | {"env": "offsets", "n_frames": 5}),
        ("es", Messages, GRAPH),
        ("a2c", Awkward, SMALL),
        ("a2c", Plain, SMALL | {"env": "offsets", "n_frames": 5}),
        ("a2c", Messages, GRAPH),
        pytest.param("ppo", Awkward, SMALL, marks=pytest.mark.slow),
        pytest.param("maskable-ppo", Messages, GRAPH, marks=pytest.mark.slow),
        pytest.param("dqn", Awkward, SMALL, marks=pytest.mark.slow),
        pytest.param("dqn", Messages, GRAPH, marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore:the untrained model")
def test_a_resumed_run_equals_an_unbroken_one(algo, model, problem, tmp_path):
    every = 2048 if algo in ("ppo", "maskable-ppo", "dqn") else 256
    run = {
        "algo": algo,
        "model": model,
        "steps": 2 * every + 1,
        "checkpoint_every": every,
        **problem,
    }

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    fit(**run | {"steps": 0}, out="untrained")
    fit(**run, out="unbroken")
    with pytest.raises(KeyboardInterrupt):
        fit(**run, out="broken", progress=interrupt)
    halfway = checkpoint(tmp_path / "broken")
    agent = fit(model=model, out="broken", resume=True)

    last, first = checkpoint(tmp_path / "broken"), checkpoint(tmp_path / "untrained")
    assert_same(last, checkpoint(tmp_path / "unbroken"))
    learned = [name for name in last if name.startswith("learner/weights") and "model." in name]
    assert any((last[name] != halfway[name]).any() for name in learned)
    for name in learned:
        if name.endswith(("frozen", "projection", "kept")):
            np.testing.assert_array_equal(last[name], first[name])
        if name.endswith("num_batches_tracked") and algo != "es" and "target" not in name:
            assert last[name] > 0
    best = {name[5:]: array for name, array in last.items() if name.startswith("best/")}
    assert_same(agent.policy.weights().arrays, best)
    assert list((tmp_path / "broken" / "tensorboard").iterdir())


def test_dropout_is_off_in_play_and_a_run_can_start_from_another():
    first = fit(model=Awkward, steps=300, out="first", **SMALL)
    second = fit(model=Awkward, steps=0, seed=1, start_from="first", **SMALL)
    rows = np.random.default_rng(0).random((4, 3, first.policy.architecture.n_features), np.float32)
    second.policy_network.train()
    np.testing.assert_array_equal(first.policy.forward()(rows), second.policy.forward()(rows))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": returning(lambda s, x: s.mT)}, r"a tensor of \(4, 3\), and not \(3, 4\)"),
        ({"model": returning(lambda s, x: s.sum(1))}, r"and not \(4,\)"),
        ({"model": returning(lambda s, x: (s, s))}, "and not a tuple"),
        ({"model": returning(lambda s, x: s * torch.nan)}, "NaN or infinite"),
        ({"model": returning(lambda s, x: s.detach())}, "no gradient"),
        ({"model": returning(lambda s, x: (0 * s).sqrt())}, "the gradient of layers.0.weight"),
        ({"model": returning(lambda s, x: s @ s)}, r"fails on an input of \(batch, 3, "),
        ({"model": InAList}, "no parameters to train"),
        ({"model": Unregistered}, "register_buffer"),
        ({"model": lambda n: Plain(n).bfloat16()}, "is torch.bfloat16"),
        ({"model": lambda n: n}, "must give a torch.nn.Module"),
        ({"model": Plain(3)}, "built already"),
        ({"model": "Plain"}, "module:Class"),
        ({"model": "nowhere:Plain"}, "cannot be imported"),
        ({"model": Messages}, r"cannot be built from \(n_features\)"),
        ({"model": Plain, "width": 8}, "width sizes femto-gym's own networks"),
        ({"model": Plain, "algo": "imitation"}, "imitation trains only its own network"),
        ({"model": Plain, "algo": "shortlist-ppo"}, "shortlist-ppo trains only its own"),
        ({"model": Plain, "start_from": "pretrained"}, "takes no model"),
        ({"model": Lazy, "n_stations": None, "mix": {"n_stations": [6, 7]}}, r"\(batch, 7, "),
        (GRAPH, "needs a network of your own"),
        ({"device": "cuda:99"}, "there is no device cuda:99"),
        ({"n_usres": 3}, "n_users"),
        ({"mix": ["load"]}, "mix must be a dict"),
    ],
)
def test_a_mistake_gets_one_message_and_no_folder(arguments, message, tmp_path):
    arguments = {name: value for name, value in (SMALL | arguments).items() if value is not None}
    with pytest.raises(InputError, match=message):
        fit(**arguments, steps=100, out="run")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s, x: torch.nn.functional.dropout(s), "random numbers in eval mode"),
        (lambda s, x: s.softmax(0), "other observations in the batch"),
    ],
)
def test_a_model_that_would_not_play_as_it_trains_is_warned_of(function, message):
    with pytest.warns(UserWarning, match=message):
        fit(model=returning(function), steps=0, **SMALL)


def test_first_scores_that_would_pin_the_offsets_are_warned_of(recwarn):
    offsets = SMALL | {"env": "offsets", "n_frames": 5, "steps": 0}
    fit(model=Neutral, **offsets)
    assert not [each for each in recwarn if "untrained" in str(each.message)]
    with pytest.warns(UserWarning, match="start its last layer at zero"):
        fit(model=returning(lambda s, x: s + 2), **offsets)


def test_a_score_that_turns_nan_later_is_never_played():
    agent = fit(model=returning(lambda s, x: s / (5 - x.shape[1]) * 0), steps=0, **SMALL)
    with pytest.raises(InputError, match="NaN"):
        agent.solve(Scenario(n_stations=5).sample(0))


def test_loading_needs_the_model_and_never_imports_it(tmp_path):
    (tmp_path / "unasked.py").write_text("from tests.agents.own_models import Plain as Net")
    fit(model="unasked:Net", steps=0, out="run", **SMALL)
    del sys.modules["unasked"]
    assert json.loads((tmp_path / "run/agent.json").read_text())["model"]["name"] == "unasked:Net"
    with pytest.raises(InputError, match=r"agents.load\('run', model=Net\)"):
        agents.load("run")
    for arguments in ({"out": "run", "resume": True}, {"config": "run/run.json"}):
        with pytest.raises(InputError, match="--model unasked:Net, or model=Net"):
            fit(**arguments)
    fit(like="run", steps=0)
    assert "unasked" not in sys.modules
    assert agents.load("run", model=Plain).name == "run"
    with (
        pytest.warns(UserWarning, match="is not the one that run was trained with"),
        pytest.raises(InputError, match=r"layers.0.weight is \(8, \d+\) here, and \(9, "),
    ):
        agents.load("run", model=partial(Plain, width=9))
