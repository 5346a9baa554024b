"""The LP relaxation, by column generation: few of a large network's links ever enter it.

The model minimises T, with each user served once and each load within T. Column 0 is T, and each
further column is a link. Rows are the users, then the stations.
"""

import highspy
import numpy as np

from baselines.solver.scaling import HOPELESS, TOLERANCE
from femto_gym.arrays import Bools, Floats, Ints

_FIRST_LINKS = 3  # each user's fastest links, with which the model starts
_TIME_COST = 1e-3  # for each unit of a link's time, once links have been dropped
# The cost of T from then on. At 1, the solver's tolerance would hide a hundredth of a link's time.
_MAKESPAN_COST = 1e4
_PRIMAL, _DUAL = 4, 1  # HiGHS's numbers for its two simplex methods

# Links to stations that have room to spare are equally good, so rounding errors would pick the
# simplex method's pivot among them. To prevent that, each batch of links costs a little more than
# the batch before: far more than a rounding error, and less than the solver's tolerance.
_BATCH_COST = 1e-11
# Each user is served once, so a cost on all links changes no optimum. It is there because HiGHS
# would scale the whole model by costs below 0.1.
_BASE_COST = 0.125


def empty_model(n_stations: int, n_users: int) -> highspy.Highs:
    """Build the model with all of its rows, and with the makespan T as its only column."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lower = np.concatenate([np.ones(n_users), np.full(n_stations, -np.inf)])
    upper = np.concatenate([np.ones(n_users), np.zeros(n_stations)])
    nothing = np.zeros(0, dtype=np.int32)
    highs.addRows(n_users + n_stations, lower, upper, 0, nothing, nothing, np.zeros(0))
    station_rows = np.arange(n_users, n_users + n_stations, dtype=np.int32)
    highs.addCol(1.0, 0.0, np.inf, n_stations, station_rows, -np.ones(n_stations))
    return highs


def add_links(
    highs: highspy.Highs, times: Floats, stations: Ints, users: Ints, cost: float = 0.0
) -> None:
    """Add a column of this `cost` for each link from `stations[k]` to `users[k]`."""
    count = len(users)
    rows = np.column_stack([users, times.shape[1] + stations]).ravel().astype(np.int32)
    values = np.column_stack([np.ones(count), times[stations, users]]).ravel()
    starts = np.arange(0, 2 * count, 2, dtype=np.int32)
    lower, upper = np.zeros(count), np.full(count, np.inf)
    highs.addCols(count, np.full(count, cost), lower, upper, 2 * count, starts, rows, values)


class Relaxation:
    """The least makespan if a user may be split among stations. Making one solves the LP.

    Args:
        times: (stations, users), in any unit. `inf` is a link that is not allowed.
        break_ties: Whether rounding errors must not choose among the LP's optima. Set it to use
            `shares`; the bound does not need it.

    Attributes:
        stations: (links,). The station of each link in the model. Other links carry nothing.
        users: (links,). The user of each link in the model.
        shares: (links,). The part of its user that each link serves.
        prices: (stations,). The stations' dual variables, which sum to 1.
        bound: The LP's optimum. It is computed from the prices, so it is a true lower bound
            whatever the solver's tolerances.
    """

    def __init__(self, times: Floats, break_ties: bool = False) -> None:
        n_stations, n_users = times.shape
        self._break_ties = break_ties
        self._batches = 0
        unit = float(times.min(axis=0).max())
        self._times = times / unit
        self._highs = empty_model(n_stations, n_users)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
        self._highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)
        self._outside = self._times < HOPELESS  # the links that may yet enter the model
        self.stations = self.users = np.zeros(0, dtype=np.int64)
        self.shares: Floats = np.zeros(0)
        self.prices = np.full(n_stations, 1 / n_stations)

        self._start_from_best_links()
        self._run()
        while self._add_underpriced_links():
            self._run()
        self.prices = max(self._price_candidates(), key=self._dual_value)
        self.bound = self._dual_value(self.prices) * unit

    def drop(self, links: Bools) -> None:
        """Fix at 0 the shares of the links that `links` flags, and solve again from the last basis.

        Once one station sets T, the others' shares are free; the least total time breaks that tie.
        """
        left = np.flatnonzero(~links)
        costs = _TIME_COST * self._times[self.stations[left], self.users[left]]
        self._highs.changeColCost(0, _MAKESPAN_COST)
        self._highs.changeColsCost(len(left), (1 + left).astype(np.int32), costs)
        columns = (1 + np.flatnonzero(links)).astype(np.int32)
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), columns, zeros, zeros)
        self._highs.setOptionValue("simplex_strategy", _DUAL)
        self._run()
        # HiGHS may leave a trace, within its tolerances, on a link that is fixed at 0.
        self.shares = np.where(links, 0.0, np.maximum(self.shares, 0.0))
        self.shares /= np.bincount(self.users, self.shares)[self.users]

    def main_links(self) -> Ints:
        """Return the station that serves the largest share of each user."""
        assignment = np.empty(self._times.shape[1], dtype=np.int64)
        ascending = np.lexsort((-self.stations, self.shares))
        assignment[self.users[ascending]] = self.stations[ascending]
        return assignment

    def _start_from_best_links(self) -> None:
        """Add the first links, and put everyone on its best: a feasible basis near the optimum."""
        n_stations, n_users = self._times.shape
        everyone = np.arange(n_users)
        others = self._times.copy()
        for _ in range(min(_FIRST_LINKS, n_stations)):
            fastest = others.argmin(axis=0)
            usable = others[fastest, everyone] < HOPELESS
            self._add(fastest[usable], everyone[usable])
            others[fastest, everyone] = np.inf
        loads = np.bincount(self.stations[:n_users], self._times.min(axis=0), n_stations)
        status = highspy.HighsBasisStatus
        rows = [status.kLower] * n_users + [status.kBasic] * n_stations
        rows[n_users + int(loads.argmax())] = status.kUpper
        unused = len(self.users) - n_users
        basis = highspy.HighsBasis()
        basis.col_status = [status.kBasic] * (1 + n_users) + [status.kLower] * unused
        basis.row_status = rows
        basis.alien = False  # which spares HiGHS from checking it
        self._highs.setBasis(basis)

    def _add(self, stations: Ints, users: Ints) -> None:
        cost = _BASE_COST + _BATCH_COST * self._batches if self._break_ties else 0.0
        add_links(self._highs, self._times, stations, users, cost)
        self._batches += 1
        self._outside[stations, users] = False
        self.stations = np.concatenate([self.stations, stations])
        self.users = np.concatenate([self.users, users])

    def _run(self) -> None:
        """Solve the model as it stands, and read `shares` and `prices` from the solution."""
        highs = self._highs
        # Times that span many orders of magnitude now and then defeat a warm start.
        for rescue in ({}, {"simplex_strategy": _DUAL}, {"presolve": "on"}, {"solver": "ipm"}):
            for option, value in rescue.items():
                highs.clearSolver()
                highs.setOptionValue(option, value)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                self.shares = np.array(solution.col_value[1:])
                duals = np.maximum(0.0, -np.array(solution.row_dual[self._times.shape[1] :]))
                self.prices = duals / duals.sum()
                return
        raise RuntimeError(f"HiGHS could not solve the relaxation: {highs.getModelStatus().name}")

    def _paid(self) -> Floats:
        """Return what each user's main link costs at the prices."""
        main = self.main_links()
        paid: Floats = self.prices[main] * self._times[main, np.arange(len(main))]
        return paid

    def _add_underpriced_links(self) -> bool:
        """Add each user's cheapest outside link if it beats the main one. Tell whether any did."""
        # The tiny extra price prefers fast links among those to stations that are free.
        costs = np.where(self._outside, (self.prices[:, None] + 1e-30) * self._times, np.inf)
        users = np.flatnonzero(costs.min(axis=0) < self._paid() - TOLERANCE)
        if len(users):
            self._add(costs[:, users].argmin(axis=0), users)
        return len(users) > 0

    def _price_candidates(self) -> list[Floats]:
        """List prices to take the bound from: the LP's, raised ones, and equal ones.

        A price of 0 would make a hopeless link free. The raised prices undercut no main link.
        """
        raised = np.maximum(self.prices, ((self._paid() - TOLERANCE) / self._times).max(axis=1))
        return [self.prices, raised / raised.sum(), np.full(len(raised), 1 / len(raised))]

    def _dual_value(self, prices: Floats) -> float:
        """Return the bound that `prices` prove: the sum of the users' cheapest priced times."""
        # A missing link must stay inf at a price of 0.
        return float((np.maximum(prices, 1e-200)[:, None] * self._times).min(axis=0).sum())
