"""Rules, functions and models on arriving files, and their tables."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import agents
import baselines
from baselines.problems.traffic import rules
from baselines.summary import half_width
from benchmarks.traffic_batch import HETNET, Batch
from femto_gym import Arrivals, InputError, Scenario
from tests.support import TRAFFIC, WORKED_FILES, WORKED_NETWORK

WORKED = {"env": "traffic", "networks": [WORKED_NETWORK], "arrivals": WORKED_FILES}
RULES = ["strongest", "range-expansion", "best-share", "alpha", "least-harm", "least-delay"]
RULES += ["least-cost"]
PLAIN = {"all_on": 1, "sharing": 1, "harm": 0, "spill": 0, "home": 0, "busy": 0, "small": 0}
FREE = {"all_on": 1, "sharing": 1, "harm": 0, "spill": 0, "home": 0, "busy": 0, "idle": 0}


def first(state):
    return 0


def test_the_worked_example_gives_its_delays_bound_and_ratio():
    table = baselines.compare([first], measures={"last": lambda files: files.delays[2]}, **WORKED)
    delay, strongest = (0.147727 + 0.273451 + 0.197727) / 3, (0.17604 + 0.298665 + 0.233619) / 3
    bound = (4 / 44 + 4 / 37.9783 + 4 / 44) / 3
    row = table.loc[0, ["mean_delay", "strongest_delay", "lower_bound", "gap", "last"]]
    expected = [delay, strongest, bound, delay / bound - 1, 0.197727]
    assert row.tolist() == pytest.approx(expected, rel=1e-5)
    assert baselines.summarise(table).delay_ratio[0] == pytest.approx(delay / strongest, rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "arguments", "station"),
    [
        (rules.strongest, {}, 0),
        (rules.range_expansion, {"bias_db": 2.9}, 0),
        (rules.range_expansion, {"bias_db": 3.1}, 1),
        (rules.best_share, {}, 1),  # 9 / 3 against 4
        (rules.alpha_optimal, {"alpha": 0.9}, 0),  # 4 × 0.5^alpha against 2
        (rules.alpha_optimal, {"alpha": 1.1}, 1),
        (rules.least_harm, {"a": 1, "b": 1, "c": 0.4}, 1),  # 3 against 4 / 2^c
        (rules.least_harm, {"a": 1, "b": 1, "c": 0.5}, 0),
        (rules.least_delay, PLAIN | {"harm": 1.9}, 1),  # 2 + 3 against 4 + harm / 2
        (rules.least_delay, PLAIN | {"harm": 2.1}, 0),
        (rules.least_delay, PLAIN | {"small": 0.22}, 1),  # ln(5 / 4) is 0.223
        (rules.least_delay, PLAIN | {"small": 0.23}, 0),
        (rules.least_delay, PLAIN | {"busy": -0.46}, 0),
        (rules.least_delay, PLAIN | {"spill": 0.32, "home": 1}, 1),  # against spill × ln 2
        (rules.least_delay, PLAIN | {"spill": 0.33}, 0),
    ],
)
def test_each_rule_changes_its_mind_where_its_formula_does(rule, arguments, station):
    env = gym.make(TRAFFIC, n_stations=3)
    env.reset(seed=0)
    values = {
        "allowed": [True, True, False],
        "received_dbm": [-70, -73, -50],
        "rate_now": [9, 4, 99],
        "rate_all_on": [4, 2, 99],
        "files": [2, 0, 0],
        "work_s": [3, 0, 0],
        "busy_share": [0.5, 0, 0],
        "harm": [0, 1, 0],
        "harm_s": [0, 0.5, 0],
        "home_share": [1, 1, 1],
        "spill": [0.48, 0.98, 0],
    }
    state = replace(env.decision_state, bits=8, **{k: np.array(v) for k, v in values.items()})
    assert rule(state, **arguments) == station


@pytest.mark.parametrize(
    ("idle_power", "arguments", "station"),
    [
        (0, {"density": 0.99}, 1),  # half the delay against a price of density × ln(4 / 2)
        (0, {"density": 1.01}, 0),
        (0, {"busy": 1.38}, 1),  # ln 2 is 0.693, against busy / 2
        (0, {"busy": 1.39}, 0),
        (1 / 16, {"idle": 2.77}, 1),  # against idle / 4
        (1 / 16, {"idle": 2.78}, 0),
        (0, {"idle": 99}, 1),
        (1, {"idle": 99, "spill": 99}, 1),
        (1 / 16, {"spill": 1.99}, 1),  # against spill / 2 × ln 2
        (1 / 16, {"spill": 2.01}, 0),
    ],
)
def test_least_cost_takes_a_link_10_db_weaker_until_its_price_outweighs_the_delay(
    idle_power, arguments, station
):
    env = gym.make(TRAFFIC, n_stations=5)
    env.reset(seed=0)
    values = {
        "allowed": [True, True, True, True, False],
        "received_dbm": [-70, -80, -80, -80, -np.inf],
        "rate_all_on": [2, 4, 0.1, 0.1, 0],
        "busy_share": [0.9, 0.5, 0, 0, 0],
        "spill": [0.48, 0.98, 1, 1, 0],
    }
    arrays = {name: np.array(value) for name, value in values.items()}
    state = replace(env.decision_state, idle_power=idle_power, **arrays)
    assert rules.least_cost(state, **FREE | {"density": 0} | arguments) == station


def test_least_cost_still_gains_under_an_idle_power_that_ruins_least_delay():
    batch = Batch.of_seed(7, 20, idle_power=0.01, n_files=1000)
    names = ("least-cost", "strongest", "least-delay")
    ours, strongest, ruined = (batch.play(name)["mean_delay"].mean() for name in names)
    assert ours < strongest < ruined


def test_compare_the_env_and_the_benchmarks_batch_agree():
    table = baselines.compare(RULES, env="traffic", episodes=3, seed=5, n_files=40)
    delays = table.groupby("policy").mean_delay.agg(list)
    batch = Batch.of_seed(5, 3, n_files=40)
    for name in RULES:
        assert batch.play(name)["mean_delay"] == pytest.approx(delays[name])
    env = gym.make(TRAFFIC, n_files=40)
    policy, (observation, _) = baselines.make_policy("least-harm", env), env.reset(seed=5)
    for _ in range(40):
        observation, *_, info = env.step(policy.predict(observation)[0])
    assert info["mean_delay"] == delays["least-harm"][0]
    assert (table.gap >= 0).all()


def test_a_rule_plays_a_batch_through_its_autoresets():
    envs = gym.make_vec(TRAFFIC, 2, network=WORKED_NETWORK, arrivals=WORKED_FILES)
    policy, (observations, _) = baselines.make_policy("strongest", envs), envs.reset()
    for _ in range(7):
        observations, *_, info = envs.step(policy.predict(observations)[0])
    assert info["mean_delay"] == pytest.approx([0.236108] * 2, abs=1e-6)


@pytest.mark.parametrize(("count", "settings", "most"), [(100, {}, 0.68), (20, HETNET, 0.8)])
def test_the_shipped_agent_shortens_the_delay_on_any_number_of_stations(count, settings, most):
    batch = Batch.of_seed(7, count, **settings)
    ours, theirs = (batch.play(name)["mean_delay"] for name in ("pretrained-traffic", "strongest"))
    assert ours.mean() < most * theirs.mean()


@pytest.mark.parametrize(
    ("count", "settings", "most"),
    [
        (100, {}, 0.68),
        (30, {"idle_power": 0.01}, 0.9),
        (3, {"preset": "inh", "n_files": 1500}, 0.9),
        (2, {"deployment": "clustered", "n_stations": 90, "n_users": 300, "n_files": 2500}, 1),
    ],
)
def test_the_second_agent_gains_where_the_first_collapses_too(count, settings, most):
    batch = Batch.of_seed(7, count, **settings)
    ours = batch.play("pretrained-traffic-2")["mean_delay"]
    assert ours.mean() < most * batch.play("strongest")["mean_delay"].mean()


def test_a_network_with_the_same_files_is_one_sample():
    def samples(**arguments):
        summary = baselines.summarise(baselines.compare([first], episodes=3, **WORKED | arguments))
        return summary.networks[0], summary.episodes[0]

    assert samples() == (1, 3)
    assert samples(arrivals=[WORKED_FILES, Arrivals([0], [1], 1e6)]) == (2, 6)
    assert samples(arrivals=None, n_files=3) == (3, 3)


def test_the_ratio_is_of_the_means_with_the_delta_methods_interval():
    table = baselines.compare(["best-share"], env="traffic", episodes=6, n_files=30)
    ours, theirs = table.mean_delay, table.strongest_delay
    ratio = ours.sum() / theirs.sum()
    expected = [ratio, half_width(ours - ratio * theirs) / theirs.mean()]
    summary = baselines.summarise(table)
    assert [summary.delay_ratio[0], summary.delay_ratio_ci[0]] == pytest.approx(expected)


def test_a_model_plays_in_its_wrappers():
    class Reversed(gym.ActionWrapper):
        def action(self, action):
            return 1 - action

    class Last:
        def predict(self, observation):
            return 1, None

    table = baselines.compare([first, baselines.wrapped(Last(), Reversed)], **WORKED)
    assert table.mean_delay[0] == table.mean_delay[1]


@pytest.mark.parametrize(
    ("policy", "arguments", "message"),
    [
        (lambda state: 1, {"candidate_db": 5}, "station 1 for user 0, who may take only 0"),
        (lambda state: -1, {}, "station -1"),
        (lambda state: 0.0, {}, "float, not a station"),
        ("sf", {}, "policy for the offline"),
        ("alpha:alpha=high", {}, "alpha must be a"),
        (agents.load("pretrained"), {}, "set env to offline"),
        (first, {"order": "random"}, "order is a setting of"),
        (first, {"arrivals": [WORKED_FILES] * 3, "networks": [WORKED_NETWORK] * 2}, "3 entries"),
        (first, {"networks": [Scenario(n_users=1).sample(0)]}, "for user 1"),
    ],
)
def test_what_cannot_be_played_is_refused(policy, arguments, message):
    with pytest.raises(InputError, match=message):
        baselines.compare([policy], **WORKED | arguments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", [rules.least_delay, rules.least_cost])
def test_a_link_without_a_rate_is_avoided_whatever_the_weights(rule):
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=WORKED_FILES, rate="lte")
    env.reset(seed=0)
    state = env.unwrapped.decision_state
    assert state.rate_all_on[1] == 0 < state.rate_expected[1]  # -10 dB beside station 0
    assert rule(state, all_on=1.4) == 0
