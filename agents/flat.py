"""Each observation as one vector, the only form that the learners store and shuffle.

A graph's vector holds its edges and then its stations, as `gymnasium.spaces.flatten` has them.
"""

import math

import numpy as np

from femto_gym.arrays import Floats32
from femto_gym.core.simulator import Simulator


def flat_observations(simulator: Simulator, is_graph: bool) -> Floats32:
    """Return a vector for each row of a simulator: its graph, or else its stations' features."""
    if is_graph:
        return flat_graphs(simulator.observations())
    return simulator.observe().reshape(len(simulator.rewards), -1)


def flat_graphs(graphs: object) -> Floats32:
    """Turn a dict of "stations" and "edges" into a vector, or a batch into a vector for each."""
    assert isinstance(graphs, dict)
    stations, edges = graphs["stations"], graphs["edges"]
    batch = stations.shape[:-2]
    return np.concatenate([edges.reshape(*batch, -1), stations.reshape(*batch, -1)], axis=-1)


def count_stations(length: int, n_features: int, n_edge_features: int) -> int:
    """Return the number n of stations in a vector of n · features + n² · edge features numbers."""
    if not n_edge_features:
        return length // n_features
    root = math.isqrt(n_features**2 + 4 * n_edge_features * length)
    return (root - n_features) // (2 * n_edge_features)
