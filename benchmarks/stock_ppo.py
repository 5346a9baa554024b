"""Stable-Baselines3's PPO with its own MlpPolicy and no wrapper, after 300,000 steps."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import baselines
from benchmarks.common import REPORT_SEED, print_table, timed


def row(seed: int) -> list[str]:
    # Env i is seeded with seed + i, so these seeds keep the runs apart from each other.
    env = make_vec_env("FemtoAssoc-v0", 16)
    model = PPO("MlpPolicy", env, n_steps=128, batch_size=256, seed=seed)
    _, seconds = timed(model.learn, 300_000)
    summary = baselines.summarise(baselines.compare([model], episodes=1000, seed=REPORT_SEED))
    gap, interval, median = summary.loc[0, ["gap", "gap_ci", "gap_median"]]
    return [str(seed), f"{gap:.1%} ± {interval:.1%}", f"{median:.1%}", f"{seconds:.0f} s"]


if __name__ == "__main__":
    print_table(["Seed", "Mean gap", "Median gap", "Training"], map(row, (100, 200, 300)))
