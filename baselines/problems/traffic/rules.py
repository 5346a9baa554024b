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
    handicap = _handicap(state, spill, home)
    handicap += busy * state.busy_share + np.where(state.is_macro, 0.0, small)
    return _best(state, -_log(_added_delay_s(state, all_on, sharing, harm)) - handicap)


def least_cost(
    state: TrafficState,
    all_on: float = 0.35,
    sharing: float = 1.3,
    harm: float = 8.0,
    spill: float = 1.1,
    home: float = 0.25,
    density: float = 0.75,
    busy: float = 0.6,
    idle: float = 6.5,
) -> Ints:
    """Pick the station with the least estimated delay, after a price on links below the strongest.

    A weaker link takes more air time, which later files pay for. This is the rule that transfers:
    its defaults were fitted to eight different settings at once.

    With w = idle_power^¼, the cost is ln(`least_delay`'s estimate) + (1 − w) × its handicap for
    `spill` and `home` + a price for each 10 dB below the strongest candidate. That price is
    density × ln(candidates / 2) + busy × the station's busy share + idle × w × (1 − w). Its last
    term vanishes where idle stations are silent, and where they send in full.
    """
    _check_weights(all_on=all_on, sharing=sharing, harm=harm, spill=spill, home=home)
    _check_weights(density=density, busy=busy, idle=idle)
    w = state.idle_power**0.25  # the root, as even 1% of a station's power interferes much
    strongest_dbm = np.where(state.allowed, state.received_dbm, -np.inf).max(axis=-1, keepdims=True)
    below_db = strongest_dbm - np.where(state.allowed, state.received_dbm, strongest_dbm)
    candidates = state.allowed.sum(axis=-1, keepdims=True)
    price = density * np.log(candidates / 2) + busy * state.busy_share + idle * w * (1 - w)
    cost = _log(_added_delay_s(state, all_on, sharing, harm)) + price * below_db / 10
    return _best(state, -cost - (1 - w) * _handicap(state, spill, home))


def _added_delay_s(state: TrafficState, all_on: float, sharing: float, harm: float) -> Floats:
    """Estimate the delay that the file would add at each station, its own included."""
    log_rate = all_on * _log(state.rate_all_on) + (1 - all_on) * _log(state.rate_expected)
    log_rate = np.maximum(log_rate, -600)  # a link may have no rate, yet its time must be finite
    own_s: Floats = state.bits * np.exp(np.where(state.allowed, -log_rate, 0.0))
    return own_s + sharing * np.minimum(state.files * own_s, state.work_s) + harm * state.harm_s


def _handicap(state: TrafficState, spill: float, home: float) -> Floats:
    """Return each station's handicap for the later files that it would disturb or be needed by."""
    return spill * np.log(state.spill + 0.02) + home * np.log(state.home_share + 0.2)


def _check_weights(**weights: float) -> None:
    for name, weight in weights.items():
        # A rule is called for every file, and the whole check would take a quarter of its time.
        if type(weight) not in (float, int) or not -100 <= weight <= 100:
            real_number(name, weight, -100, 100)


def _best(state: TrafficState, scores: Floats) -> Ints:
    return first_max(scores, state.allowed, axis=-1)


def _log(values: Floats) -> Floats:
    """Return logarithms that stay finite at a masked station, whose rate is 0."""
    logs: Floats = np.log(np.maximum(values, 1e-300))
    return logs
