"""Local search by moves, swaps and ejection chains of two users, guided by the stations' prices.

It sets a target just below the best makespan so far, and minimises reduced cost plus a penalty on
each station's excess over it. A station that cannot shed its excess has its penalty raised, and a
user that has just moved is tabu. Yagiura, Ibaraki and Glover (2004) combine ejection chains and
adaptive penalties likewise for the generalised assignment problem.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from baselines.solver.incumbent import SLICE, Incumbent
from baselines.solver.links import LinksByUser, shortlist
from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import in_place

_FEW_LINKS, _MANY_LINKS = 6, 32  # for each user
_AIM = 0.05  # the part of the way from the best makespan to the bound that the target lies
_RAISE, _DECAY = 1.2, 0.98  # of the penalties
_LONGEST_TENURE = 2  # the rounds for which a user is tabu
_MOST_CANDIDATES = 20_000  # moves looked at before one is made


class _State(NamedTuple):
    """The schedule at which the local search stands, and what the search remembers."""

    link: Ints  # (users,): the link that each user is on
    members: Ints  # (stations, users): each station's users, in its first `size` seats
    size: Ints  # (stations,)
    loads: Floats  # (stations,)
    penalty: Floats  # (stations,): the cost of each unit of load above the target
    tabu_until: Ints  # (users,): a user that has just moved stays for a few rounds
    clock: Ints  # the round, and the random generator's state


def improve(incumbent: Incumbent, start: Ints, work: int) -> Iterator[int]:
    """Improve the incumbent by local search from the assignment `start`, and yield the work done.

    The search looks at about `work` moves, and stops early if it reaches the bound.
    """
    problem = incumbent.problem
    n_stations, n_users = problem.times.shape
    # A station with no price must still be worth something, or any link to it would do.
    prices = np.maximum(incumbent.prices, 0.05 / n_stations)
    prices /= prices.sum()
    links = shortlist(problem.times, prices, incumbent.makespan, _links_per_user(incumbent), start)
    state = _State(
        link=np.empty(n_users, dtype=np.int64),
        members=np.empty((n_stations, np.bincount(links.station).max()), dtype=np.int64),
        size=np.zeros(n_stations, dtype=np.int64),
        loads=np.zeros(n_stations),
        penalty=2 * prices,
        tabu_until=np.zeros(n_users, dtype=np.int64),
        clock=np.array([0, 1]),
    )
    best, makespan = start.copy(), np.inf
    step = 1.0 if problem.integral else 0.0
    for done in range(0, work, SLICE):
        more = min(SLICE, work - done)
        makespan = _search(links, state, prices, best, makespan, incumbent.bound, step, more)
        incumbent.update(best)
        setup = problem.times.size if done == 0 else 0
        yield setup + more
        if makespan <= incumbent.bound:
            return


def restarts(incumbent: Incumbent) -> Iterator[int]:
    """Run local searches from the best schedule for ever, each twice as long as the last."""
    work = 80_000
    while True:
        yield from improve(incumbent, incumbent.best, work)
        work *= 2


def _links_per_user(incumbent: Incumbent) -> int:
    """Return the candidate lists' length: short, unless many stations tie for the cheapest."""
    if len(incumbent.prices) <= _FEW_LINKS:
        return _FEW_LINKS
    costs = incumbent.prices[:, None] * incumbent.problem.times
    ties = int(np.count_nonzero(costs == costs.min(axis=0))) // len(incumbent.best)
    return min(max(ties, _FEW_LINKS), _MANY_LINKS)


@in_place
def _search(
    links: LinksByUser,
    state: _State,
    prices: Floats,
    best: Ints,
    makespan: float,
    bound: float,
    step: float,
    work: int,
) -> float:
    """Improve the assignment `best` in place, and return its makespan.

    With a `makespan` of inf the search starts from `best`, and else it goes on from `state`.
    `step` is the least amount by which two makespans can differ, or 0 if there is none.
    """
    for station in range(len(prices)):  # summed anew, so that rounding cannot build up
        state.size[station], state.loads[station] = 0, 0.0
    for user in range(len(best)):
        link = links.first[user] if makespan == np.inf else state.link[user]
        while makespan == np.inf and links.station[link] != best[user]:
            link += 1
        _join(links, state, user, link)
    if makespan == np.inf:
        makespan = _largest(state.loads)
    while work > 0 and makespan > bound * (1 + 1e-10):
        target = makespan - (step or max(_AIM * (makespan - bound), 1e-10 * makespan))
        station = _random_overloaded(state, target)
        change, user, link, ejected, its_link, looked_at = _best_chain(
            links, state, station, target
        )
        work -= looked_at + len(prices)
        state.clock[0] += 1
        if change > -1e-12 * target:
            for other in range(len(prices)):
                if state.loads[other] <= target:
                    state.penalty[other] = max(prices[other], _DECAY * state.penalty[other])
            state.penalty[station] = min(_RAISE * state.penalty[station], 1e6)
            continue
        _move(links, state, user, link)
        if ejected >= 0:
            _move(links, state, ejected, its_link)
        if _largest(state.loads) < makespan * (1 - 1e-12):
            makespan = _largest(state.loads)
            for user in range(len(best)):
                best[user] = links.station[state.link[user]]
    return makespan


