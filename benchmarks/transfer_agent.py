"""`pretrained-traffic-2` with and without its guard: on the transfer suite, or on real sites.

    python -m benchmarks.transfer_agent [--agent RUN] [--sites FILE [--users FILE]]

Each figure is a mean delay over `strongest`'s. The suite's episodes are its own, and those on the
sites are the episodes of `compare --seed 2026`.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import femto_gym
from baselines.suites.catalogue import suite_named
from baselines.suites.transfer_suite import TransferSuite
from benchmarks.common import REPORT_SEED, print_table
from benchmarks.traffic_batch import Batch, ratio_and_interval
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.support.streams import suite_stream

EPISODES_ON_SITES = 8
ON_SITES: dict[str, dict[str, object]] = {
    "The defaults": {},
    "Load 0.4": {"load": 0.4},
    "Load 1": {"load": 1},
    "`idle_power` 0.1": {"idle_power": 0.1},
    "Full interference, load 0.6": {"interference": "full", "load": 0.6},
    "The channel `3gpp`": {"channel": "3gpp"},
    "The channel `umi`, and LTE's rates": {"channel": "umi", "rate": "lte", "load": 0.5},
}


def suite_batches() -> Iterator[tuple[str, Batch]]:
    suite = suite_named("traffic-transfer-v1")
    assert isinstance(suite, TransferSuite)
    for index, (part, task) in enumerate(zip(suite.parts, suite.tasks, strict=True)):
        assert isinstance(task, TrafficTask)
        numbers = [n for n, setting in enumerate(suite.setting_of_episode) if setting == index]
        yield part.name, Batch(task, [task.draw_whole(suite_stream(n), 1) for n in numbers])


def site_batches(sites: Path, users: Path | None) -> Iterator[tuple[str, Batch]]:
    shared = {"layout": femto_gym.load_layout(sites, users), "duration_s": 100, "warm_up_s": 20}
    for name, settings in ON_SITES.items():
        yield name, Batch.of_seed(REPORT_SEED, EPISODES_ON_SITES, **shared, **settings)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--agent", default="pretrained-traffic-2")
    parser.add_argument("--sites", type=Path)
    parser.add_argument("--users", type=Path)
    given = parser.parse_args()
    if given.users and not given.sites:
        parser.error("--users needs --sites")
    plays = {"The agent": (given.agent, True), "Without its guard": (given.agent, False)}
    if given.sites:  # the suite has stored rows of these
        plays |= {f"`{name}`": (name, True) for name in ("least-cost", "pretrained-traffic")}

    rows, ratios = [], []
    for name, batch in site_batches(given.sites, given.users) if given.sites else suite_batches():
        strongest = batch.play("strongest")["mean_delay"]
        delays = [batch.play(*play)["mean_delay"] for play in plays.values()]
        figures = [ratio_and_interval(each, strongest) for each in delays]
        ratios.append([ratio for ratio, _ in figures])
        rows.append([name, *(f"{ratio:.2f} ± {half:.2f}" for ratio, half in figures)])
    for name, summary in (("Geometric mean", geometric_mean), ("Worst", max)):
        rows.append([name, *(f"{summary(column):.2f}" for column in zip(*ratios, strict=True))])
    print_table(["Setting", *plays], rows)


if __name__ == "__main__":
    main()
