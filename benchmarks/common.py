"""What the benchmarks share: their networks, timing and printing."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from femto_gym import Network, Scenario

REPORT_SEED = 2026  # no setting or model was chosen on this seed's networks

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    """Call a function, and return its result and the seconds that it took."""
    started = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - started


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def report_networks(scenario: "Scenario", count: int) -> list["Network"]:
    """Draw the first `count` networks of `femto compare --seed 2026`."""
    return [scenario.sample(np.random.default_rng([REPORT_SEED, k])) for k in range(count)]


def milliseconds(seconds: float) -> str:
    """Write seconds as milliseconds, with decimals only below ten."""
    return f"{1000 * seconds:,.{2 if seconds < 0.01 else 0}f}"


def gap_text(mean: float, interval: float) -> str:
    """Write a mean gap and the half-width of its interval, in per cent."""
    return f"{100 * mean:,.2f} ± {100 * interval:,.2f}"
