"""A model plays with the action scale and the mask of its training, and its rows say so."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import baselines
from femto_gym import InputError, Network, Scenario
from train.cli import main

OFFSETS, TRAFFIC = "FemtoAssocOffsets-v0", "FemtoAssocTraffic-v0"
# Each has an env, the setting that gives its actions their meaning, a short episode and a measure.
CASES = [
    (OFFSETS, "max_offset_db", {"n_frames": 3}, "makespan"),
    (TRAFFIC, "candidate_db", {"n_files": 30}, "mean_delay"),
]


def untrained(env):
    model = PPO("MlpPolicy", env, seed=1, policy_kwargs={"net_arch": [8]})
    model.policy.action_net.weight.data *= 300  # or its offsets would all be close to 0
    return model


def reloaded(model, folder, **options):
    model.save(folder / "model")
    return PPO.load(folder / "model", **options)


def by_hand(model, env):
    """Episode 0 of a comparison is that of `reset(seed=0)`."""
    (observation, _), infos, over = env.reset(seed=0), [], False
    while not over:
        action, _ = model.predict(observation, deterministic=True)
        observation, _, terminated, truncated, info = env.step(action)
        infos.append(info)
        over = terminated or truncated
    return infos


def row_of(policy, env, **settings):
    return baselines.compare([policy], env=env, episodes=1, **settings).iloc[0]


@pytest.mark.parametrize(("env", "name", "short", "measure"), CASES)
@pytest.mark.parametrize("own", [3, 40])
def test_a_model_keeps_its_value_unless_the_user_sets_one(env, name, short, measure, own, tmp_path):
    model = untrained(gym.make(env, **{name: own}))
    default = getattr(gym.make(env), name)
    expected = {
        value: by_hand(model, gym.make(env, **short, **{name: value}))[-1][measure]
        for value in (own, default)
    }
    assert expected[own] != pytest.approx(expected[default])
    for policy in (model, reloaded(model, tmp_path), reloaded(model, tmp_path, env=gym.make(env))):
        with pytest.warns(UserWarning, match=f"plays with the {name}={own} of its training"):
            row = row_of(policy, env, **short)
        assert (row[measure], row.outside_training) == (pytest.approx(expected[own]), "")
    with pytest.warns(UserWarning, match=f"trained with {name}={own}, but plays with"):
        row = row_of(model, env, **short, **{name: default})
    assert row[measure] == pytest.approx(expected[default])
    assert row.outside_training == f"{name}={default:g}"
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert row_of(model, env, **short, **{name: own})[measure] == pytest.approx(expected[own])


def test_a_model_without_a_record_is_warned_of_until_its_value_is_stated(tmp_path):
    model = reloaded(untrained(gym.make(OFFSETS, max_offset_db=3)), tmp_path)
    del model.observation_space.made_for["max_offset_db"]  # as earlier releases saved it
    with pytest.warns(UserWarning, match="does not show one max_offset_db"):
        row_of(model, OFFSETS, n_frames=3)
    expected = by_hand(model, gym.make(OFFSETS, n_frames=3, max_offset_db=3))[-1]["makespan"]
    with warnings.catch_warnings(action="error", category=UserWarning):
        stated = row_of(baselines.wrapped(model, max_offset_db=3), OFFSETS, n_frames=3)
    assert stated.makespan == pytest.approx(expected)
    with pytest.raises(InputError, match="candidate_db, which is no setting of FemtoAssocOffsets"):
        row_of(baselines.wrapped(model, candidate_db=3), OFFSETS)


def rescaled(env):
    return gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def upper_half(env):
    return gym.wrappers.TransformAction(env, lambda action: action + 3, gym.spaces.Discrete(3))


@pytest.mark.parametrize(
    ("env", "wrap", "short", "measure"),
    [
        (OFFSETS, rescaled, {"n_frames": 3}, "makespan"),
        (TRAFFIC, upper_half, {"n_files": 30}, "mean_delay"),
        ("FemtoAssoc-v0", upper_half, {}, "makespan"),
    ],
)
def test_a_reloaded_model_of_other_actions_needs_its_wrapper(env, wrap, short, measure, tmp_path):
    model = reloaded(untrained(wrap(gym.make(env))), tmp_path)
    for policy in (model, baselines.wrapped(model, lambda bare: bare)):
        with pytest.raises(InputError, match=r"action space.*baselines\.wrapped"):
            row_of(policy, env, **short)
    expected = by_hand(model, wrap(gym.make(env, **short)))[-1][measure]
    assert row_of(baselines.wrapped(model, wrap), env, **short)[measure] == pytest.approx(expected)


class Last:
    def predict(self, observation, action_masks=None, deterministic=True):
        return (5 if action_masks is None else len(action_masks) - 1), None


def test_the_share_of_replaced_actions_counts_the_users_that_a_station_cannot_serve():
    network = Network([[1, 1, 1, 1], [1, np.inf, np.inf, np.inf]])
    for env in ("offline", "online"):
        table = baselines.compare([Last(), "selfish"], networks=[network], env=env)
        assert table.replaced_actions.tolist() == [0.75, 0]
    later = Network([[1, 1, 1, 1], [1, 1, np.inf, 1]])
    frame_by_frame = baselines.wrapped(Last(), env="offline")
    trace = [network, network, later]
    table = baselines.compare([Last(), frame_by_frame], traces=[trace], env="mobile")
    assert table.replaced_actions.tolist() == [0.5, 0.5]


def test_the_share_of_replaced_actions_is_that_of_the_envs_own_infos(tmp_path):
    infos = by_hand(Last(), gym.make(TRAFFIC, n_files=30))
    share = np.mean([info["illegal_action"] for info in infos])
    assert 0 < share < 1
    table = baselines.compare([Last(), "strongest"], env="traffic", episodes=1, n_files=30)
    assert table.replaced_actions.tolist() == pytest.approx([share, 0])
    baselines.save_report(table, tmp_path)
    stored = baselines.read_results(tmp_path / "results.csv")
    assert stored.replaced_actions.tolist() == pytest.approx([share, 0])
    assert stored.env.tolist() == [TRAFFIC] * 2


def test_the_share_of_replaced_actions_in_an_outage_is_that_of_the_envs_own_infos():
    infos = by_hand(Last(), gym.make("FemtoAssocOutage-v0", access="closed"))
    share = np.mean([info["illegal_action"] for info in infos])
    assert share > 0
    assert row_of(Last(), "outage", access="closed").replaced_actions == pytest.approx(share)


def test_a_model_plays_with_the_observation_of_its_training(tmp_path):
    env = gym.make(TRAFFIC, n_files=30, observation="extended")
    model = untrained(env)
    expected = by_hand(model, env)[-1]["mean_delay"]

    class Bare:
        def predict(self, observation):
            return model.predict(observation, deterministic=True)

    stated = baselines.wrapped(Bare(), observation="extended")
    for policy in (model, reloaded(model, tmp_path), stated):
        assert row_of(policy, "traffic", n_files=30).mean_delay == pytest.approx(expected)
    row = row_of(Bare(), "traffic", n_files=30, observation="extended")
    assert row.mean_delay == pytest.approx(expected)
    with pytest.raises(InputError, match="trained on observation 'extended', not 'stations'"):
        row_of(model, "traffic", n_files=30, observation="stations")
    with pytest.warns(UserWarning, match="observation has no effect"):
        row_of("strongest", "traffic", n_files=30, observation="extended")


@pytest.mark.slow
def test_a_runs_agent_plays_with_the_observation_of_its_training(tmp_path):
    run = str(tmp_path / "run")
    words = ["--env", "traffic", "--set", "observation=extended", "n_files=20", "--steps", "0"]
    assert main(["train", *words, "--out", run]) == 0
    env = gym.make(TRAFFIC, n_files=20, observation="extended")
    expected = by_hand(baselines.make_policy(run, env), env)[-1]["mean_delay"]
    assert row_of(run, "traffic", n_files=20).mean_delay == pytest.approx(expected)
    with pytest.raises(InputError, match="make the env with observation='extended'"):
        baselines.make_policy(run, gym.make(TRAFFIC))
    with pytest.raises(InputError, match="make the env with observation='stations'"):
        baselines.make_policy("pretrained-traffic", env)


def test_a_shipped_agent_outside_its_training_is_noted_in_fresh_and_in_stored_rows():
    def notes(**settings):
        policies = ["strongest", "pretrained-traffic"]
        table = baselines.compare(policies, env="traffic", episodes=1, n_files=10, **settings)
        return table.outside_training.tolist()

    assert notes() == ["", ""]
    assert notes(scenario=Scenario.preset("inh")) == ["", "preset=inh"]
    with pytest.warns(UserWarning, match="trained with candidate_db=20"):
        assert notes(candidate_db=6) == ["", "candidate_db=6"]
    stored = baselines.bench("mobile-paper-v1").groupby("policy").outside_training.first()
    assert stored[stored != ""].index.tolist() == ["pretrained"]
