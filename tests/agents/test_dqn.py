"""The DQN's exploration and replay buffer, and what it reaches."""

import numpy as np
import pytest
import torch

import agents
import baselines
from agents.learners import LEARNERS, dqn
from agents.learners.base import TrainingPlan
from agents.runs.settings import RunSettings
from agents.runs.trainer import run_training
from agents.vec_env import BatchedVecEnv
from femto_gym.problems.traffic.task import TrafficTask
from train.sweep.grid import read_grid

STEPS = 6 * 32  # six in each env, of an episode of 50


def learner(**settings):
    tasks = RunSettings.from_dict(settings).tasks()
    sizes = {"steps": 10_000, "width": 8, "depth": 1, "learning_rate": None}
    return LEARNERS["dqn"](TrainingPlan(algo="dqn", tasks=tasks, **sizes))


def sums_of_rewards(learner):
    """Make the reward of step k be 10^k, and return the sums that the learner's targets hold."""
    replay = learner._model.replay_buffer
    replay.rewards[: replay.pos] = 10.0 ** (np.arange(replay.pos)[:, None] % 6)
    return set(replay.sample(2000).rewards.flatten().tolist())


@pytest.mark.parametrize(
    ("values", "shares"), [([-0.1, 0, -0.15], [0.2, 0.8, 0]), ([0, -0.3], [1, 0]), ([0], [1])]
)
def test_it_explores_the_second_best_station_and_ends_its_sums_there(values, shares):
    envs = BatchedVecEnv(2000, n_stations=len(values), n_users=2)
    arguments = {"buffer_size": 4000, "policy_kwargs": {"net_arch": []}, "seed": 0}
    model = dqn.MultiStepDQN("MlpPolicy", envs, **arguments)
    weight, bias = model.q_net.parameters()
    weight.data[:] = 0
    bias.data[:] = torch.tensor(values)
    observations, best = envs.reset(), np.argmax(values)
    actions = model.predict(observations)[0]
    assert np.bincount(actions, minlength=len(values)) / 2000 == pytest.approx(shares, abs=0.03)
    assert model.replay_buffer.timeouts[-1, actions != best].all()
    if len(values) > 1:
        assert not model.replay_buffer.timeouts[-1, actions == best].any()
    assert (model.predict(observations, deterministic=True)[0] == best).all()


def test_no_sum_of_rewards_runs_from_one_interval_into_the_next():
    first, resumed = learner(), learner()
    first.learn(0, STEPS, np.random.default_rng(0))
    resumed.restore(first.state())
    resumed.learn(STEPS, 2 * STEPS, np.random.default_rng(1))
    assert sums_of_rewards(resumed) == {111111, 111110, 111100, 111000, 110000, 100000}


@pytest.mark.parametrize(
    ("position", "full", "kept"),
    [(6, False, range(6)), (600, False, range(80, 600)), (2, True, [*range(1044, 1562), 0, 1])],
)
def test_an_earlier_releases_buffer_gives_its_latest_steps_one_by_one(position, full, kept):
    """It held 1,562 steps of each env, and no timeouts. Today's holds 520."""
    resumed = learner()
    state = resumed.state()
    del state["timeouts"]
    for name in ("observations", "next_observations", "actions", "rewards", "dones"):
        state[name] = state[name].new_zeros(1562, *state[name].shape[1:])
    state["rewards"][:] = torch.arange(1562)[:, None]
    resumed.restore(state | {"replay_position": torch.tensor([position, full])})
    replay = resumed._model.replay_buffer
    assert replay.rewards[: replay.size(), 0].tolist() == list(kept)
    assert set(replay.sample(500).rewards.flatten().tolist()) <= set(kept)
    assert resumed.learn(5000, 5000 + STEPS, np.random.default_rng(0)) == 5000 + STEPS


def test_the_buffers_size_counts_a_graphs_edges():
    assert dqn.replay_size(TrafficTask.from_arguments({"n_stations": 7})) == 300_000 // 7
    graph = TrafficTask.from_arguments({"observation": "graph"})
    assert dqn.replay_size(graph) == 300_000 * 12 // (6 * 12 + 6 * 6 * 4)


def test_discounted_problems_keep_one_step_targets():
    traffic = learner(env="traffic")
    traffic.learn(0, STEPS, np.random.default_rng(0))
    assert sums_of_rewards(traffic) == {1, 10, 100, 1000, 10000, 100000}


def test_a_sweep_trains_only_the_dqn_anew(tmp_path):
    grid = tmp_path / "grid.toml"
    grid.write_text('[train.a]\nalgo = "dqn"\n[train.b]\nalgo = "ppo"\n[train.c]\nsteps = 10\n')
    trained = [cell for cell in read_grid(grid) if isinstance(cell.policy, dict)]
    assert [cell.settings.get("revision") for cell in trained] == [1, None, None]


@pytest.mark.slow
def test_it_soon_beats_what_one_step_targets_reached_in_a_whole_run(tmp_path):
    """Those ended 16% or more above the optimum, after 300,000 steps."""
    settings = RunSettings.from_dict({"algo": "dqn", "steps": 40_000, "checkpoint_every": 5000})
    run_training(settings, tmp_path / "run")
    assert baselines.compare([agents.load(tmp_path / "run")], episodes=200).gap.mean() < 0.14
