"""A greedy choice between equal stations or equal users does not hang on a rounding."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import agents
from agents.architecture import Weights
from agents.dense import multiply
from agents.policy import PlayableNetwork
from agents.station_set.forward import ANY_ORDER, FIXED_ORDER, compiled_forward
from agents.whole.choices import all_choices
from agents.whole.decoding import assign
from agents.whole.forward import CompiledMessages
from femto_gym import Network, Scenario
from femto_gym.core.registry import problem_named
from tests.support import ROOT

STATION_SETS = ["pretrained", "pretrained-online", "pretrained-mobile", "pretrained-traffic"]


def networks_with_twins():
    for seed in range(8):
        times = Scenario(n_users=20, n_stations=4).sample(seed).service_times
        yield Network(times[[0, 1, 2, 3, 1, 2, 0]])
        yield Network(np.hstack([times, times[:, :7]]))


def choices_among_twins():
    both = [agents.load("pretrained"), agents.load("pretrained-2")]
    return [each.solve(n).assignment.tolist() for each in both for n in networks_with_twins()]


def nudged(agent, rng):
    """The agent with each weight moved to the next number of single precision, up or down."""
    architecture, arrays = agent.policy.weights()
    moved = {
        name: np.nextafter(array, rng.choice(np.float32([-np.inf, np.inf]), array.shape))
        for name, array in arrays.items()
    }
    return replace(agent, policy_network=PlayableNetwork(Weights(architecture, moved)))


def first_rows(agent, count):
    task, rng = problem_named(agent.env_id)(), np.random.default_rng(0)
    return task.started(task.draw(rng, count), count, rng).observe().reshape(count, 6, -1)


def test_the_fixed_order_adds_terms_first_to_last():
    rng = np.random.default_rng(0)
    rows, weights = rng.standard_normal((5, 37), np.float32), rng.random((37, 19), np.float32)
    expected, out = np.zeros((2, 5, 19), np.float32)
    for column, factors in zip(rows.T, weights, strict=True):
        expected += column[:, None] * factors
    multiply(rows, weights, out, True)
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("name", STATION_SETS)
def test_the_first_of_equal_stations_wins_however_the_weights_are_nudged(name):
    agent, rng = agents.load(name), np.random.default_rng(0)
    rows = first_rows(agent, 50)
    for copies in (2, 3, 7):
        observations = np.tile(rows, (1, copies, 1)).reshape(50, -1)
        chosen = agent.predict(observations)[0]
        assert (chosen < 6).all()
        assert chosen.tolist() == nudged(agent, rng).predict(observations)[0].tolist()
        assert chosen.tolist() == [agent.predict(each)[0] for each in observations]


@pytest.mark.parametrize("name", STATION_SETS)
def test_close_calls_are_scored_in_fixed_order_and_clear_ones_as_before(name):
    agent, rng = agents.load(name), np.random.default_rng(0)
    clear = first_rows(agent, 50)
    close = np.tile(clear, (1, 2, 1))
    close *= 1 + np.float32(2e-7) * rng.integers(-1, 2, close.shape).astype(np.float32)
    size, arrays = agent.policy.weights()
    for rows, order in ((close, FIXED_ORDER), (clear, ANY_ORDER)):
        expected = compiled_forward(arrays, size.width, size.depth, size.columns, order)(rows)
        np.testing.assert_array_equal(agent.policy.forward()(rows), expected)


def test_the_whole_network_agent_ignores_nudges_of_its_quick_pass():
    forward, rng = agents.load("pretrained-2").policy.forward(), np.random.default_rng(0)

    class Noisy(CompiledMessages):
        def __call__(self, choices, fixed_order=False):
            log_probs = forward(choices, fixed_order)
            return log_probs if fixed_order else log_probs + rng.normal(0, 3e-6, len(log_probs))

    for network in networks_with_twins():
        times = network.service_times
        assert assign(Noisy(forward.rounds), times).tolist() == assign(forward, times).tolist()
    choices = all_choices(Scenario().sample(0).service_times)
    np.testing.assert_allclose(np.exp(forward(choices, True)), np.exp(forward(choices)), atol=1e-4)


@pytest.mark.slow
def test_the_choices_are_the_same_with_another_processors_blas():
    code = "from tests.agents.test_close_calls import *; print(choices_among_twins())"
    environment = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    command = [sys.executable, "-c", code]
    said = subprocess.run(command, env=environment, cwd=ROOT, check=True, capture_output=True)
    assert said.stdout.decode().strip() == str(choices_among_twins())


def test_nudged_weights_do_not_move_the_offsets_agents_users():
    agent, task = agents.load("pretrained-offsets"), problem_named("offsets")()
    values = []
    for each in (agent, nudged(agent, np.random.default_rng(0))):
        rng = np.random.default_rng(0)
        simulator = task.started(task.draw(rng, 10), 10, rng)
        each.policy.architecture.play(each.policy.forward(), simulator)
        values.append(simulator.values())
    np.testing.assert_allclose(*values, rtol=1e-9)
