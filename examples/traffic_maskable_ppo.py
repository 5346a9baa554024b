"""Stock MaskablePPO on arriving files: python examples/traffic_maskable_ppo.py [STEPS]"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from agents.vec_env import BatchedVecEnv

# Short episodes end before a poor policy's queues grow long.
envs = VecNormalize(BatchedVecEnv(256, "traffic", n_files=100), norm_obs=False, gamma=0.96)
sizes = {"n_steps": 64, "batch_size": 2048, "n_epochs": 3, "gamma": 0.96, "gae_lambda": 0.85}
model = MaskablePPO("MlpPolicy", envs, lambda left: 3e-3 * left, seed=1, **sizes)  # type: ignore[arg-type]
model.learn(int(sys.argv[1]) if sys.argv[1:] else 6_000_000)

rules = ["strongest", "range-expansion", "best-share", "alpha"]
rules += ["least-harm", "least-delay", "least-cost"]
table = baselines.compare([*rules, model], env="traffic", episodes=100, seed=2026)
print(baselines.summarise(table, "range-expansion")[["policy", "delay_ratio", "verdict"]])
