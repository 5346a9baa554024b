"""Stable-Baselines3's PPO and SAC on FemtoAssocOffsets-v0, with MlpPolicy and no wrapper.

python -m benchmarks.stock_offsets ppo
python -m benchmarks.stock_offsets sac

Each has its default settings, one env and one thread. It learns in parts of so many steps, as
many as fit in ten minutes of processor time, and is scored after each.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO, SAC

from benchmarks.common import REPORT_SEED, print_table
from femto_gym import Scenario
from femto_gym.problems.offsets.task import OffsetsTask
from femto_gym.support.streams import episode_stream

LEARNERS: dict[str, tuple[Any, int]] = {"ppo": (PPO, 40_960), "sac": (SAC, 2_000)}
MINUTES, TRACES = 10, 500


def makespan(model: Any, traces: list[Any]) -> float:
    """Return a model's mean makespan over the traces, which it plays side by side."""
    envs = gym.make_vec(OffsetsTask.env_id, TRACES)
    seen, _ = envs.reset(options={"traces": traces})
    for _ in traces[0][1:]:
        seen, *_, info = envs.step(model.predict(seen, deterministic=True)[0])
    return float(np.mean(info["makespan"]))


def rows(learner: Any, steps: int) -> Iterator[list[str]]:
    traces = [Scenario().trace(episode_stream(REPORT_SEED, k)) for k in range(TRACES)]
    model, minutes = learner("MlpPolicy", OffsetsTask.env_id, seed=0), 0.0
    while True:
        started = time.process_time()
        model.learn(steps, reset_num_timesteps=False)
        minutes += (time.process_time() - started) / 60
        if minutes > MINUTES:
            return
        score = f"{1000 * makespan(model, traces):.2f}"
        yield [f"{model.num_timesteps:,}", f"{minutes:.1f}", score]


if __name__ == "__main__":
    torch.set_num_threads(1)
    print_table(["Steps", "Processor minutes", "Makespan (ms)"], rows(*LEARNERS[sys.argv[1]]))
