"""Timing and printing."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

REPORT_SEED = 2026  # no setting or model was chosen on this seed's networks

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - started


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
