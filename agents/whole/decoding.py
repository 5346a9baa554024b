"""From the network's probabilities to a station for each user. No solver runs.

After each forward pass a few users get a link, and the next pass sees those who are left. Long
downloads go first, while short ones can still make up for them, but an uncertain user waits.
A user's *surprisal* is minus the log-probability of its likeliest link.

If a rounding could change what a pass decides, as between equal stations or equal users, the pass
is repeated with sums that are the same on every processor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.architecture import Forward
from agents.beam import likeliest
from agents.whole.choices import Choices, after, all_choices
from agents.whole.forward import CompiledMessages
from femto_gym.arrays import Floats, Ints
from femto_gym.checks import MAX_LINKS, InputError
from femto_gym.support.jit import in_place

_BASE_SURPRISAL = 0.3  # or a short user who is sure would go before all the long ones
# A pass may spend this much surprisal, or this share of all users' surprisal if that is more.
_SURPRISAL_PER_PASS = 0.1
_SHARE_PER_PASS = 0.025
_MOST_AT_A_STATION = 1.0  # or users who are alike would all go to one station
_CLOSE = 2e-4  # in log-probability, over ten times the greatest effect of rounding


class _Pass(NamedTuple):
    """What one forward pass decides."""

    log_probs: Floats  # (links,)
    turns: Ints  # the users who get a link, as indices into `choices.users`
    picks: Ints  # the likeliest link of each of them, counted from the user's first
    is_close_call: bool


def assign(forward: Forward, times: Floats, search: int = 0) -> Ints:
    """Return a station for each user, by one pass or by a beam of the width `search`.

    `times` holds the service times, (stations, users).
    """
    choices = all_choices(times)
    stations = np.asarray(times.argmin(axis=0))
    if search * max(len(choices.times), *times.shape) > 2 * MAX_LINKS:
        raise InputError(f"search={search} is past the memory limit for this network")
    if search:
        return _beam_search(forward, choices, stations, search)
    for left, turns, picks in one_pass(forward, choices):
        stations[left.users[turns]] = left.stations[left.starts[turns] + picks]
    return stations


def one_pass(forward: Forward, choices: Choices) -> Iterator[tuple[Choices, Ints, Ints]]:
    """Decode greedily, and yield the arguments of `after` for each forward pass."""
    while len(choices.users):
        _, turns, picks, _ = _next_pass(forward, choices)
        yield choices, turns, picks
        choices = after(choices, turns, picks)


def first_user_log_probs(forward: Forward, choices: Choices) -> Floats:
    """Return the log-probabilities of the first waiting user's links."""
    links = slice(choices.starts[1])
    log_probs: Floats = forward(choices)[links]
    runner_up, best = np.sort(log_probs)[-2:]
    if best - runner_up < _CLOSE and isinstance(forward, CompiledMessages):
        return forward(choices, fixed_order=True)[links]
    return log_probs


def _beam_search(forward: Forward, choices: Choices, stations: Ints, width: int) -> Ints:
    """Return the best of the `width` likeliest paths. Path 0 is greedy, and sets the order."""
    paths = stations[None]
    loads = choices.loads[None].copy()
    log_likelihood = np.zeros(1)
    while len(choices.users):
        greedy = _next_pass(forward, choices._replace(loads=loads[0]))
        others = [choices._replace(loads=each) for each in loads[1:]]
        if greedy.is_close_call and isinstance(forward, CompiledMessages):
            other_log_probs = [forward(each, fixed_order=True) for each in others]
        else:
            other_log_probs = [forward(each) for each in others]
        log_probs = np.array([greedy.log_probs, *other_log_probs])
        origins = np.arange(len(paths))  # each path's row in `log_probs`
        for turn in greedy.turns:
            first, end = choices.starts[turn : turn + 2]
            options = log_probs[origins, first:end]
            parents, picks, log_likelihood = likeliest(log_likelihood, options, width)
            paths = paths[parents]
            loads = loads[parents]
            origins = origins[parents]
            taken = choices.stations[first + picks]
            paths[:, choices.users[turn]] = taken
            loads[np.arange(len(loads)), taken] += choices.times[first + picks]
        choices = after(choices, greedy.turns, greedy.picks)
    return np.array(paths[loads.max(axis=1).argmin()])


def _next_pass(forward: Forward, choices: Choices) -> _Pass:
    decided = _decide(choices, forward(choices))
    if decided.is_close_call and isinstance(forward, CompiledMessages):
        return _decide(choices, forward(choices, fixed_order=True))._replace(is_close_call=True)
    return decided


def _decide(choices: Choices, log_probs: Floats) -> _Pass:
    """Choose the users who get a link after this forward pass, and the link of each."""
    links = np.empty(len(choices.users), np.int64)
    leads = np.empty(len(choices.users))
    _find_likeliest(choices.starts, log_probs, links, leads)
    surprisals = -log_probs[links]
    best_times = choices.times[links] * choices.closeness[links]
    delays = (_BASE_SURPRISAL + surprisals) * (choices.times.max() / best_times) ** 2
    order = delays.argsort(kind="stable")
    spent = np.zeros(len(choices.loads))
    count, margin = _count_settled(order, choices.stations[links], surprisals, leads, delays, spent)
    turns = order[:count]
    return _Pass(log_probs, turns, (links - choices.starts[:-1])[turns], margin < _CLOSE)


@in_place
def _find_likeliest(starts: Ints, log_probs: Floats, links: Ints, leads: Floats) -> None:
    """Fill in each user's likeliest link, and that link's lead over the user's next best."""
    for turn in range(len(links)):
        best = starts[turn]
        runner_up = -np.inf
        for link in range(starts[turn] + 1, starts[turn + 1]):
            runner_up = max(runner_up, min(log_probs[link], log_probs[best]))
            if log_probs[link] > log_probs[best]:
                best = link
        links[turn] = best
        leads[turn] = log_probs[best] - runner_up


@in_place
def _count_settled(
    order: Ints, stations: Ints, surprisals: Floats, leads: Floats, delays: Floats, spent: Floats
) -> tuple[int, float]:
    """Count the first users in `order` who fit the budgets of the pass and of their stations.

    `spent` is scratch space of a zero for each station.

    Returns:
        The count, and the narrowest margin by which any comparison on the way was decided.
    """
    room = max(_SURPRISAL_PER_PASS, _SHARE_PER_PASS * surprisals.sum())
    margin = np.inf
    for count, turn in enumerate(order):
        station = stations[turn]
        if count + 1 < len(order):
            margin = min(margin, 1 - delays[turn] / delays[order[count + 1]])
        if count:
            margin = min(margin, abs(surprisals[turn] - room))
            margin = min(margin, abs(spent[station] - _MOST_AT_A_STATION))
            if surprisals[turn] >= room or spent[station] > _MOST_AT_A_STATION:
                return count, margin
        margin = min(margin, leads[turn])
        room -= surprisals[turn]
        spent[station] += surprisals[turn]
    return len(order), margin
