"""The stations that an operator would choose after seeing all of an episode's arrivals."""

from collections.abc import Iterator

import numpy as np

from baselines.problems.traffic import rules
from baselines.problems.traffic.annealing import TrialMoves, sweep
from baselines.problems.traffic.batch import TrafficBatch
from baselines.problems.traffic.episode import TrafficRollout
from baselines.ties import TIED_WITHIN, first_min
from femto_gym import Downloads, InputError, TrafficState
from femto_gym.arrays import Floats, Ints
from femto_gym.checks import whole_number
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.queues import Queues
from femto_gym.problems.traffic.task import TrafficTask

# In mean delays. They stay far above a rounding error, so that none decides whether a move is kept.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.15, 0.02
_MOST_FOLLOWERS = 5
_LEAST_STRIDE = 5
_FILES_PER_CALL = 500  # between looks at Ctrl-C
_ROW = np.arange(1)


class BestStations:
    """The policy `best-stations`, which plans a whole episode by `anneal` and then plays that plan.

    Args:
        rollout: The episode's rollout, which shows its arrivals. A comparison gives it.
        rng: The source of the random moves.
        sweeps: The effort: how many moves are tried at each file.

    Raises:
        InputError: If `sweeps` is no whole number from 0 on, or if the users move.
    """

    def __init__(self, rollout: TrafficRollout, rng: np.random.Generator, sweeps: int = 30) -> None:
        self._rollout = rollout
        self._rng = rng
        self._sweeps = whole_number("sweeps", sweeps, 0, 1_000_000)
        self._plan: Iterator[int] | None = None

    def __call__(self, state: TrafficState) -> int:
        """Return the next file's station. The first call makes the plan."""
        if self._plan is None:
            task = self._rollout.task
            assert isinstance(task, TrafficTask)
            traffic, _ = self._rollout.simulator.queues.episode(0)
            self._plan = iter(anneal(task, traffic, self._rng, self._sweeps).tolist())
        return next(self._plan)


def anneal(task: TrafficTask, traffic: Traffic, rng: np.random.Generator, sweeps: int) -> Ints:
    """Search for the stations, (files,), that give one episode its least mean delay.

    The search starts from the better of `strongest` and `least-delay`, and returns the best plan
    that any sweep ended with. Its moves weigh the warm-up's files too, so it does not give those up
    for the sake of the measured ones.
    Guarantee: never worse than those two rules, but no bound. Cost: O(sweeps · files) windows, of
    a few times as many files as are in service at once.

    Raises:
        InputError: If the users move.
    """
    if traffic.mobility:
        raise InputError(
            "best-stations needs users who stand still, so it takes no speed_mps, paths or trace"
        )
    batch = TrafficBatch(task, [traffic])
    played = [batch.play_rule(rule).queues for rule in (rules.strongest, rules.least_delay)]
    start = first_min(np.array([_mean_delay(queues) for queues in played]))
    queues, copy = played[start], played[1 - start]
    downloads = queues.downloads(0, with_warm_up=True)
    stride = _stride(downloads)
    shares = _cumulative_shares(queues)

    stations = downloads.stations.copy()
    least_s, best = _mean_delay(queues), stations.copy()
    for temperature in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, sweeps):
        moves = _draw_moves(shares, downloads.arrivals.users, temperature * least_s, rng)
        queues.start(_ROW, traffic)
        for first in range(0, len(stations), _FILES_PER_CALL):
            until = min(first + _FILES_PER_CALL, len(stations))
            sweep(queues.arrays, copy.arrays, queues.totals, stations, moves, stride, until)
        if (found_s := _mean_delay(queues)) < least_s * (1 - TIED_WITHIN):
            least_s, best = found_s, stations.copy()
    return best


def _mean_delay(queues: Queues) -> float:
    return float(queues.measures(_ROW)["mean_delay"][0])


def _stride(downloads: Downloads) -> int:
    """Return a stride that grows with the mean number of files in service.

    That is how many others arrive while a file lasts. The limit keeps an overload affordable.
    """
    times_s, delays = downloads.arrivals.times_s, downloads.delays
    in_service = delays.sum() / (times_s - times_s[0] + delays).max()
    return _LEAST_STRIDE + min(int(in_service * (1 + TIED_WITHIN)), downloads.network.n_stations)


def _cumulative_shares(queues: Queues) -> Floats:
    """Return the distribution function, (users, stations), of the station that a move offers.

    A candidate's chance goes with the root of its power, so that dozens of weak ones waste few
    moves.
    """
    weights = np.sqrt(queues.arrays.snr[0]) * queues.arrays.candidates[0]
    sums = weights.cumsum(axis=1)
    shares: Floats = sums / sums[:, -1:]
    return shares


def _draw_moves(
    shares: Floats, users: Ints, temperature_s: float, rng: np.random.Generator
) -> TrialMoves:
    """Draw a move for each file. Half of the moves take later files along."""
    n_users, n_stations = shares.shape
    # With each user's shares raised by its index, one search serves all files.
    raised = (shares + np.arange(n_users)[:, None]).ravel()
    links = raised.searchsorted(users + rng.random(len(users)), side="right")
    followers = rng.integers(1 - _MOST_FOLLOWERS, 1 + _MOST_FOLLOWERS, len(users)).clip(min=0)
    # An exponential allowance is Metropolis's rule.
    return TrialMoves(links % n_stations, followers, rng.exponential(temperature_s, len(users)))