@register_jitable
def _best_chain(
    links: LinksByUser, state: _State, source: int, target: float
) -> tuple[float, int, int, int, int, int]:
    """Find the best move of a user off `source`, which may eject a user from where it lands.

    Returns the change in cost, the user and its new link, the ejected user and its new link (or -1
    and -1), and the number of moves looked at.
    """
    loads, penalty, now = state.loads, state.penalty, state.clock[0]
    least, best, looked_at = np.inf, (-1, -1, -1, -1), 0
    for seat in range(state.size[source]):
        user = state.members[source, (seat + now) % state.size[source]]
        if looked_at > _MOST_CANDIDATES:
            break
        if state.tabu_until[user] > now:
            continue
        old = state.link[user]
        relieved = loads[source] - links.time[old]
        leaving = penalty[source] * _rise(loads[source], relieved, target) - links.cost[old]
        for link in range(links.first[user], links.first[user + 1]):
            host = links.station[link]
            if host == source:
                continue
            moved, crowded = leaving + links.cost[link], loads[host] + links.time[link]
            change = moved + penalty[host] * _rise(loads[host], crowded, target)
            if change < least:
                least, best = change, (user, link, -1, -1)
            looked_at += 1
            if crowded <= target or moved >= max(least, 0.0):
                continue
            for its_seat in range(state.size[host]):
                other = state.members[host, its_seat]
                if state.tabu_until[other] > now:
                    continue
                its_old = state.link[other]
                rise = _rise(loads[host], crowded - links.time[its_old], target)
                ejecting = moved + penalty[host] * rise - links.cost[its_old]
                for its_link in range(links.first[other], links.first[other + 1]):
                    looked_at += 1
                    change, third = ejecting + links.cost[its_link], links.station[its_link]
                    if change >= least:
                        break
                    before = relieved if third == source else loads[third]
                    change += penalty[third] * _rise(before, before + links.time[its_link], target)
                    if third != host and change < least:
                        least, best = change, (user, link, other, its_link)
    return least, best[0], best[1], best[2], best[3], looked_at


@register_jitable
def _largest(loads: Floats) -> float:
    largest = 0.0
    for load in loads:
        largest = max(largest, load)
    return largest


@register_jitable
def _rise(before: float, after: float, target: float) -> float:
    """Return the change in a load's excess over the target."""
    return max(after, target) - max(before, target)


@register_jitable
def _random(state: _State, count: int) -> int:
    """Draw a whole number from 0 to `count` − 1."""
    state.clock[1] = state.clock[1] * 48271 % 2147483647  # Park and Miller's generator
    return int(state.clock[1] % count)


@register_jitable
def _random_overloaded(state: _State, target: float) -> int:
    """Return the first station above the target, counting from a random one."""
    station = _random(state, len(state.loads))
    for _ in range(len(state.loads)):
        if state.loads[station] > target:
            break
        station = (station + 1) % len(state.loads)
    return station


@register_jitable
def _join(links: LinksByUser, state: _State, user: int, link: int) -> None:
    """Put a user who has no station on this link."""
    station = links.station[link]
    state.link[user] = link
    state.members[station, state.size[station]] = user
    state.size[station] += 1
    state.loads[station] += links.time[link]


@register_jitable
def _move(links: LinksByUser, state: _State, user: int, link: int) -> None:
    """Move a user from its present link to this one, and make the user tabu."""
    station = links.station[state.link[user]]
    state.size[station] -= 1
    state.loads[station] -= links.time[state.link[user]]
    for seat in range(state.size[station]):
        if state.members[station, seat] == user:
            state.members[station, seat] = state.members[station, state.size[station]]
    _join(links, state, user, link)
    state.tabu_until[user] = state.clock[0] + _random(state, _LONGEST_TENURE + 1)
