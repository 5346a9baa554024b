"""Rules that give an arriving file a station. Each costs O(stations), and guarantees nothing.

docs/traffic.md says how their defaults were chosen. Each rule returns a station's index, the
lowest of any that tie. To play many episodes at once, it also takes a state whose arrays have one
more axis in front, and then returns an index for each episode.
"""

import numpy as np

from baselines.ties import first_max
from femto_gym import TrafficState
from femto_gym.arrays import Floats, Ints
from femto_gym.checks import real_number


def strongest(state: TrafficState) -> Ints:
    """Pick the station with the strongest power."""
    return _best(state, state.received_dbm)


def range_expansion(state: TrafficState, bias_db: float = -15.0) -> Ints:
    """Pick the strongest station, after adding `bias_db` to the small cells' powers.

    The default is negative, as on the paper's networks it pays to let the small cells sleep.
    """
    _check_weights(bias_db=bias_db)
    return _best(state, state.received_dbm + np.where(state.is_macro, 0.0, bias_db))


def best_share(state: TrafficState) -> Ints:
    """Pick the station that would give the file the best rate at first: rate now / (files + 1)."""
    return _best(state, state.rate_now / (state.files + 1))


def alpha_optimal(state: TrafficState, alpha: float = 1.0) -> Ints:
    """Pick the station with the largest rate with all on × (1 − busy share)^alpha.

    The rule and its default are Kim, de Veciana and others'. With `alpha` below 0 it seeks the busy
    stations, and no longer balances the load.
    """
    _check_weights(alpha=alpha)
    return _best(state, _log(state.rate_all_on) + alpha * _log(1 - state.busy_share))


def least_harm(state: TrafficState, a: float = 0.3, b: float = 0.0, c: float = 0.3) -> Ints:
    """Pick a fast station whose sending spares the files in service.

    The score is a ln(rate now) + (1 − a) ln(rate all on) − b ln(1 + files) − c ln(1 + harm).
    """
    _check_weights(a=a, b=b, c=c)
    rate = a * _log(state.rate_now) + (1 - a) * _log(state.rate_all_on)
    return _best(state, rate - b * np.log1p(state.files) - c * np.log1p(state.harm))


def least_delay(
    state: TrafficState,
    all_on: float = 0.53,
    sharing: float = 0.42,
    harm: float = 6.07,
    spill: float = 0.76,
    home: float = 0.74,
    busy: float = 0.7,
    small: float = -0.31,
) -> Ints:
    """Pick the station at which the file adds the least estimated delay, after a handicap.

    The file's time t is at (rate with all on)^all_on × (expected rate)^(1 − all_on), and the
    estimate is t + sharing × min(files × t, work_s) + harm × harm_s. The handicap stands for
    later files, and is added to the estimate's logarithm. It is spill × ln(the station's spill +
    0.02) + home × ln(home share + 0.2) + busy × busy share, plus `small` for a small cell.
    """
    _check_weights(all_on=all_on, sharing=sharing, harm=harm)
    _check_weights(spill=spill, home=home, busy=busy, small=small)
    log_rate = all_on * _log(state.rate_all_on) + (1 - all_on) * _log(state.rate_expected)
    own_s = state.bits * np.exp(np.where(state.allowed, -log_rate, 0.0))
    added_s = own_s + sharing * np.minimum(state.files * own_s, state.work_s) + harm * state.harm_s
    handicap = spill * np.log(state.spill + 0.02) + home * np.log(state.home_share + 0.2)
    handicap += busy * state.busy_share + np.where(state.is_macro, 0.0, small)
    return _best(state, -_log(added_s) - handicap)


def _check_weights(**weights: float) -> None:
    for name, weight in weights.items():
        real_number(name, weight, -100, 100)


def _best(state: TrafficState, scores: Floats) -> Ints:
    return first_max(scores, state.allowed, axis=-1)


def _log(values: Floats) -> Floats:
    """Return logarithms that stay finite at a masked station, whose rate is 0."""
    logs: Floats = np.log(np.maximum(values, 1e-300))
    return logs
