"""The traffic env's speed, its scaling with the files, and its memory.

    python -m benchmarks.traffic_speed [CHECKOUT]

CHECKOUT is a folder with another revision of the project, such as `git worktree add` makes. Its
figures are then measured too, in turns with this one's, so that both meet the same disturbances.
A cell stays empty where that revision lacks a setting.

Times are the processor's, with resets. Actions are random among the allowed stations, which
overloads the network, and so is the slowest case.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import femto_gym
from benchmarks.common import print_table

TRAFFIC = "FemtoAssocTraffic-v0"
ROUNDS, BATCH = 7, 1024
HERE = Path(__file__).resolve().parents[1]
ALL_BUT_MOVING: dict[str, Any] = {
    "idle_power": 0.1,
    "rate": "lte",
    "duration_s": 300,
    "warm_up_s": 30,
    "profile": "day",
    "surges": 1,
    "file_spread": 1,
    "observation": "extended",
}
EVERYTHING = ALL_BUT_MOVING | {"speed_mps": 1.5}
# Many files in a frame. Both have 4,600 files in 40 s, as a step's cost follows the backlog.
BUSY = {"preset": "hetnet", "files_per_s": 115, "n_files": 4600}
BUSY_DAY = {"preset": "hetnet", "files_per_s": 200, "duration_s": 40, "warm_up_s": 4}

Measurement = Callable[[], float]


def recorded(env: Any, n_steps: int) -> Measurement:
    """Return a function that plays the same steps again, and returns how many it makes a second."""
    rng, actions, single = np.random.default_rng(0), [], isinstance(env, gym.Env)
    env.reset(seed=0)
    for _ in range(n_steps):
        masks = env.action_masks()
        actions.append((masks * (1 + rng.random(masks.shape))).argmax(axis=-1))
        if np.any(env.step(actions[-1])[2]) and single:
            env.reset()

    def play() -> float:
        started, idle = time.process_time(), 0
        env.reset(seed=0)
        for action in actions:
            ended = env.step(action)[2]
            if not single:
                idle += int(ended.sum())  # an autoreset takes a step, which is not counted
            elif ended:
                env.reset()
        return (np.size(actions[0]) * n_steps - idle) / (time.process_time() - started)

    return play


def steps(env_id: str, n_steps: int, n_envs: int = 1, /, **settings: Any) -> Measurement:
    make = partial(gym.make, env_id) if n_envs == 1 else partial(gym.make_vec, env_id, n_envs)
    return recorded(make(**settings), n_steps)


def episode_seconds(n_files: int, **settings: object) -> Measurement:
    play = steps(TRAFFIC, n_files - 1, n_files=n_files, **settings)
    return lambda: n_files / play()


def reset_seconds(**settings: Any) -> Measurement:
    env = gym.make(TRAFFIC, **settings)
    gym.make(TRAFFIC).reset(seed=0)  # loads the compiled loops

    def reset() -> float:
        started = time.process_time()
        env.reset(seed=0)
        return time.process_time() - started

    return reset


def backlog_seconds(n_files: int) -> Measurement:
    """Time an episode in which one user's files, all of different sizes, arrive at once."""
    bits = np.random.default_rng(0).uniform(1e3, 1e4, n_files)
    files = femto_gym.Arrivals(np.zeros(n_files), np.zeros(n_files, int), bits)
    play = steps(TRAFFIC, n_files, arrivals=files, drop_s=1e6)
    return lambda: n_files / play()


def peak_megabytes(**settings: Any) -> Measurement:
    """Play one episode by the strongest station, and measure the process's peak memory."""
    env = gym.make(TRAFFIC, **settings)

    def play() -> float:
        observation, info = env.reset(seed=0)
        while info["user"] >= 0:
            mask = info["action_mask"]
            power_below = observation.reshape(len(mask), -1)[:, 6]
            observation, *_, info = env.step(np.where(mask, power_below, np.inf).argmin())
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / (1e6 if sys.platform == "darwin" else 1e3)

    return play


