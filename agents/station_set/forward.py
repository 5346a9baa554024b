"""The station-set network's forward pass, compiled. network.py is the readable one."""

from functools import partial

import numpy as np

from agents.architecture import MASKED, Forward
from agents.dense import multiply, multiply_by_vector
from agents.station_set.inputs import FeatureColumns
from femto_gym.arrays import Floats32
from femto_gym.support.jit import in_place, kernel

ANY_ORDER, FIXED_ORDER, FIXED_ORDER_IF_CLOSE = range(3)
"""The ways to add up the terms of a product; see `agents.dense`.

The last scores an observation again in fixed order if a rounding could swap its two best stations.
So the best station is the same on every processor, at almost no cost.
"""

_CLOSE = 1e-5  # a share of the sum of a score's absolute terms, about 100 times a rounding's effect
_STATIONS_AT_ONCE = 128  # so that their hidden states stay in the processor's cache
_NO_COLUMN = -1
_ZERO = np.float32(0)

_Layers = tuple[Floats32, ...]
"""The embedding's matrix and bias, the blocks' two matrices and bias, and the score's weights and
bias. Matrices are (inputs, outputs), and the blocks' arrays have a slice for each block. A named
tuple would be slower to pass to a kernel."""


def compiled_forward(
    arrays: dict[str, Floats32], width: int, depth: int, columns: FeatureColumns, order: int
) -> Forward:
    """Return the function from (batch, stations, features) to the scores, (batch, stations).

    Args:
        arrays: The weights, by their names in the torch module.
        width: The number of hidden units.
        depth: The number of blocks.
        columns: The places of the mask and of the pooling weights in a station's row.
        order: `ANY_ORDER`, `FIXED_ORDER` or `FIXED_ORDER_IF_CLOSE`.
    """

    def stacked(name: str, *shape: int) -> Floats32:
        blocks = [arrays[name.format(block)].T for block in range(depth)]
        return np.array(blocks, np.float32, order="C").reshape(depth, *shape)

    layers = (
        arrays["embed.weight"].T.copy(),
        arrays["embed.bias"].copy(),
        stacked("own.{}.weight", width, width),
        stacked("pooled.{}.weight", 2 * width, width),
        stacked("own.{}.bias", width) + stacked("pooled.{}.bias", width),
        arrays["score.weight"][0].copy(),
        arrays["score.bias"].copy(),
    )
    pooling = _NO_COLUMN if columns.pooling is None else columns.pooling
    mask = _NO_COLUMN if columns.mask is None else columns.mask
    return partial(_scores, layers, pooling, mask, order)


@kernel
def _scores(
    layers: _Layers, pooling: int, mask: int, order: int, observations: Floats32
) -> Floats32:
    n_rows, n_stations, _ = observations.shape
    scores = np.empty((n_rows, n_stations), np.float32)
    step = max(1, _STATIONS_AT_ONCE // n_stations)
    fixed_order = order == FIXED_ORDER
    for first in range(0, n_rows, step):
        end = min(first + step, n_rows)
        some = slice(first, end)
        hidden = _score(layers, pooling, mask, fixed_order, observations[some], scores[some])
        if order == FIXED_ORDER_IF_CLOSE:
            for row in range(first, end):
                if _is_close_call(scores[row], hidden[row - first], layers[5], layers[6][0]):
                    one = slice(row, row + 1)
                    _score(layers, pooling, mask, not fixed_order, observations[one], scores[one])
    return scores


@kernel
def _score(
    layers: _Layers,
    pooling: int,
    mask: int,
    fixed_order: bool,
    observations: Floats32,
    scores: Floats32,
) -> Floats32:
    """Fill in `scores`, and return the last hidden states as (rows, stations, width)."""
    embed, embed_bias, own, pooled, bias, score, score_bias = layers
    n_rows, n_stations, n_features = observations.shape
    stations = observations.reshape(-1, n_features)
    hidden = _embed(stations, embed, embed_bias, fixed_order)
    shares = _pooling_shares(observations, pooling)
    for block in range(len(own)):
        _add_block(hidden, shares, own[block], pooled[block], bias[block], fixed_order)
    out = scores.reshape(-1)
    multiply_by_vector(hidden, score, out, fixed_order)
    for at in range(len(out)):
        is_allowed = mask == _NO_COLUMN or stations[at, mask] > 0
        out[at] = out[at] + score_bias[0] if is_allowed else MASKED
    return hidden.reshape(n_rows, n_stations, -1)


@in_place
def _is_close_call(scores: Floats32, hidden: Floats32, weights: Floats32, bias: float) -> bool:
    """Return whether a rounding could swap the two best of one observation's stations."""
    best, runner_up = 0, -np.inf
    for station in range(1, len(scores)):
        runner_up = max(runner_up, min(scores[station], scores[best]))
        if scores[station] > scores[best]:
            best = station
    if runner_up <= MASKED:
        return False
    magnitude = abs(bias)
    for unit in range(len(weights)):
        magnitude += abs(hidden[best, unit] * weights[unit])
    return bool(scores[best] - runner_up < _CLOSE * magnitude)


@kernel
def _embed(stations: Floats32, weights: Floats32, bias: Floats32, fixed_order: bool) -> Floats32:
    hidden = np.empty((len(stations), len(bias)), np.float32)
    multiply(stations, weights, hidden, fixed_order)
    for at in range(len(hidden)):
        for unit in range(len(bias)):
            hidden[at, unit] = max(hidden[at, unit] + bias[unit], _ZERO)
    return hidden


@kernel
def _pooling_shares(observations: Floats32, pooling: int) -> Floats32:
    """Return (rows, stations) of shares that go by the square of the pooling feature."""
    n_rows, n_stations, _ = observations.shape
    shares = np.empty((n_rows, n_stations), np.float32)
    for row in range(n_rows):
        total = _ZERO
        for station in range(n_stations):
            feature = _ZERO if pooling == _NO_COLUMN else observations[row, station, pooling]
            shares[row, station] = feature * feature + np.float32(1e-9)
            total += shares[row, station]
        for station in range(n_stations):
            shares[row, station] /= total
    return shares


@kernel
def _add_block(
    hidden: Floats32,
    shares: Floats32,
    own: Floats32,
    pooled: Floats32,
    bias: Floats32,
    fixed_order: bool,
) -> None:
    """Add one residual block's output to `hidden`, which is (rows · stations, width)."""
    n_rows, n_stations = shares.shape
    width = len(bias)
    summaries = np.zeros((n_rows, 2, width), np.float32)
    even_share = np.float32(1 / n_stations)
    for row in range(n_rows):
        for station in range(n_stations):
            at = row * n_stations + station
            share = shares[row, station]
            for unit in range(width):
                summaries[row, 0, unit] += even_share * hidden[at, unit]
                summaries[row, 1, unit] += share * hidden[at, unit]
    alone = np.empty_like(hidden)
    shared = np.empty((n_rows, width), np.float32)
    multiply(hidden, own, alone, fixed_order)
    multiply(summaries.reshape(n_rows, -1), pooled, shared, fixed_order)
    for row in range(n_rows):
        for at in range(row * n_stations, (row + 1) * n_stations):
            for unit in range(width):
                hidden[at, unit] += max(alone[at, unit] + shared[row, unit] + bias[unit], _ZERO)
