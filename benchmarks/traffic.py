"""Each traffic policy's mean delay over `strongest`'s, on the episodes of `compare --seed 2026`.

With runs' folders as arguments, it plays those alone, on the default setting.
"""

import sys
from collections.abc import Sequence
from typing import Any

from benchmarks.common import REPORT_SEED, print_table
from benchmarks.traffic_batch import HETNET, Batch, ratio_and_interval
from femto_gym.arrays import Floats

CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "Default": (1000, {}),
    **{f"Load {load}": (300, {"load": load}) for load in (0.3, 0.6, 1.0, 1.2)},
    "Closed": (300, {"access": "closed"}),
    "Full": (300, {"interference": "full"}),
    "`hetnet`": (200, HETNET),
    "`umi`": (30, {"preset": "umi", "n_files": 2000}),
}
# The arguments were tuned on `paper` or on `hetnet`, on other episodes than these.
RULES = (
    "range-expansion",
    "range-expansion:bias_db=9",
    "best-share",
    "alpha",
    "alpha:alpha=-7.7",
    "least-harm",
    "least-harm:a=-0.33,b=-2.73,c=-0.15",
    "least-harm:a=0.33,b=0.38,c=0.77",
    "least-delay",
    "least-delay:all_on=0.82,sharing=0.6,harm=1.2,spill=1.21,home=0.57,busy=-0.63,small=2.17",
    "least-cost",
)
AGENTS = ("pretrained-traffic", "pretrained-traffic-2")


def ratio(above: Floats, below: Floats) -> str:
    value, half = ratio_and_interval(above, below)
    return f"{value:.3f} ± {half:.3f}"


def column(case: str, rules: Sequence[str], learned: Sequence[str]) -> dict[str, str]:
    count, settings = CASES[case]
    batch = Batch.of_seed(REPORT_SEED, count, **settings)
    played = {name: batch.play(name) for name in ("strongest", *rules, *learned)}
    delays = {name: each["mean_delay"] for name, each in played.items()}
    strongest = delays["strongest"]
    cells = {"Episodes": f"{count:,}", "`strongest` (s)": f"{strongest.mean():.3f}"}
    cells |= {f"`{name}`": f"{delays[name].mean() / strongest.mean():.2f}" for name in rules}
    cells |= {f"`{name}`": ratio(delays[name], strongest) for name in learned}
    if rules:
        best = min(("strongest", *rules), key=lambda name: delays[name].mean())
        for name in learned:
            cells[f"`{name}` over the best rule"] = ratio(delays[name], delays[best])
    return cells


if __name__ == "__main__":
    if runs := sys.argv[1:]:
        table = {"Default": column("Default", (), runs)}
    else:
        table = {case: column(case, RULES, AGENTS) for case in CASES}
    rows = ([name, *(cells[name] for cells in table.values())] for name in table["Default"])
    print_table(["", *table], rows)
