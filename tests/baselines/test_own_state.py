"""A policy is played as its author would play it: with its episode's settings, and no others."""

import functools
import threading

import gymnasium as gym
import numpy as np
import pytest

import baselines
from femto_gym import InputError, Scenario, Schedule
from femto_gym.objectives import OBJECTIVES
from femto_gym.objectives.makespan import Makespan
from femto_gym.objectives.mean_wait import MeanWait
from tests.support import MOBILE, play_trace

SMALL = Scenario(n_users=4, n_stations=3)
DRIVING = {"frame_s": 0.1, "n_frames": 20, "speed_mps": 30}


class Cycles:
    """Its k-th call sends everyone to station k mod 3."""

    def __init__(self):
        self.calls = []

    def __call__(self, network):
        self.calls.append(1)
        return Schedule(network, np.full(network.n_users, (len(self.calls) - 1) % 3))


class Resets(Cycles):
    def reset(self):
        self.calls.clear()


class Model:
    """The same, user by user."""

    def __init__(self):
        self.steps = 0

    def predict(self, observation):
        self.steps += 1
        return (self.steps - 1) // SMALL.n_users % 3


class ResettingModel(Model):
    def reset(self):
        self.steps = 0


def with_memory(network, memory):
    return memory(network)


def stateful():
    return {
        "class": Cycles,
        "object": Cycles(),
        "object with reset": Resets(),
        "method": Resets().__call__,
        "partial": functools.partial(with_memory, memory=Cycles()),
    }


@pytest.mark.parametrize("moving", [{}, {"env": "mobile", "n_frames": 2}])
def test_no_episode_meets_the_memory_of_another(moving):
    models = {"model": Model(), "model with reset": ResettingModel(), "model class": Model}
    policies = stateful() | models
    expected = []
    for episode in range(3):
        rng = np.random.default_rng([0, episode])
        frames = SMALL.trace(rng, n_frames=2)[1:] if moving else [SMALL.sample(rng)]
        expected.append(np.mean([f.service_times[k].sum() for k, f in enumerate(frames)]))
    for _ in range(2):  # nor does a second comparison
        free = {"handover_s": 0} if moving else {}
        table = baselines.compare(policies, SMALL, episodes=3, **moving, **free)
        assert table.makespan.tolist() == pytest.approx(np.repeat(expected, len(policies)))


@pytest.mark.parametrize("kind", stateful())
def test_the_envs_of_a_batch_share_no_memory(kind):
    envs = gym.make_vec(MOBILE, 2, scenario=SMALL, n_frames=2)
    policy, played = baselines.make_policy(stateful()[kind], envs), []
    for _ in range(2):
        observations, _ = envs.reset()
        for _ in range(8):
            played.append(policy.predict(observations)[0].tolist())
            observations = envs.step(played[-1])[0]
    assert played == ([[0, 0]] * 4 + [[1, 1]] * 4) * 2


def test_what_cannot_be_copied_is_said():
    locked, resets = Cycles(), Resets()
    locked.lock = resets.lock = threading.Lock()
    with pytest.warns(UserWarning, match="cannot be copied"):
        baselines.compare([locked], SMALL, episodes=1)
    envs = gym.make_vec(MOBILE, 2, scenario=SMALL)
    with (
        pytest.raises(InputError, match="give its class"),
        pytest.warns(UserWarning, match="copied"),
    ):
        baselines.make_policy(resets, envs).predict(envs.reset()[0])


def test_an_objects_own_generator_goes_on_from_episode_to_episode():
    class Dice:
        def __init__(self):
            self.rng = np.random.default_rng(5)

        def __call__(self, network):
            return Schedule(network, self.rng.integers(3, size=4))

    network, dice = SMALL.sample(0), Dice()
    table = baselines.compare([Dice()], networks=[network], episodes=5)
    assert table.makespan.tolist() == [dice(network).makespan for _ in range(5)]


def test_a3_counts_in_the_episodes_frames_however_it_was_made():
    class Holds:
        def __init__(self):
            self.inner = baselines.A3(time_to_trigger_s=0.3)

        def __call__(self, frame):
            return self.inner(frame)

    ways = ["a3:time_to_trigger_s=0.3", "baselines:A3:time_to_trigger_s=0.3", Holds, Holds()]
    ways += [baselines.A3(time_to_trigger_s=0.3), baselines.A3(time_to_trigger_s=0.3, frame_s=2)]
    with pytest.warns(UserWarning, match="frames of 0.1 s"):
        table = baselines.compare(ways, SMALL, episodes=1, env="mobile", **DRIVING)
    # In frames of 1 s, three seconds are as many frames.
    trace = SMALL.trace(0, **DRIVING)
    slow = baselines.compare(["a3:time_to_trigger_s=3", "a3"], traces=[trace], env="mobile")
    assert set(table.makespan) == {slow.makespan[0]} != {slow.makespan[1]}

    env = gym.make(MOBILE, scenario=SMALL, **DRIVING | {"frame_s": 1})
    policy = baselines.make_policy(ways[0], env)
    env.configure(frame_s=0.1)
    last = play_trace(env, lambda observation, _: policy.predict(observation)[0], seed=0)[2][-1]
    assert last["makespan"] == pytest.approx(slow.makespan[0])


def test_parameters_that_are_named_after_settings_are_filled_in():
    told = []

    def mine(frame, frame_s=1, objective="makespan", order="mine"):
        told.append((frame_s, objective, order))
        return baselines.selfish(frame)

    settings = {"env": "mobile", "n_frames": 1, "frame_s": 0.5, "objective": "mean_wait"}
    baselines.compare([mine, functools.partial(mine, frame_s=7)], SMALL, episodes=1, **settings)
    assert told == [(0.5, "mean_wait", "mine"), (7, "mean_wait", "mine")]
    table = baselines.compare([baselines.exact], episodes=3, objective="mean_wait")
    assert table.gap.tolist() == [0, 0, 0]


@pytest.mark.parametrize("parent", [Makespan, MeanWait])
def test_exact_refuses_an_objective_that_it_does_not_solve(parent, monkeypatch):
    total = type("Total", (parent,), {"name": "total", "measure": "total"})
    monkeypatch.setitem(OBJECTIVES, "total", total())
    monkeypatch.setattr(Schedule, "total", property(lambda s: s.loads.sum()), raising=False)
    with pytest.raises(InputError, match="total"):
        baselines.exact(Scenario(n_users=7, n_stations=3).sample(1), objective="total")
