"""A lower bound on the mean makespan of a trace, by Lagrangian relaxation of each frame's maximum.

Let F be a frame's *floor*: a bound on its makespan with free handovers. A link's *excess* is the
part of its time, with any handover, that lies above F. The makespan is at least each of these:

- F itself;
- a station's load;
- F plus the excesses of a station's users, and F plus one user's excess. Without these, a handover
  that is too long for a frame could be spread over several, a fraction in each.

So it is at least their mean under any weights. That mean is a sum over the users, and is least
when each takes its cheapest path through the frames. Multiplicative updates raise it.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from baselines.algorithms.exact import exact
from femto_gym import Network
from femto_gym.arrays import Floats, Ints
from femto_gym.generation.movement.motion import Motion
from femto_gym.problems.mobile.frames import Frames, Traces
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.support.jit import kernel

_UPDATES = 300
_FIRST_STEP = 1.5
_STEEPEST = 2.0
_LEAST_WEIGHT = 1e-9  # from which one can still grow back


class Visits(NamedTuple):
    """A trace's visits, of which each is one user in one frame.

    The visits before `first[0]` stand for frame 0: visit s has a link to station s alone.

    Attributes:
        first: (frames + 1,). Played frame t has the visits from `first[t]` up to `first[t + 1]`.
        times: (visits, stations). The service times, free of handovers.
        before: (visits,). The same user's visit in the frame before, or -1.
    """

    first: Ints
    times: Floats
    before: Ints


def trace_bound(
    trace: Sequence[Network | None],
    handover_s: float = Motion.handover_s,
    time_limit: float = 10,
    tolerance: float = 0.0,
) -> float:
    """A lower bound on any policy's mean makespan over a trace, in seconds, handovers included.

    It holds even for a policy that knows the whole trace. As in the mobile env, frame 0 is not
    played and has everyone on its fastest link, and a user who appears pays for no handover.
    Guarantee: it is at least the mean of the frames' bounds with free handovers, which come from
    `exact`. Cost: a call of `exact` for each frame, and 300 passes over the links.

    Args:
        trace: A network for each frame, or None for a frame with nobody in it.
        handover_s: The air time that a user's change of station costs.
        time_limit: The seconds that `exact` has for each frame.
        tolerance: The gap to its bound at which `exact` may stop.

    Raises:
        InputError: If the mobile env would refuse the trace or `handover_s`.
    """
    task = MobileTask.from_arguments({"trace": trace or (), "handover_s": handover_s})
    whole = task.draw_whole(np.random.default_rng(0), 1)
    frames = filter(None, (task.movement.trace or ())[1:])
    floors = [exact(frame, time_limit, tolerance).lower_bound for frame in frames]
    return hindsight_bound(whole, task.movement.motion, floors)


def hindsight_bound(trace: Traces, motion: Motion, floors: Sequence[float]) -> float:
    """Compute `trace_bound` for one trace that `draw_whole` gave.

    `floors` has a bound on the makespan of each played frame, with free handovers.
    """
    best = fmean(floors)
    if not motion.handover_s:
        return best
    visits = _visits(trace, motion)
    # A frame's terms are its floor, the stations' loads, the stations' excesses and the users'.
    sizes = 1 + 2 * visits.times.shape[1] + np.diff(visits.first)
    starts, least = sizes.cumsum() - sizes, np.array(floors)
    weights = np.ones(sizes.sum())
    for step in _FIRST_STEP * np.linspace(1, 0, _UPDATES, endpoint=False) ** 2:
        weights /= np.add.reduceat(weights, starts).repeat(sizes)
        terms = _terms(*visits, least, motion.handover_s, starts, weights)
        means = np.add.reduceat(weights * terms, starts)
        best = max(best, float(means.mean()))
        slopes = np.minimum(terms / np.maximum(means, least).repeat(sizes) - 1, _STEEPEST)
        weights = np.maximum(weights * np.exp(step * slopes), _LEAST_WEIGHT)
    return best


def _visits(trace: Traces, motion: Motion) -> Visits:
    """List a trace's visits.

    The env's own walk matches each frame's users to the last one's: given their visits in place of
    stations, it hands those on as `serving`.
    """
    frames = Frames(trace, motion)
    n_stations = frames.free[0].service_times.shape[1]
    times = [np.where(np.eye(n_stations), 0.0, np.inf)]
    first, before = [n_stations], [np.full(n_stations, -1)]
    while not frames.over:
        times.append(frames.free[0].service_times[0].T)
        before.append(frames.serving[0])
        first.append(first[-1] + len(times[-1]))
        frames.advance(np.arange(*first[-2:])[None])
    links = np.ascontiguousarray(np.concatenate(times))
    return Visits(np.array(first), links, np.concatenate(before))


@kernel
def _terms(
    first: Ints,
    times: Floats,
    before: Ints,
    floors: Floats,
    handover_s: float,
    starts: Ints,
    weights: Floats,
) -> Floats:
    """Return each term's value on the users' paths that make the terms' weighted sum least.

    Viterbi's algorithm finds the paths. Frame t's terms begin at `starts[t]`, in `weights` too.
    """
    n_stations = times.shape[1]
    costs, moves = times.copy(), np.zeros(times.shape, np.bool_)  # of the best path to each link
    chosen, terms = np.arange(len(times)), np.empty(len(weights))
    for frame in range(len(floors)):
        floor, loads = floors[frame], starts[frame] + 1
        excesses, users = loads + n_stations, loads + 2 * n_stations - first[frame]
        for visit in range(first[frame], first[frame + 1]):
            last, least = before[visit], np.inf
            anywhere = costs[last, chosen[last]] if last >= 0 else 0.0
            for station in range(n_stations):
                time, weight = times[visit, station], weights[loads + station]
                surcharge = weights[excesses + station] + weights[users + visit]
                stay = costs[last, station] if last >= 0 else 0.0
                stay = stay + weight * time + surcharge * max(time - floor, 0.0)
                time += handover_s
                move = anywhere + weight * time + surcharge * max(time - floor, 0.0)
                cost = min(stay, move)
                costs[visit, station], moves[visit, station] = cost, move < stay
                if cost < least:
                    least, chosen[visit] = cost, station
    for frame in range(len(floors) - 1, -1, -1):
        floor, loads = floors[frame], starts[frame] + 1
        excesses, users = loads + n_stations, loads + 2 * n_stations - first[frame]
        for term in range(starts[frame], users + first[frame + 1]):
            terms[term] = 0.0 if loads <= term < excesses else floor
        for visit in range(first[frame], first[frame + 1]):
            station = chosen[visit]
            time = times[visit, station] + handover_s * moves[visit, station]
            terms[loads + station] += time
            terms[excesses + station] += max(time - floor, 0.0)
            terms[users + visit] += max(time - floor, 0.0)
            if before[visit] >= 0 and not moves[visit, station]:
                chosen[before[visit]] = station
    return terms
