"""The measures of an episode of arriving files."""

import numpy as np

from femto_gym.arrays import Bools, Floats


def throughputs_of(bits: Floats, delays: Floats, dropped: Bools) -> Floats:
    """Return each file's bits over its delay, or 0 if it was dropped."""
    throughputs = np.zeros(delays.shape)
    np.divide(bits, delays, out=throughputs, where=~dropped)
    return throughputs


def measures_of(bits: Floats, delays: Floats, dropped: Bools) -> dict[str, Floats]:
    """Return each episode's measures, from arrays of (episodes, files)."""
    throughputs = throughputs_of(bits, delays, dropped)
    return {
        "mean_delay": delays.mean(axis=1),
        "p95_delay": np.percentile(delays, 95, axis=1),
        "mean_throughput": throughputs.mean(axis=1),
        "p5_throughput": np.percentile(throughputs, 5, axis=1),
        "dropped": dropped.mean(axis=1),
    }
