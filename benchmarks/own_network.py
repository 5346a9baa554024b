"""The processor time of training the tutorial's network, beside ours of the same size.

Each run is one default interval of the traffic env, with a validation before and after it.
"""

import tempfile
import time
from argparse import ArgumentParser
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

import agents
from benchmarks.common import print_table

WIDTH, DEPTH = 32, 1


class MyNet(nn.Module):
    """The network of the tutorial."""

    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(n_features, WIDTH), nn.ReLU())
        self.own = nn.Linear(WIDTH, WIDTH)
        self.others = nn.Linear(WIDTH, WIDTH)
        self.score = nn.Linear(WIDTH, 1)

    def forward(self, stations: Tensor) -> Tensor:
        hidden = self.embed(stations)
        summary = self.others(hidden.mean(dim=1, keepdim=True))
        scores: Tensor = self.score(hidden + torch.relu(self.own(hidden) + summary))
        return scores.squeeze(-1)


NETWORKS: dict[str, dict[str, Any]] = {
    "ours": {"width": WIDTH, "depth": DEPTH},
    "tutorial": {"model": MyNet},
}


def seconds_a_step(algo: str, steps: int, network: str) -> float:
    """Return a run's processor time for each step, with its checks, validations and files."""
    run: dict[str, Any] = {"algo": algo, "steps": steps, "checkpoint_every": max(steps, 1)}
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        agents.fit(env="traffic", out=folder, verbose=False, **run, **NETWORKS[network])
        seconds = time.process_time() - started
        played = int(pd.read_csv(f"{folder}/progress.csv").steps.max())  # whole batches are played
    return seconds / max(played, 1)


def row(algo: str, steps: int, rounds: int) -> list[str]:
    """Time both networks in turns, and return the table's row for their least times."""
    seconds_a_step(algo, 0, "ours")  # which loads the libraries and the kernels
    times = [[seconds_a_step(algo, steps, name) for name in NETWORKS] for _ in range(rounds)]
    ours, own = (1e6 * min(column) for column in zip(*times, strict=True))
    return [f"`{algo}`", f"{ours:.1f}", f"{own:.1f}", f"{own / ours:.2f}"]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--algos", nargs="+", default=["group-ppo", "es"])
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    print_table(
        ["Learner", "Ours (µs a step)", "The tutorial's (µs a step)", "Ratio"],
        (row(algo, options.steps, options.rounds) for algo in options.algos),
    )
