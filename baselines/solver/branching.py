"""Branch and bound on lagrangian.py's bound, after Åblad, Strömberg and Spensieri (2021).

Each search asks whether a schedule fits within a target makespan, and *refutes* the target if none
does. Targets rise from the lower bound to the incumbent. The work grows steeply near the optimum,
so the lower targets cost little beside the last, and the bound is good whenever time runs out.
"""

from collections.abc import Generator, Iterator

import numpy as np

from baselines.solver.incumbent import Incumbent
from baselines.solver.links import affordable
from baselines.solver.node import Node
from femto_gym.arrays import Bools

_ROOT_STEPS, _NODE_STEPS = 150, 30  # subgradient steps
_LEAST_ALLOWANCE = 3_000_000  # the work that any target may take before it is lowered
_SOLVE_AGAIN = 0.85  # a node that keeps less of its links than this is solved again, not split
_MAX_LINKS_ON_STACK = 20_000_000


class Branching:
    """A series of searches by branch and bound. Each starts from the last root's multipliers."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._multipliers = (incumbent.prices[:, None] * incumbent.fitting_times()).min(axis=0)

    def climb(self) -> Iterator[int]:
        """Refute ever higher targets, and yield the work done.

        A target that costs as much as all the targets before it is given up for a lower one.
        """
        incumbent = self._incumbent
        spent = 0
        stride = (incumbent.makespan - incumbent.bound) / 4
        while True:
            target = incumbent.problem.round_down(incumbent.bound + stride)
            if target + stride / 2 >= incumbent.goal:
                target = incumbent.goal
            work, allowance = 0, max(spent, _LEAST_ALLOWANCE)
            for more in self.search(target):
                work += more
                yield more
                if work > allowance and min(target, incumbent.goal) > incumbent.bound:
                    stride = (min(target, incumbent.goal) - incumbent.bound) / 3
                    break
            else:
                if work < allowance / 8:
                    stride *= 1.5
                elif work >= allowance / 3:
                    stride *= 0.6
            spent += work

    def search(self, target: float) -> Iterator[int]:
        """Refute `target`, or else find better schedules until the incumbent's goal is refuted."""
        incumbent = self._incumbent
        stack: list[tuple[Node, Bools]] = []  # each parent, with the links that its child keeps
        node = yield from self.solved_root(target, _ROOT_STEPS)
        while True:
            if node is not None and not node.refuted:
                if len(stack) * len(node.station) > _MAX_LINKS_ON_STACK:
                    return
                stack += [(node, keep) for keep in (yield from self._branches(node))]
            target = min(target, incumbent.goal)
            if not stack:
                break
            parent, keep = stack.pop()
            node = parent.narrowed(keep, target)
            if node is not None:
                yield from node.solve_dual(_NODE_STEPS)
        incumbent.refute(target)
        yield 0

    def root(self, target: float) -> Node | None:
        """Return the node of the whole problem, or None if a user has no link within `target`."""
        times, prices = self._incumbent.problem.times, self._incumbent.prices
        links, _ = affordable(times, prices, target)
        return Node.root(links, self._multipliers, len(times), target)

    def solved_root(self, target: float, n_steps: int) -> Generator[int, None, Node | None]:
        """Return the `root` with its dual solved, and keep its multipliers for the next root."""
        root = self.root(target)
        yield 10_000 + self._incumbent.problem.times.size
        if root is not None:
            yield from root.solve_dual(n_steps)
            if len(root.waiting):
                before = self._multipliers[root.waiting].sum()
                self._multipliers[root.waiting] = root.multipliers / root.multipliers.sum() * before
        return root

    def _branches(self, node: Node) -> Generator[int, None, list[Bools]]:
        """Return the links that each child of `node` keeps, the likeliest child last.

        Between them, the children hold every better schedule.
        """
        if node.solution is not None:
            self._incumbent.update(node.solution)
            return [np.ones(len(node.station), dtype=bool)] if len(node.waiting) else []
        keep = yield from node.usable()
        if keep.mean() < _SOLVE_AGAIN:
            return [keep]
        shares = node.shares()
        # Branch on a valuable user about whom the knapsacks are undecided.
        merit = shares * (1.01 - shares) * node.multipliers[node.sacks.user]
        link = np.array([np.where(keep, merit, -1).argmax()])
        without = keep.copy()
        without[link] = False
        return [without, keep & node.taking(link)]
