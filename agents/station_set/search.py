"""Greedy decoding and beam search, in the simulator. No solver runs."""

import math

import numpy as np

from agents.architecture import Forward
from agents.beam import likeliest
from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.core.actions import STATION
from femto_gym.core.simulator import Simulator
from femto_gym.problems.offline.simulator import TurnSimulator
from femto_gym.support.jit import kernel


def play_greedily(forward: Forward, simulator: Simulator) -> int:
    """Finish every row with its likeliest station at each turn, and return all rows' steps."""
    played = 0
    while steps := simulator.steps_left():
        for _ in range(steps):
            simulator.step(STATION.decode(_scores(forward, simulator)))
        played += steps
    return played * len(simulator.rewards)


def beam_search(forward: Forward, simulator: TurnSimulator, width: int) -> Ints:
    """Follow the `width` likeliest paths from a simulator's one row; return the best assignment.

    This is beam search as Vinyals, Fortunato and Jaitly (2015) use it for routing, except that
    row 0 is always the greedy path, so that it never loses to one pass.
    """
    log_likelihood = np.zeros(1)
    for _ in range(simulator.steps_left()):
        log_probs = log_softmax(_scores(forward, simulator))
        parents, stations, log_likelihood = likeliest(log_likelihood, log_probs, width)
        simulator.branch(parents)
        simulator.step(stations)
    best = simulator.objective.loss(simulator.values()).argmin()
    return np.array(simulator.assignments()[best])


def _scores(forward: Forward, simulator: Simulator) -> Floats32:
    return forward(simulator.observe().reshape(*simulator.masks.shape, -1))


@kernel
def log_softmax(scores: Floats32) -> Floats:
    """Return the log-probabilities for each row of logits."""
    log_probs = np.empty(scores.shape)
    for row in range(len(scores)):
        top = scores[row, 0]
        for station in range(scores.shape[1]):
            top = max(top, scores[row, station])
        total = 0.0
        for station in range(scores.shape[1]):
            if scores[row, station] > top - 20:  # the rest are below a float32's precision
                total += math.exp(scores[row, station] - top)
        log_total = top + math.log(total)
        for station in range(scores.shape[1]):
            log_probs[row, station] = scores[row, station] - log_total
    return log_probs
