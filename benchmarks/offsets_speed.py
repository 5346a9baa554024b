"""The processor time of a frame of FemtoAssocOffsets-v0, beside one of FemtoAssocMobile-v0.

python -m benchmarks.offsets_speed

Actions are random, and resets and the drawing of the traces are included.
"""

import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.common import print_table
from femto_gym import MOBILE

ENVS = ("FemtoAssocOffsets-v0", MOBILE)
ROUNDS, FRAMES, USERS = 15, 30, 50


def player(env_id: str, batch: int, steps: int) -> Callable[[], float]:
    """Return a function that plays an episode, and gives the microseconds of one env's frame."""
    env: Any = gym.make(env_id) if batch == 1 else gym.make_vec(env_id, batch)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def play() -> float:
        started = time.process_time()
        env.reset()
        for action in actions:
            truncated = env.step(action)[3]
        assert np.all(truncated)
        return 1e6 * (time.process_time() - started) / (FRAMES * batch)

    return play


def row(batch: int) -> list[str]:
    players = (player(ENVS[0], batch, FRAMES), player(ENVS[1], batch, FRAMES * USERS))
    # Short rounds in turn, so that a busy spell of the machine meets both alike.
    runs = np.array([[play() for play in players] for _ in range(ROUNDS + 1)][1:])
    low, ratio, high = np.percentile(runs[:, 0] / runs[:, 1], [25, 50, 75])
    times = (f"{each:,.1f}" for each in np.median(runs, axis=0))
    return [f"{batch:,}", *times, f"{ratio:.3f} ({low:.3f} to {high:.3f})"]


if __name__ == "__main__":
    print_table(
        ["Envs", "Offsets (µs)", "Mobile (µs)", "Ratio (quartiles)"], map(row, (1, 64, 256))
    )
