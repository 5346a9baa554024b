"""Each policy's gap and time on small and on large networks, as tables and as a plot.

python -m benchmarks.agent_speed docs/img/gap_against_time.png
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

import agents
import baselines
from baselines.reports.style import styles
from baselines.summary import half_width
from benchmarks.common import REPORT_SEED, gap_text, milliseconds, print_table
from femto_gym import Scenario

_BASELINES = ("selfish", "earliest", "rounding", "sf", "local", "exact")
_AGENTS = ("pretrained", "pretrained-2")


class Case(NamedTuple):
    title: str
    scenario: Scenario
    networks: int
    peer: str


CASES = (
    Case("50 users, 6 stations", Scenario(), 1000, "sf"),
    Case("570 users outdoors, 57 sectors", Scenario.preset("uma", indoor_share=0), 100, "local"),
)


def measure(case: Case) -> pd.DataFrame:
    """Summarise each policy's play. They take turns, so a drift in the machine's speed hits all."""
    policies: list[Any] = [*_BASELINES]
    policies += [agents.load(name).with_search(width) for name in _AGENTS for width in (0, 64)]
    baselines.compare(policies, case.scenario, episodes=1)  # loads the kernels
    table = baselines.compare(
        policies, case.scenario, None, case.networks, REPORT_SEED, time_limit=2
    )
    summary = baselines.summarise(table).set_index("policy")
    makespans = table.pivot(index="episode", columns="policy", values="makespan")
    excess = makespans.div(makespans["local"], axis=0) - 1
    return summary.assign(excess=excess.mean(), excess_ci=excess.apply(half_width))


def report(case: Case, summary: pd.DataFrame) -> None:
    print(
        f"\n{case.title}: the optimum is proven on {summary.proven.iloc[0]} of {case.networks}.\n"
    )
    rows = [
        [
            f"`{policy}`",
            gap_text(row["gap"], row["gap_ci"]),
            gap_text(row["excess"], row["excess_ci"]),
            milliseconds(row["seconds"]),
            f"{row['seconds'] / summary.seconds[case.peer]:.3f}",
        ]
        for policy, row in summary.iterrows()
    ]
    print_table(["Policy", "Mean gap", "Above `local`", "ms", f"Time over `{case.peer}`'s"], rows)


def draw(ax: Axes, case: Case, summary: pd.DataFrame) -> None:
    points = pd.DataFrame({"ms": 1000 * summary.seconds, "gap": 100 * summary.gap})
    by_time = points.sort_values("ms")
    frontier = by_time[by_time.gap == by_time.gap.cummin()]
    ax.step(frontier.ms, frontier.gap, where="post", color="0.75", linewidth=1)
    for policy, style in styles(summary.index).items():
        look: dict[str, Any] = style | {"markersize": 9, "linestyle": "", "clip_on": False}
        ax.plot(points.ms[policy], points.gap[policy], label=policy, **look)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=1, linscale=0.7)
    ax.set_yticks([0, 0.5, 1, 2, 5, 10, 20, 50, 100])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
    ax.set(title=case.title, xlabel="Mean time for a network (ms)", ylim=(0, 100))
    ax.grid(alpha=0.25)


def main(picture: Path) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    axes = figure.subplots(1, len(CASES), sharey=True)
    for ax, case in zip(axes, CASES, strict=True):
        summary = measure(case)
        report(case, summary)
        draw(ax, case, summary)
    axes[0].set_ylabel("Mean gap (%), linear below 1")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(picture, dpi=130)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