STEPS: dict[str, Callable[[], Measurement]] = {
    "One env": partial(steps, TRAFFIC, 7999),
    f"{BATCH:,} batched": partial(steps, TRAFFIC, 400, BATCH),
    "One env, all settings on but movement": partial(steps, TRAFFIC, 7999, **ALL_BUT_MOVING),
    "One env, all settings on": partial(steps, TRAFFIC, 7999, **EVERYTHING),
    "One env on hetnet": partial(steps, TRAFFIC, 7999, **BUSY),
    "One env on hetnet, all settings on": partial(steps, TRAFFIC, 7999, **EVERYTHING | BUSY_DAY),
    f"One {femto_gym.OFFLINE}": partial(steps, femto_gym.OFFLINE, 7999),
    f"{BATCH:,} batched {femto_gym.OFFLINE}": partial(steps, femto_gym.OFFLINE, 400, BATCH),
}
SECONDS: dict[str, Callable[[], Measurement]] = {
    "A reset with 5,000 users and 300 stations": partial(
        reset_seconds, n_users=5000, n_stations=300
    ),
    **{f"{n:,} files on umi": partial(episode_seconds, n, preset="umi") for n in (1000, 10_000)},
    **{
        f"{n:,} files at load {load}": partial(episode_seconds, n, load=load)
        for load in (0.8, 100)
        for n in (10_000, 100_000)
    },
    **{f"A backlog of {n:,} unequal files": partial(backlog_seconds, n) for n in (5000, 50_000)},
}
MEGABYTES: dict[str, Callable[[], Measurement]] = {
    "10,000 files on umi": partial(peak_megabytes, preset="umi", n_files=10_000),
    **{
        f"All settings on, 10 files a second for {seconds:,} s": partial(
            peak_megabytes, **EVERYTHING | {"duration_s": seconds, "files_per_s": 10}
        )
        for seconds in (300, 3000, 10_000)
    },
}
TABLES = {"Steps/s": STEPS, "Seconds": SECONDS, "Peak MB": MEGABYTES}


def serve() -> None:
    """Answer each line "table: case" of the input with a figure, or NaN for unknown settings."""
    prepared = cache(lambda table, case: TABLES[table][case]())
    for line in sys.stdin:
        try:
            print(prepared(*line.strip().split(": "))(), flush=True)
        except femto_gym.InputError:
            if Path(femto_gym.__file__).is_relative_to(HERE):
                raise
            print(np.nan, flush=True)


@contextmanager
def worker(checkout: Path) -> Iterator[Callable[[str, str], float]]:
    """Start a process that runs this file on a checkout's packages, and yield a way to ask it."""
    with subprocess.Popen(
        [sys.executable, "-P", __file__, "--serve"],
        env=os.environ | {"PYTHONPATH": f"{checkout}{os.pathsep}{os.getenv('PYTHONPATH', '')}"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(table: str, case: str) -> float:
            assert process.stdout is not None
            print(f"{table}: {case}", file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield ask


def measured(table: str, cases: list[str], checkouts: list[Path], rounds: int) -> list[list[str]]:
    """Return each case's median in each checkout, and the median of their ratios in a round."""
    with ExitStack() as stack:
        workers = [stack.enter_context(worker(checkout)) for checkout in checkouts]
        figures = np.array(
            [[[ask(table, case) for ask in workers] for case in cases] for _ in range(rounds)]
        )
    ratios = figures[..., :1] / figures[..., 1:]
    medians = np.median(np.concatenate([figures, ratios], axis=2), axis=0)
    return [[case, *map(as_text, row)] for case, row in zip(cases, medians, strict=True)]


def as_text(figure: float) -> str:
    if np.isnan(figure):
        return ""
    return f"{float(f'{figure:.3g}'):,.0f}" if figure >= 100 else f"{figure:.3g}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the traffic env's speed and memory.")
    parser.add_argument("checkout", nargs="?", type=Path, help="another revision's folder")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve()
        return
    checkouts, others = [HERE], []
    if arguments.checkout:
        if not (arguments.checkout / "femto_gym").is_dir():
            parser.error(f"{arguments.checkout} holds no folder femto_gym")
        checkouts.append(arguments.checkout.resolve())
        others = ["The other's", "Ratio"]
    for table, rounds in (("Steps/s", ROUNDS), ("Seconds", 3)):
        rows = measured(table, list(TABLES[table]), checkouts, rounds)
        print_table(["Case", table, *others], rows)
        print()
    # A peak never falls, so each case has a process of its own.
    peaks = [measured("Peak MB", [case], checkouts, 1)[0] for case in MEGABYTES]
    print_table(["Case", "Peak MB", *others], peaks)


if __name__ == "__main__":
    main()
