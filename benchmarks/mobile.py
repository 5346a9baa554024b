"""Policies for moving users in several cases, with the rules tuned on other traces.

python -m benchmarks.mobile FOLDER

Each case's results are kept in FOLDER, and are reused if they are there.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import agents
import baselines
from baselines.reports.results_file import read_results, write_results
from benchmarks.common import REPORT_SEED, gap_text, print_table
from femto_gym import Scenario

TUNING_SEED, TRACES = 7, 500
AGENT = "pretrained-mobile"
SHORT_FRAMES = "3 ms, driving, frames of 0.1 s"  # the only case that can have ping-pongs
CASES: dict[str, dict[str, Any]] = {
    "3 ms, walking": {},
    "1 ms, walking": {"handover_s": 0.001},
    "10 ms, walking": {"handover_s": 0.01},
    "3 ms, driving": {"speed_mps": 10},
    SHORT_FRAMES: {"speed_mps": 10, "frame_s": 0.1},
    "3 ms, walking, `hetnet`": {"scenario": Scenario.preset("hetnet")},
}
_MARGINS_DB, _WAITS_IN_FRAMES = (0, 1, 2, 3, 4, 6, 8, 10, 14), (0, 1, 2, 4)
_WEIGHTS = (0.5, 1, 1.5, 2, 3, 5)


def tuned(settings: dict[str, Any]) -> dict[str, str]:
    """`a3` and `lookahead`, each with the arguments that do best on the tuning traces."""
    waits_s = [frames * settings.get("frame_s", 1) for frames in _WAITS_IN_FRAMES]
    names = [f"lookahead:weight={weight}" for weight in _WEIGHTS] + [
        f"a3:margin_db={margin},time_to_trigger_s={wait:g}"
        for margin, wait in itertools.product(_MARGINS_DB, waits_s)
    ]
    fewer = settings | {"episodes": settings["episodes"] // 10}
    table = baselines.compare(names, seed=TUNING_SEED, env="mobile", **fewer)
    ranked = table.groupby("policy").gap.mean().sort_values().index
    return {rule: next(n for n in ranked if n.startswith(rule)) for rule in ("a3", "lookahead")}


def results(case: str, folder: Path) -> pd.DataFrame:
    file = folder / f"{list(CASES).index(case)}.csv"
    settings: dict[str, Any] = {"episodes": TRACES} | CASES[case]
    if not file.exists():
        rules = tuned(settings)
        policies = ["selfish", rules["a3"], "sf", agents.load("pretrained"), "exact"]
        policies += [agents.load(AGENT), rules["lookahead"]]
        table = baselines.compare(policies, seed=REPORT_SEED, env="mobile", **settings)
        write_results(table, file)
    table = read_results(file)
    return table.assign(rule=table.policy, policy=table.policy.str.partition(":")[0])


def gaps_row(case: str, table: pd.DataFrame) -> list[str]:
    return [case, *(f"{100 * gap:,.1f}" for gap in baselines.summarise(table).gap)]


def paired_row(case: str, table: pd.DataFrame) -> list[str]:
    cells = []
    for rival in ("exact", "lookahead"):
        rows = {row["policy"]: row for row in baselines.summarise(table, rival).to_dict("records")}
        cells += [gap_text(rows[AGENT]["gap_difference"], rows[AGENT]["gap_difference_ci"])]
        cells += [f"{rows[AGENT]['gap'] / rows[rival]['gap']:.3f}"]
    return [case, *cells, ", ".join(f"`{rule}`" for rule in table.rule.unique() if ":" in rule)]


def details(table: pd.DataFrame) -> None:
    shares = {"ping_pong_share": "Ping-pongs", "out_of_sync": "Out of sync"}
    rows = [
        [
            f"`{row['policy']}`",
            gap_text(row["gap"], row["gap_ci"]),
            f"{row['handovers_per_minute']:.2f}",
            *(f"{row[name]:.1%}" for name in shares),
        ]
        for row in baselines.summarise(table).to_dict("records")
    ]
    print_table(["Policy", "Mean gap", "Handovers per user and minute", *shares.values()], rows)


if __name__ == "__main__":
    tables = {case: results(case, Path(sys.argv[1])) for case in CASES}
    first = next(iter(tables.values()))
    header = ["Case", *(f"`{name}`" for name in first.policy.unique())]
    print_table(header, itertools.starmap(gaps_row, tables.items()))
    header = ["Case", "Less `exact`", "Ratio", "Less `lookahead`", "Ratio", "Tuned rules"]
    print_table(header, itertools.starmap(paired_row, tables.items()))
    details(tables[SHORT_FRAMES])
