"""docs/how-to/problem.md, followed as a user would follow it."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
import femto_gym
from tests.support import ROOT, TRAFFIC, WORKED_FILES, WORKED_NETWORK, play
from train.cli import main

PAGE = (ROOT / "docs" / "how-to" / "problem.md").read_text(encoding="utf-8")
NETWORK = replace(WORKED_NETWORK, is_macro=[True, False])
WORKED = {"arrivals": WORKED_FILES, "idle_power": 0.1}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def run(commands):
    for command in commands.splitlines():
        assert main(shlex.split(command)[1:]) == 0


@pytest.fixture(autouse=True)
def metered(install):
    (source,) = blocks("python")
    return install("metered", source)


def test_the_file_uses_public_names_alone():
    (source,) = blocks("python")
    assert not re.search(r"from (femto_gym|baselines)|\._[a-z]", source)
    for package in (femto_gym, baselines):
        assert set(re.findall(rf"{package.__name__}\.(\w+)", source)) <= set(package.__all__)


def test_the_env_is_the_traffic_env_with_a_price_for_the_small_cells():
    env = gym.make("Metered-v0", n_files=20, price_s=0.25)
    check_env(env, skip_render_check=True)
    seen, rewards, infos = play(env, lambda _, info: info["action_mask"].nonzero()[0][-1], seed=3)
    stations = np.array([info["action_mask"].nonzero()[0][-1] for info in infos[:-1]])
    choices = iter(stations)
    plain = play(gym.make(TRAFFIC, n_files=20), lambda *_: next(choices), seed=3)
    prices = 0.25 * (stations > 0)
    assert prices.any()
    assert rewards == pytest.approx(plain[1] - prices)
    assert infos[-1]["cost"] == pytest.approx(plain[2][-1]["mean_delay"] + prices.mean())
    assert seen[0].reshape(6, -1)[:, -1].tolist() == [0] + [0.25] * 5


def test_the_traffic_envs_settings_apply(install):
    install("rewards", "def minus_one(info): return -1")
    envs = gym.make_vec("Metered-v0", 2, reward="rewards:minus_one", network=NETWORK, **WORKED)
    envs.reset()
    assert envs.step([0, 1])[1].tolist() == [-1, -1.5]


def test_the_thrifty_rule_costs_less():
    costs = baselines.compare(["strongest", "thrifty"], env="metered", episodes=5).groupby("policy")
    assert costs.cost.mean()["thrifty"] < 0.9 * costs.cost.mean()["strongest"]


def test_it_is_compared_on_given_files():
    table = baselines.compare(["strongest"], env="metered", networks=[NETWORK], price_s=3, **WORKED)
    # The stations are 0, 1 and 0, with the delays of the traffic env's worked example.
    assert table.cost.item() == pytest.approx((0.209866 + 0.313939 + 0.250533 + 3) / 3, abs=1e-6)


@pytest.mark.slow
def test_the_trained_agent_beats_the_strongest_cell():
    run(blocks("sh")[0])
    costs = baselines.read_results("results/metered/results.csv").groupby("policy").cost.mean()
    (agent,) = costs.drop(["strongest", "thrifty"])
    assert agent < 0.75 * costs["strongest"]


@pytest.mark.slow
def test_the_sweep_runs_in_other_processes():
    Path("prices.toml").write_text(blocks("toml")[0], encoding="utf-8")
    run(blocks("sh")[1])
    rows = baselines.read_results("results/prices/results.csv").query("policy == 'strongest'")
    free, cheap, dear = rows.groupby("price_s").cost.mean()
    assert dear - free == pytest.approx(4 * (cheap - free))
    assert cheap > free
    assert Path("results/prices/plots/cost_vs_price_s.png").exists()
