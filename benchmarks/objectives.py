"""Each objective's optimum and `femto train`'s default agents on three seeds, under them all.

python -m benchmarks.objectives FOLDER

Runs are kept in FOLDER, and are resumed or reused if they are there.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import baselines
from benchmarks.common import REPORT_SEED, gap_text, print_table
from benchmarks.runs import SEEDS, trained
from femto_gym.objectives import DEFAULT_OBJECTIVE, OBJECTIVES


def policies(folder: Path) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for objective in OBJECTIVES:
        named[f"`exact` for `{objective}`"] = f"exact:objective={objective}"
        if objective == DEFAULT_OBJECTIVE:
            continue  # benchmarks.learners trains its agents
        for seed in SEEDS:
            agent = trained(folder / f"{objective}-{seed}", {"objective": objective, "seed": seed})
            named[f"agent for `{objective}`, seed {seed}"] = agent.solve
    return named


def rows(folder: Path) -> Iterator[list[str]]:
    named = policies(folder)
    tables = (
        baselines.compare(named, episodes=1000, seed=REPORT_SEED, objective=objective)
        for objective in OBJECTIVES
    )
    columns = [baselines.summarise(table)[["gap", "gap_ci"]].to_numpy() for table in tables]
    for name, *cells in zip(named, *columns, strict=True):
        yield [name, *(gap_text(*cell) for cell in cells)]


if __name__ == "__main__":
    print_table(["Policy", *(f"`{name}`" for name in OBJECTIVES)], rows(Path(sys.argv[1])))
