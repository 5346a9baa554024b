"""Each traffic policy's mean delay over `strongest`'s, against the power of an idle station.

    python -m benchmarks.traffic_idle [POLICY ...]

It plays the episodes of `compare --seed 2026`, prints a table for each scenario, and draws
docs/img/traffic_idle.png. By default it plays the default policies of `compare`.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from baselines.problems.traffic.catalogue import TrafficCatalogue
from baselines.reports.figure_files import figure_bytes
from baselines.reports.style import styles
from benchmarks.common import REPORT_SEED, print_table
from benchmarks.traffic_batch import HETNET, Batch, ratio_and_interval
from femto_gym.arrays import Floats
from femto_gym.problems.traffic.task import TrafficTask

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "img" / "traffic_idle.png"
IDLE_POWERS = (0, 0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)


class Case(NamedTuple):
    """A panel of the picture."""

    title: str
    episodes: int
    settings: Mapping[str, object]


CASES = (
    Case("paper, load 0.8, 400 files", 200, {}),
    Case("hetnet, load 0.9, 1,000 files", 50, HETNET),
)


def delays(case: Case, policies: Sequence[str], idle_power: float) -> dict[str, Floats]:
    """Return each policy's mean delay in each episode."""
    batch = Batch.of_seed(REPORT_SEED, case.episodes, **case.settings, idle_power=idle_power)
    return {policy: batch.play(policy)["mean_delay"] for policy in policies}


def measured(case: Case, policies: Sequence[str]) -> dict[str, Floats]:
    """Print a case's table, and return each policy's ratios and intervals, (2, idle powers)."""
    played = [delays(case, ["strongest", *policies], power) for power in IDLE_POWERS]
    curves = {
        policy: np.array([ratio_and_interval(each[policy], each["strongest"]) for each in played]).T
        for policy in policies
    }
    rows = [["`strongest` (s)", *(f"{each['strongest'].mean():.3f}" for each in played)]]
    for policy, curve in curves.items():
        rows.append([f"`{policy}`", *(f"{value:.2f} ± {half:.2f}" for value, half in curve.T)])
    print_table([case.title, *map(str, IDLE_POWERS)], rows)
    print()
    return curves


def picture(curves_by_case: Sequence[Mapping[str, Floats]]) -> Figure:
    figure = Figure((10, 4.4), layout="constrained")
    axes = figure.subplots(1, len(CASES), sharey=True)
    for ax, case, curves in zip(axes, CASES, curves_by_case, strict=True):
        ax.axhline(1, color="0.5", lw=0.8, ls="--")
        for policy, style in styles(curves).items():
            ax.errorbar(IDLE_POWERS, *curves[policy], label=policy, capsize=2, **style)
        ax.set_xscale("symlog", linthresh=IDLE_POWERS[1], linscale=0.7)
        ax.set_yscale("log")
        ticks = (0, 0.0001, 0.001, 0.01, 0.1, 1)
        ax.set_xticks(ticks, map(str, ticks))
        ax.minorticks_off()
        ax.set(title=f"{case.title}, {case.episodes} episodes", xlabel="idle_power")
        ax.set_xlim(-IDLE_POWERS[1] / 3, 1.6)
        ax.spines[["top", "right"]].set_visible(False)
    low, high = axes[0].get_ylim()
    levels = [level for level in (0.3, 0.5, 0.7, 1, 2, 3, 5, 10, 20, 50) if low <= level <= high]
    axes[0].set_yticks(levels, map(str, levels))
    axes[0].set_ylabel("Mean delay over strongest's")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Draw each policy's delay against idle_power.")
    parser.add_argument("policies", nargs="*", help="rules, with any arguments, and agents")
    named = parser.parse_args().policies or TrafficCatalogue().default_policies([TrafficTask()])
    others = [policy for policy in named if policy != "strongest"]
    drawn = picture([measured(case, others) for case in CASES])
    PICTURE.write_bytes(figure_bytes(drawn, "png", dpi=110))
