"""A user's problem that builds on `Task` and `Simulator` alone gets all that ours have."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agents
import baselines
from agents.runs.settings import RunSettings
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from femto_gym.core.sources import is_data
from femto_gym.core.training import Training
from tests.support import ROOT, play
from train.cli import main

ENV = "tolls:TollTask"
PICKS = (lambda tolls: tolls.min(axis=1), lambda tolls: tolls[:, 5])


@pytest.fixture(autouse=True)
def toy(install):
    return install("tolls", (ROOT / "tests" / "toy_problem.py").read_text(encoding="utf-8"))


def tolls(episode, n_jobs=5, seed=0):
    return np.random.default_rng([seed, episode]).uniform(0.01, 0.1, (n_jobs, 6))


def test_it_gets_a_single_and_a_batched_env_with_live_settings():
    env = gym.make("Tolls-v0")
    check_env(env, skip_render_check=True)
    env.n_jobs = 3
    policy = baselines.make_policy("cheapest", env)
    _, rewards, infos = play(env, lambda observation, _: policy.predict(observation)[0], seed=0)
    assert rewards == pytest.approx(-tolls(0, 3).min(axis=1))
    assert infos[-1] == {"toll": pytest.approx(-sum(rewards))}
    envs = gym.make_vec("Tolls-v0", 2, n_jobs=1)
    envs.reset(seed=0)
    assert envs.step(np.array([0, 0]))[4]["toll"] == pytest.approx(tolls(0, 2)[:, 0])
    with pytest.raises(InputError, match="n_jobs is a setting of Tolls-v0 alone"):
        gym.make("FemtoAssoc-v0", n_jobs=3)


@pytest.mark.slow
def test_it_is_compared_summed_up_and_reported():
    class Closest:
        def predict(self, observation):
            return observation.reshape(6, 3)[:, 2].argmax()

    policies = {"cheapest": "cheapest", "model": Closest(), "last": lambda state: 5}
    measures = {"cents": lambda outcome: 100 * outcome["toll"]}
    table = baselines.compare(policies, episodes=8, env="tolls", n_jobs=4, measures=measures)
    least, last = (np.array([pick(tolls(k, 4)).sum() for k in range(8)]) for pick in PICKS)
    assert table.toll.tolist() == pytest.approx(np.column_stack([least, least, last]).ravel())
    summary = baselines.summarise(table, versus="cheapest").set_index("policy")
    assert summary.gap["last"] == pytest.approx(np.mean(last / least - 1))
    assert summary.cents["model"] == pytest.approx(100 * least.mean())
    assert summary.verdict.tolist() == ["", "cannot tell", "worse"]
    baselines.save_report(table, "report")
    assert Path("report/table.md").read_text(encoding="utf-8").startswith("| Policy | Toll |")
    assert Path("report/toll.png").exists()
    with pytest.raises(InputError, match="sf is a policy for the offline"):
        baselines.compare(["sf"], env="tolls")


def test_it_may_choose_its_own_learner_and_sizes(monkeypatch):
    monkeypatch.setattr(problem_named(ENV), "training", Training("a2c", steps=400, depth=0))

    def chosen(**values):
        run = RunSettings.from_dict({"env": "tolls"} | values)
        return run.algo, run.steps, run.checkpoint_every, run.width, run.depth

    assert chosen() == ("a2c", 400, 20, 48, 0)
    assert chosen(algo="a2c", depth=1) == ("a2c", 400, 20, 48, 1)
    assert chosen(algo="ppo") == ("ppo", 300_000, 15_000, 48, 2)
    assert chosen(env="offline") == ("group-ppo", 6_000_000, 300_000, 48, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "steps"), [("ppo", "8000"), ("group-ppo", "40000"), ("es", "200000")]
)
def test_it_is_learned(algo, steps):
    assert main(["train", "--env", ENV, "--algo", algo, "--steps", steps, "--out", "run"]) == 0
    table = baselines.compare([agents.load("run")], episodes=20, env="tolls")
    assert table.gap.mean() < 0.05  # a station at random pays 1.4 more
    with pytest.raises(InputError, match="trained on tolls; set env to tolls"):
        baselines.compare([agents.load("run")])


def test_a_steps_info_may_hold_an_array(toy, monkeypatch):
    simulator = toy.TollSimulator
    monkeypatch.setattr(simulator, "step_infos", lambda _: {"loads": np.array([[1.0, 2.0]])})
    env = gym.make("Tolls-v0")
    env.reset()
    assert env.step(0)[4]["loads"].tolist() == [1, 2]


def test_an_empty_tuple_is_a_plain_setting():
    assert not is_data(())


def test_an_autoreset_keeps_an_end_that_the_simulator_flags_in_place(toy, monkeypatch):
    envs = gym.make_vec("Tolls-v0", 2, n_jobs=1, autoreset_mode="SameStep")
    simulator = toy.TollSimulator
    flags, start = np.zeros(2, dtype=bool), simulator.start
    monkeypatch.setattr(simulator, "finished", flags)
    monkeypatch.setattr(simulator, "step", lambda *_: flags.fill(True))
    monkeypatch.setattr(simulator, "start", lambda *given: (flags.fill(False), start(*given)))
    envs.reset(seed=0)
    assert envs.step(np.zeros(2, dtype=int))[2].tolist() == [True, True]


def test_a_function_that_returns_no_station_is_refused():
    with pytest.raises(InputError, match="its decision must be a station from 0 to 5, not -1"):
        baselines.compare([lambda state: -1], episodes=1, env="tolls")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"tolls", "Tolls-v0"', '"traffic", "Other-v0"', "a name of its own, not 'traffic'"),
        ('"tolls", "Tolls-v0"', '"other", "FemtoAssoc-v0"', "an env_id of its own"),
        ("@dataclass(frozen=True, kw_only=True)", "", "needs @dataclass"),
        ("(TollEnv, TollVectorEnv)", "(TollVectorEnv, TollEnv)", "must be a ProblemEnv"),
    ],
)
def test_a_slip_in_a_problems_file_is_named(install, old, new, cause):
    source = Path("tolls.py").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        install("slip", source.replace(old, new))
