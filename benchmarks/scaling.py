"""Time and peak memory as networks grow. Each measurement has a fresh process."""

import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import gymnasium as gym

from baselines.registry import ALGORITHMS
from benchmarks.common import REPORT_SEED, print_table, timed
from femto_gym import Scenario

SIZES = ((50, 6), (10_000, 6), (800, 60), (800, 100), (10_000, 100))


def episode(scenario: Scenario) -> tuple[float, float]:
    """Return the seconds of a whole episode, and of its steps alone."""
    env = gym.make("FemtoAssoc-v0", scenario=scenario)
    _, reset = timed(lambda: env.reset(seed=REPORT_SEED))
    _, steps = timed(lambda: [env.step(0)[1] for _ in range(scenario.n_users)])
    return reset + steps, steps


def measure(work: str, users: int, stations: int) -> str:
    scenario, small = Scenario(n_users=users, n_stations=stations), Scenario(n_users=1000)
    if work.startswith("env"):
        episode(small)
        seconds, steps = min(episode(scenario) for _ in range(3))
        if work == "env step":
            return f"{1e6 * steps / users:.0f} µs"
    else:
        ALGORITHMS[work](Scenario().sample(0))
        _, seconds = timed(ALGORITHMS[work], scenario.sample(REPORT_SEED))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{seconds:.2g} s" + (f", {peak_mb:.0f} MB" if (users, stations) == SIZES[-1] else "")


def rows() -> Iterator[list[str]]:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for work in ("env step", "env episode", "selfish", "greedy", "rounding", "local"):
            yield [work, *(pool.submit(measure, work, *size).result() for size in SIZES)]


if __name__ == "__main__":
    print_table(["Users × stations", *(f"{n:,} × {m}" for n, m in SIZES)], rows())
