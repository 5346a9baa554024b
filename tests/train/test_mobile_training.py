import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
import baselines
from agents.learners.rollouts import GROUP, batches
from agents.runs.settings import RunSettings
from agents.runs.validation import Validation
from agents.station_set import StationSetNetwork
from femto_gym import InputError, Scenario
from femto_gym.problems.mobile.task import MobileTask
from tests.support import MOBILE, assert_trained_with, brute_force, play_trace
from train.reports.results_file import read_results

SMALL = "--env mobile --users 6 --stations 3 --set n_frames=3"


def untrained(objective="makespan"):
    torch.manual_seed(0)
    network = StationSetNetwork(8, 1, len(MobileTask(objective=objective).feature_names))
    return agents.Agent(network, MOBILE, objective=objective)


@pytest.mark.parametrize("flags", ["", "--algo a2c", "--objective mean_wait --csi-error-db 2"])
def test_moving_users_train_and_compare(femto, flags):
    hint = femto(f"train {SMALL} {flags} --steps 2000 --out run").splitlines()[-1]
    assert_trained_with(f"--env mobile {flags}")
    printed = json.loads(femto(f"{hint.partition(': femto ')[2]} --episodes 2 --json"))
    rows, rules = printed["results"], printed["settings"]
    assert (rules["scenario"]["n_users"], rules["motion"]["n_frames"]) == (6, 3)
    assert rules["csi_error_db"] == (2 if "csi" in flags else 0)
    assert {row["policy"] for row in rows} == {"exact", "run"}
    assert all(row["gap"] > 0 and "handovers" in row for row in rows)


@pytest.mark.parametrize("objective", ["makespan", "proportional_fair"])
def test_an_agent_plays_frames_as_it_plays_the_env(objective):
    agent, motion = untrained(objective), {"handover_s": 0.01, "n_frames": 4, "speed_mps": 10}
    env = gym.make(MOBILE, n_users=8, objective=objective, **motion)
    env.reset(seed=3)
    frames, stations = [], []

    def choose(observation, _):
        if not frames or env.unwrapped.network is not frames[-1]:
            frames.append(env.unwrapped.network)
            stations.append({})
        stations[-1][env.unwrapped.user] = action = int(agent.predict(observation)[0])
        return action

    play_trace(env, choose, seed=3)
    assert len(frames) == 4
    for frame, chosen in zip(frames, stations, strict=True):
        assert dict(enumerate(agent.solve(frame).assignment)) == chosen


def test_a_mobile_agent_refuses_what_it_cannot_play():
    with pytest.raises(InputError, match="later frames"):
        untrained().with_search(4)
    with pytest.raises(InputError, match="serving"):
        untrained().solve(Scenario().sample(0))
    with pytest.raises(InputError, match="set env to mobile"):
        baselines.compare([untrained()], episodes=1)


def test_validation_is_to_the_frames_optima_with_free_handovers():
    values = {"env": "mobile", "scenario": {"n_users": 4, "n_stations": 2, "n_frames": 2}}
    validation, agent = Validation(RunSettings.from_dict(values).tasks()), untrained()
    ((_, (frames, _), _),) = validation._sets
    traces = [[true.network(row) for true, _ in frames] for row in range(len(validation.bounds))]
    optima = [np.mean([brute_force(n.service_times) for n in trace[1:]]) for trace in traces[:20]]
    np.testing.assert_allclose(validation.bounds[:20], optima)
    table = baselines.compare([agent], env="mobile", traces=traces)
    assert validation.scores(agent.policy_network)["validation_gap"] == pytest.approx(
        table.gap.mean(), rel=1e-3
    )


def test_rollouts_count_every_turn_and_centre_each_group():
    task = MobileTask.from_arguments({"n_users": 1, "n_stations": 3, "n_frames": 4})
    network = untrained().policy_network
    found = list(batches(network, task, np.random.default_rng(0)))
    assert sum(steps for _, steps in found) == 256 * GROUP * 4
    assert all(
        abs(samples.advantages.mean()) < 0.05 < samples.advantages.std() for samples, _ in found
    )


def test_a_run_starts_where_another_agent_stands(femto):
    femto(f"train {SMALL} --start-from pretrained --width 64 --steps 0 --out run")
    ours, theirs = agents.load("run"), agents.load("pretrained")
    table = baselines.compare([ours, theirs], env="mobile", episodes=2, n_frames=2)
    assert table[table.policy == "run"].gap.tolist() == table[table.policy != "run"].gap.tolist()
    femto("train --out run --resume --steps 1")
    assert len(read_results("run/progress.csv")) == 2
    assert "width must be 64" in femto("train --start-from pretrained --out other", status=2)
    assert "another objective or env" in femto(
        "train --start-from run --width 64 --out other", status=2
    )
    assert not Path("other").exists()


@pytest.mark.slow
def test_the_shipped_agent_beats_the_optimum_of_each_frame(femto):
    rows = json.loads(femto("compare --env mobile --episodes 12 --json"))["summary"]
    gaps = {row["policy"]: row["gap"] for row in rows}
    assert gaps["pretrained-mobile"] < 0.97 * gaps["exact"] < gaps["sf"] < gaps["a3"]
