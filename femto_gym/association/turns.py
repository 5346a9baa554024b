"""The problem posed turn by turn: the state of any number of episodes, and one turn of each.

A *slot* holds a network with its users in the order of play; a *row* is an episode on some slot.
Rows may share a slot, as the rollouts of a search do. Turns are the first axis, so a step of a
batch reads memory in order.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.support.jit import in_place, inlined

REWARDS = ("log", "linear", "sparse")
LOG, LINEAR, SPARSE = range(len(REWARDS))


class Slots(NamedTuple):
    """The networks that are being played, with their users in the order of play."""

    times: Floats  # (turns, slots, stations), true
    reported: Floats  # (turns, slots, stations): the times as policies see them
    is_macro: Bools  # (slots, stations)
    bound: Floats  # (turns, slots): the objective's bound as it is known after each turn
    waiting: Floats  # (turns, slots): the least that the users known to wait will add


class Rows(NamedTuple):
    """The state of each episode that is being played."""

    slot: Ints  # (rows,)
    turn: Ints  # (rows,): how many users are assigned
    chosen: Ints  # (rows, turns): the station taken at each turn
    loads: Floats  # (rows, stations), true
    reported_loads: Floats  # (rows, stations): the loads as policies see them
    cost: Floats  # (rows,): minus the return so far


class Moves(NamedTuple):
    """One step of each row: the action that goes in, and its results. Each array is (rows,)."""

    action: Ints
    reward: Floats
    illegal: Bools
    turn: Ints  # the turn that was played; one past the last if the row was finished


@in_place
def lay_out(times: Floats, order: Ints, indices: Ints, by_turn: Floats) -> None:
    """Copy networks' times, (networks, stations, users), into the slots `indices` of `by_turn`.

    `order` is (networks, turns), the user of each turn. `by_turn` is (turns, slots, stations).
    """
    for turn in range(times.shape[2]):
        for network, slot in enumerate(indices):
            for station in range(times.shape[1]):
                by_turn[turn, slot, station] = times[network, station, order[network, turn]]


def index_of(indices: Ints) -> Ints | slice:
    """Return an index for these rows: a slice for a single row, which numpy takes faster."""
    return slice(indices.item(), indices.item() + 1) if len(indices) == 1 else indices


def start_rows(slots: Slots, rows: Rows, indices: Ints, staying: Bools | None) -> None:
    """Start the row of each slot in `indices`, with its staying users already assigned."""
    at = index_of(indices)
    rows.slot[at] = indices
    rows.turn[at] = 0
    rows.cost[at] = 0.0
    rows.loads[at] = 0.0
    rows.reported_loads[at] = 0.0
    if staying is not None:
        rows.turn[at] = staying.sum(axis=1)
        _assign_staying(slots.times, indices, rows.turn, rows.chosen, rows.loads)
        if slots.reported is slots.times:
            rows.reported_loads[at] = rows.loads[at]
        else:
            _assign_staying(slots.reported, indices, rows.turn, rows.chosen, rows.reported_loads)


@in_place
def _assign_staying(
    times: Floats, indices: Ints, n_staying: Ints, chosen: Ints, loads: Floats
) -> None:
    """Assign the staying users, who have the first turns, each to its one link."""
    for row in indices:
        for turn in range(n_staying[row]):
            station = 0
            for other in range(times.shape[2]):
                if times[turn, row, other] < np.inf:
                    station = other
            chosen[row, turn] = station
            loads[row, station] += times[turn, row, station]


@in_place
def assign_all(slots: Slots, rows: Rows, moves: Moves) -> None:
    """Assign each row's next user to the station in `moves.action`, with a reward of 0.

    A masked action is flagged and replaced. A finished row is left alone.
    """
    for row in range(len(rows.turn)):
        slot, turn = rows.slot[row], rows.turn[row]
        station = moves.action[row]
        moves.reward[row] = 0.0
        moves.illegal[row] = False
        moves.turn[row] = turn
        if turn == len(slots.times):
            continue
        if slots.reported[turn, slot, station] == np.inf:
            moves.illegal[row] = True
            station = _fallback(slots.reported[turn, slot], slots.is_macro[slot])
        rows.chosen[row, turn] = station
        rows.turn[row] = turn + 1
        rows.loads[row, station] += slots.times[turn, slot, station]
        rows.reported_loads[row, station] += slots.reported[turn, slot, station]


@inlined
def _fallback(times: Floats, is_macro: Bools) -> int:
    """Choose the station for a masked action: the fastest macro, or else the slowest link."""
    macro = slowest = -1
    for station in range(len(times)):
        if times[station] < np.inf:
            if is_macro[station] and (macro < 0 or times[station] < times[macro]):
                macro = station
            if slowest < 0 or times[station] > times[slowest]:
                slowest = station
    return macro if macro >= 0 else slowest


def taken(times: Floats, rows: Rows, indices: Ints, users: Ints) -> tuple[Ints, Floats]:
    """Return each user's station and service time in the rows `indices`, both (rows, users).

    `users` is (turns, slots), the user of each turn, so the results are in the network's order.
    A user who still waits has the station -1 and the time 0.
    """
    shape = len(indices), len(times)
    stations, seconds = np.empty(shape, np.int64), np.empty(shape)
    _fill_taken(times, rows.slot, rows.turn, rows.chosen, indices, users, stations, seconds)
    return stations, seconds


@in_place
def _fill_taken(
    times: Floats,
    slots: Ints,
    n_assigned: Ints,
    chosen: Ints,
    indices: Ints,
    users: Ints,
    stations: Ints,
    seconds: Floats,
) -> None:
    for index, row in enumerate(indices):
        slot = slots[row]
        for turn in range(len(times)):
            user = users[turn, slot]
            station = chosen[row, turn] if turn < n_assigned[row] else -1
            stations[index, user] = station
            seconds[index, user] = 0.0 if station < 0 else times[turn, slot, station]
