"""A diving heuristic: place the long users on which the knapsacks agree, solve the dual, repeat.

Short users wait, as they can fill what room is left. The users on which a dive fails go earlier
in the next, and local search repairs what a dive leaves.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from baselines.solver.branching import Branching
from baselines.solver.chains import improve
from baselines.solver.incumbent import Incumbent
from baselines.solver.node import Node
from femto_gym.arrays import Bools, Floats

_ROOT_STEPS, _NODE_STEPS = 60, 25  # subgradient steps
_AIM = 0.2, 0.9  # targets lie this part of the way from the bound to the makespan
_PLACED_AT_ONCE = 0.04  # as a part of the waiting users
_MAX_FAILURES = 20
_REPAIR_PER_USER = 1000  # the work of the local search after a dive


def dives(incumbent: Incumbent, branching: Branching) -> Iterator[int]:
    """Dive for ever towards random targets, improve the incumbent, and yield the work done."""
    rng = np.random.default_rng(0)
    urgency = np.ones(len(incumbent.best))  # high for the users on which dives have failed
    while True:
        target = incumbent.bound + rng.uniform(*_AIM) * (incumbent.makespan - incumbent.bound)
        target = incumbent.problem.round_down(target)
        root = yield from branching.solved_root(target, _ROOT_STEPS)
        if root is None or root.refuted:
            incumbent.refute(target)
            continue
        last = yield from _dive(root, urgency, rng)
        schedule = last.solution
        if schedule is None:
            schedule = last.rounded()
            urgency **= 0.95
            urgency[last.waiting] *= 1 + 3 * last.multipliers / last.multipliers.max()
        yield from improve(incumbent, schedule, _REPAIR_PER_USER * len(schedule))


def _dive(node: Node, urgency: Floats, rng: np.random.Generator) -> Generator[int, None, Node]:
    """Place batch after batch of users from `node` on, and return the deepest node reached.

    After a batch fails, the next is smaller. If a batch of one link fails, that link is barred.
    """
    part, failures = _PLACED_AT_ONCE, 0
    while node.solution is None and failures < _MAX_FAILURES:
        shares, user = node.shares(), node.sacks.user
        merit = shares**8 * node.sacks.time * urgency[node.waiting][user]
        merit *= rng.uniform(1, 1.03, len(merit))
        links = np.argsort(-merit)[: math.ceil(part * len(node.waiting))]
        links = links[np.unique(user[links], return_index=True)[1]]
        child = yield from _child(node, node.taking(links))
        if child is None:
            part, failures = part / 3, failures + 1
            if len(links) > 1:
                continue
            child = yield from _child(node, np.arange(len(user)) != links[0])
            if child is None:
                break
        node, part = child, min(_PLACED_AT_ONCE, 1.5 * part)
    return node


def _child(node: Node, keep: Bools) -> Generator[int, None, Node | None]:
    """Return the solved child that has the links `keep`, or None if it holds no schedule."""
    child = node.narrowed(keep, node.target)
    if child is not None:
        yield from child.solve_dual(_NODE_STEPS)
    return None if child is None or child.refuted else child
