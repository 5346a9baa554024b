"""Decoding: from a policy network to assignments. It only plays the simulator; no solver runs."""

import numpy as np
import torch

from agents.station_set import MASKED, StationSetNetwork
from femto_gym.arrays import Floats32, Ints
from femto_gym.envs.simulator import Simulator

_CHOICES_PER_ROW = 3
# The value is less reliable off the policy's own paths, so an unlikely path is handicapped.
_LIKELIHOOD_WEIGHT = 0.01


def evaluate(network: StationSetNetwork, simulator: Simulator) -> tuple[Floats32, Floats32]:
    """Each row's log-probabilities, (rows, stations), and value."""
    observations = torch.from_numpy(simulator.observe()).view(len(simulator.masks), -1)
    with torch.inference_mode():
        scores, values = network(observations)
        return scores.log_softmax(1).numpy(), values.numpy()


def play_greedily(network: StationSetNetwork, simulator: Simulator) -> None:
    """Finish every row with its likeliest action at each turn."""
    while not simulator.finished.all():
        simulator.step(evaluate(network, simulator)[0].argmax(axis=1))


def beam_search(network: StationSetNetwork, simulator: Simulator, width: int) -> Ints:
    """The best assignment that a beam finds from a simulator's one row.

    Each turn tries every row's likeliest few actions, and keeps the `width` results with the best
    predicted return. Row 0 is always the greedy path, so search never loses to one pass.
    """
    log_probabilities, _ = evaluate(network, simulator)
    likelihood, kept = np.zeros(1), np.zeros(1, dtype=np.int64)
    handicap = _LIKELIHOOD_WEIGHT / max(1.0, simulator.n_users / simulator.n_stations)
    while not simulator.finished.all():
        options = np.argsort(-log_probabilities[kept], axis=1, kind="stable")[:, :_CHOICES_PER_ROW]
        chances = log_probabilities[kept[:, None], options]
        parents, ranks = np.nonzero(chances > MASKED / 2)
        likelihood = likelihood[kept[parents]] + chances[parents, ranks]
        simulator.branch(kept[parents])
        simulator.step(options[parents, ranks])
        log_probabilities, values = evaluate(network, simulator)
        promise = values - simulator.rows.cost + handicap * likelihood
        promise[0] = np.inf
        kept = np.argsort(-promise, kind="stable")[:width]
    best = simulator.rows.loads.max(axis=1).argmin()
    return np.array(simulator.assignments()[best])
