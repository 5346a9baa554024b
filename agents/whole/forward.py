"""The message-passing network's forward pass, compiled. network.py is the readable one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from agents.dense import multiply, multiply_by_vector
from agents.whole.choices import Choices
from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.support.jit import kernel

KIND = "messages"
# The numbers of features that are computed anew in each round.
STATION_FEATURES = 5
LINK_FEATURES = 8
PRIOR = 4.0  # before the first round, a link's probability goes with its closeness to this power
SHARPNESS = 16  # the smooth maximum of the loads is their mean, weighted by load ** SHARPNESS
ZOOM = 8.0  # magnifies differences of load, which matter down to a hundredth of the largest
DAMPING = 0.25  # added to the sum of a station's message weights, so few links count for little
_ALIKE = 1e-4  # a share of a station's times, far above single precision


class Rounds(NamedTuple):
    """The message network's weights. Each array is (rounds, inputs, outputs)."""

    station_own: Floats32
    station_fullest: Floats32
    link_own: Floats32
    link_station: Floats32
    link_user: Floats32
    score: Floats32


class _Forecast(NamedTuple):
    """The loads that the links' probabilities imply, in units of their smooth maximum."""

    prob: Floats  # (links,)
    size: Floats  # (links,)
    full: Floats  # (stations,): the expected load
    fixed: Floats  # (stations,): the part of it that is decided
    attention: Floats  # (stations,): each one's weight in the smooth maximum


def weight_shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of `Rounds`, by its name."""
    inputs = (2 * width + STATION_FEATURES, width, width + LINK_FEATURES, width, width)
    shapes = [*((depth, size, width) for size in inputs), (depth, width, 1)]
    return dict(zip(Rounds._fields, shapes, strict=True))


@dataclass(frozen=True, eq=False)
class CompiledMessages:
    """The forward pass under given weights."""

    rounds: Rounds

    def __call__(self, choices: Choices, fixed_order: bool = False) -> Floats:
        """Return, for each link, the log-probability that its user should take it.

        With `fixed_order`, sums do not depend on the processor; see `agents.dense`. They never do
        where two stations are alike, as the rounds magnify a rounding between those a thousandfold.
        """
        width = self.rounds.score.shape[1]
        slowdown = -np.log(choices.closeness)
        # Each row is a layer's input: the hidden state first, and this round's features after it.
        links = np.zeros((len(slowdown), width + LINK_FEATURES), np.float32)
        stations = np.zeros((len(choices.loads), 2 * width + STATION_FEATURES), np.float32)
        scores = -PRIOR * slowdown
        prob = _pass_messages(self.rounds, choices, slowdown, scores, links, stations, fixed_order)
        return np.log(np.maximum(prob, 1e-300))


@kernel
def _pass_messages(
    rounds: Rounds,
    choices: Choices,
    slowdown: Floats,
    scores: Floats,
    links: Floats32,
    stations: Floats32,
    fixed_order: bool,
) -> Floats:
    """Revise the links' `scores` round by round, and return the links' probabilities."""
    depth, width, _ = rounds.score.shape
    fixed_order = fixed_order or _has_alike_stations(choices)
    score = np.zeros(links.shape[1], np.float32)
    gains = np.zeros(len(links), np.float32)
    for index in range(depth):
        forecast = _forecast(choices, _softmax(scores, choices.starts))
        _station_inputs(choices, forecast, links, stations, width)
        hidden = _update_stations(rounds, index, forecast.attention, stations, fixed_order)
        _link_inputs(choices, forecast, slowdown, links, width)
        _update_links(rounds, index, choices, hidden, links, fixed_order)
        for unit in range(width):
            score[unit] = rounds.score[index, unit, 0]
        multiply_by_vector(links, score, gains, fixed_order)
        for link in range(len(links)):
            scores[link] += gains[link]
    return _softmax(scores, choices.starts)


@register_jitable
def _has_alike_stations(choices: Choices) -> bool:
    """Return whether two stations with links have nearly the same load and sum of links' times."""
    loads = choices.loads
    totals = np.zeros(len(loads))
    for link, station in enumerate(choices.stations):
        totals[station] += choices.times[link]
    for one in range(len(loads)):
        if totals[one] > 0:
            tolerance = _ALIKE * totals[one]
            for other in range(one):
                if abs(totals[one] - totals[other]) + abs(loads[one] - loads[other]) < tolerance:
                    return True
    return False


@register_jitable
def _softmax(scores: Floats, starts: Ints) -> Floats:
    prob = np.empty(len(scores))
    for turn in range(len(starts) - 1):
        top = -np.inf
        total = 0.0
        for link in range(starts[turn], starts[turn + 1]):
            top = max(top, scores[link])
        for link in range(starts[turn], starts[turn + 1]):
            prob[link] = 1.0 if scores[link] == top else math.exp(scores[link] - top)
            total += prob[link]
        for link in range(starts[turn], starts[turn + 1]):
            prob[link] /= total
    return prob


