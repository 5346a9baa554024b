"""What is still to be decided in a network: the graph on which messages are passed."""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints

SLOWEST = 10.0  # a link that is slower than its user's best by over this factor is never taken


class Choices(NamedTuple):
    """The waiting users who have several usable links, and those links, user after user."""

    users: Ints  # (waiting,): their numbers in the network
    starts: Ints  # (waiting + 1,): the index of each user's first link, and the end
    stations: Ints  # (links,)
    times: Floats  # (links,)
    closeness: Floats  # (links,): the user's best time over this one
    loads: Floats  # (stations,): the time of the users who no longer wait


def all_choices(times: Floats) -> Choices:
    """Return the choices of a whole network, from its times, (stations, users)."""
    return choices_of(times, np.arange(times.shape[1]), np.zeros(len(times)))


def choices_of(times: Floats, waiting: Ints, loads: Floats) -> Choices:
    """Return the `waiting` users' choices on top of `loads`. `times` is (stations, users)."""
    own = times.T[waiting]
    best = own.min(axis=1, keepdims=True)
    turns, stations = np.nonzero(own / best <= SLOWEST)
    seconds = own[turns, stations]
    starts = turns.searchsorted(np.arange(len(waiting) + 1))
    choices = Choices(waiting, starts, stations.copy(), seconds, best[turns, 0] / seconds, loads)
    forced = np.flatnonzero(np.diff(starts) == 1)
    return after(choices, forced, np.zeros_like(forced))


def after(choices: Choices, turns: Ints, picks: Ints) -> Choices:
    """Return the choices that are left once some users have a link.

    `turns` are indices into `choices.users`, and each pick counts from its user's first link.
    """
    waits = np.ones(len(choices.users), bool)
    waits[turns] = False
    taken = choices.starts[turns] + picks
    loads = choices.loads.copy()
    np.add.at(loads, choices.stations[taken], choices.times[taken])
    counts = choices.starts[1:] - choices.starts[:-1]
    still_open = waits.repeat(counts)
    starts = np.zeros(len(waits) - len(turns) + 1, np.int64)
    counts[waits].cumsum(out=starts[1:])
    links = (choices.stations[still_open], choices.times[still_open], choices.closeness[still_open])
    return Choices(choices.users[waits], starts, *links, loads)
