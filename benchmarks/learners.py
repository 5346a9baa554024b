"""The learners that need no teacher, with their default settings on three seeds.

python -m benchmarks.learners FOLDER PICTURE

Runs are kept in FOLDER, and are resumed or reused if they are there.
"""

import sys
from collections.abc import Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import baselines
from baselines.reports.figure_files import figure_bytes
from baselines.reports.results_file import read_results
from baselines.summary import half_width
from benchmarks.common import REPORT_SEED, gap_text, print_table
from benchmarks.runs import SEEDS, trained
from femto_gym.drawing.style import PALETTE
from femto_gym.support.atomic import write_atomically

ALGOS = ("group-ppo", "ppo", "maskable-ppo", "a2c", "dqn")
RUNS: dict[str, dict[str, Any]] = {algo: {"algo": algo} for algo in ALGOS}
RUNS["untrained"] = {"steps": 0}


def rows(folder: Path) -> Iterator[list[str]]:
    policies: dict[str, Any] = {}
    for name, seed in product(RUNS, SEEDS):
        policies[f"{name}-{seed}"] = trained(folder / f"{name}-{seed}", RUNS[name] | {"seed": seed})
    table = baselines.compare(policies, episodes=1000, seed=REPORT_SEED)
    summary = baselines.summarise(table).set_index("policy")
    for name in RUNS:
        runs = summary.loc[[f"{name}-{seed}" for seed in SEEDS]]
        ends = [read_results(folder / run / "progress.csv").iloc[-1] for run in runs.index]
        effort = f"{ends[0].steps / 1e6:.1f} M, {max(end.seconds for end in ends):.0f} s"
        each = ", ".join(f"{100 * gap:,.2f}" for gap in runs.gap)
        mean = gap_text(runs.gap.mean(), half_width(runs.gap))
        yield [name, effort, each, mean, f"{100 * runs.gap_median.mean():,.2f}"]


def curves(folder: Path) -> Figure:
    figure = Figure((8, 3.4), layout="constrained")
    style = {
        algo: {"color": colour, "marker": marker}
        for algo, colour, marker in zip(ALGOS, PALETTE, cycle("os^Dx"), strict=False)
    }
    axes = figure.subplots(1, 2, sharey=True)
    for ax, column, label in zip(
        axes, ("steps", "seconds"), ("Env steps", "Training time (s)"), strict=True
    ):
        for algo, seed in product(ALGOS, SEEDS):
            progress = read_results(folder / f"{algo}-{seed}" / "progress.csv")[1:]
            name = algo if seed == 0 and ax is axes[0] else None
            ax.plot(
                progress[column],
                100 * progress.validation_gap,
                lw=0.8,
                ms=3,
                label=name,
                **style[algo],
            )
        ticks = np.array([3, 5, 10, 20, 50])
        ax.set(xscale="log", yscale="log", xlabel=label, ylim=(2.5, 70))
        ax.set_yticks(ticks, map(str, ticks))
        ax.set_yticks([], minor=True)
        ax.grid(color="0.92")
    axes[0].set_ylabel("Validation gap (%)")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


if __name__ == "__main__":
    header = ["Learner", "Steps, time", "Seeds 0, 1, 2", "Mean gap", "Median gap"]
    print_table(header, rows(Path(sys.argv[1])))
    write_atomically(Path(sys.argv[2]), figure_bytes(curves(Path(sys.argv[1])), "png", dpi=130))