@register_jitable
def _forecast(choices: Choices, prob: Floats) -> _Forecast:
    expected = choices.loads.copy()
    for link, station in enumerate(choices.stations):
        expected[station] += prob[link] * choices.times[link]
    attention = (expected / max(expected)) ** SHARPNESS
    attention /= attention.sum()
    peak = (attention * expected).sum()
    return _Forecast(prob, choices.times / peak, expected / peak, choices.loads / peak, attention)


@register_jitable
def _squashed(value: float) -> np.float32:
    single = np.float32(value)
    return single / (np.float32(1) + abs(single) * np.float32(0.25))


@register_jitable
def _station_inputs(
    choices: Choices, forecast: _Forecast, links: Floats32, stations: Floats32, width: int
) -> None:
    """Write the links' messages and this round's features into the rows of `stations`."""
    prob, size, full, fixed, attention = forecast
    messages = np.zeros((len(stations), width), np.float32)
    total = np.full(len(stations), DAMPING)
    variance = np.full(len(stations), 1e-4)
    for link, station in enumerate(choices.stations):
        weight = np.float32(size[link] * choices.closeness[link] ** 2)
        total[station] += weight
        variance[station] += prob[link] * (1 - prob[link]) * size[link] ** 2
        for unit in range(width):
            messages[station, unit] += weight * links[link, unit]
    for station in range(len(stations)):
        share = np.float32(1 / total[station])
        row = stations[station, width:]
        for unit in range(width):
            row[unit] = share * messages[station, unit]
        row[width] = _squashed(ZOOM * (full[station] - 1))
        row[width + 1] = _squashed(ZOOM * (fixed[station] - 1))
        row[width + 2] = _squashed(ZOOM * math.sqrt(variance[station]))
        row[width + 3] = _squashed(attention[station])
        row[width + 4] = _squashed(1.0)


@register_jitable
def _update_stations(
    rounds: Rounds, index: int, attention: Floats, stations: Floats32, fixed_order: bool
) -> Floats32:
    """Update the stations' hidden states, and return them as (stations, width)."""
    width = rounds.score.shape[1]
    fullest = np.zeros(width, np.float32)
    shared = np.zeros(width, np.float32)
    hidden = np.empty((len(stations), width), np.float32)
    for station in range(len(stations)):
        weight = np.float32(attention[station] if attention[station] > 1e-20 else 0)
        for unit in range(width):
            fullest[unit] += weight * stations[station, unit]
    if fixed_order:
        as_row = fullest.reshape(1, -1)
        multiply(as_row, rounds.station_fullest[index], shared.reshape(1, -1), fixed_order)
    else:
        np.dot(fullest, rounds.station_fullest[index], shared)
    multiply(stations, rounds.station_own[index], hidden, fixed_order)
    for station in range(len(stations)):
        for unit in range(width):
            stations[station, unit] += max(hidden[station, unit] + shared[unit], np.float32(0))
            hidden[station, unit] = stations[station, unit]
    return hidden


@register_jitable
def _link_inputs(
    choices: Choices, forecast: _Forecast, slowdown: Floats, links: Floats32, width: int
) -> None:
    """Write this round's features into the rows of `links`."""
    prob, size, full, fixed, _ = forecast
    for link, station in enumerate(choices.stations):
        without = full[station] - prob[link] * size[link] - 1
        links[link, width] = _squashed(ZOOM * without)
        links[link, width + 1] = _squashed(ZOOM * (without + size[link]))
        links[link, width + 2] = _squashed(ZOOM * (fixed[station] + size[link] - 1))
        links[link, width + 3] = _squashed(ZOOM * size[link])
        links[link, width + 4] = _squashed(2 * prob[link])
        links[link, width + 5] = _squashed(4 * prob[link] * (1 - prob[link]))
        links[link, width + 6] = _squashed(slowdown[link])
        links[link, width + 7] = _squashed(1.0)


@register_jitable
def _update_links(
    rounds: Rounds,
    index: int,
    choices: Choices,
    hidden: Floats32,
    links: Floats32,
    fixed_order: bool,
) -> None:
    """Update the links' hidden states from their users' and from the stations' `hidden`."""
    starts = choices.starts
    width = hidden.shape[1]
    users = np.zeros((len(starts) - 1, width), np.float32)
    for turn in range(len(users)):
        share = 1 / choices.closeness[starts[turn] : starts[turn + 1]].sum()
        for link in range(starts[turn], starts[turn + 1]):
            weight = np.float32(share * choices.closeness[link])
            for unit in range(width):
                users[turn, unit] += weight * links[link, unit]
    own = np.empty((len(links), width), np.float32)
    from_user = np.empty(users.shape, np.float32)
    from_station = np.empty(hidden.shape, np.float32)
    multiply(links, rounds.link_own[index], own, fixed_order)
    multiply(users, rounds.link_user[index], from_user, fixed_order)
    multiply(hidden, rounds.link_station[index], from_station, fixed_order)
    for turn in range(len(users)):
        for link in range(starts[turn], starts[turn + 1]):
            station = choices.stations[link]
            for unit in range(width):
                total = own[link, unit] + from_user[turn, unit] + from_station[station, unit]
                links[link, unit] += max(total, np.float32(0))
