"""A table's time stamps: which column holds them, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femto_gym.arrays import Ints
from femto_gym.checks import InputError, one_of, real_number
from femto_gym.files.messages import listing, option
from femto_gym.files.tables.choice import Pick, chosen_columns
from femto_gym.files.tables.clock import SECOND, clock_times
from femto_gym.files.tables.headings import spaced
from femto_gym.files.tables.numbers import FULL_WIDTH, looks_numeric
from femto_gym.files.tables.table import Table

# Earlier ones win.
_HEADINGS = (
    *("timestamp", "timestamps", "datetime", "unixtime", "time", "times", "simtime"),
    *("elapsedtime", "elapsed", "t", "ts", "seconds", "date"),
)
_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}
_LONGEST_S = 1e11  # Unix time in milliseconds has been above this since 1973


@dataclass(frozen=True)
class Stamps:
    times: Ints  # of each row, in whole microseconds after the earliest
    fact: str  # for the line that says what was read


def time_columns(table: Table, pick: Pick | None) -> list[int]:
    """One column, or a date's and a clock time's."""
    if pick is not None:
        return chosen_columns(table, {"time": pick})["time"]
    column = _headed(table)
    if column is None:
        cause = "" if table.header else "no header was found over rows of numbers, so "
        raise InputError(
            f"{cause}no heading says which column is the time; name it in "
            f"{option('columns', 'time=HEADING')}, or for paths in {option('user_columns')}, "
            f"out of {listing(table.titles(table.filled), most=30)}"
        )
    table.find([table.keys[column]])  # refuses two different columns of that heading
    day, first = table.find(["date", "day"]), table.rows[0][column]
    lacks_date = re.match(r"\d\d?[:.]\d\d", first) and not looks_numeric(first)
    return [day, column] if day not in (None, column) and lacks_date else [column]


def recurs_over_time(table: Table, names: Sequence[str]) -> bool:
    """Whether the table has time stamps, and one of its rows' `names` stands at several."""
    column = _headed(table)
    if column is None:
        return False
    return len(set(zip(names, table.column(column), strict=True))) > len(set(names))


def read_stamps(table: Table, columns: list[int], time_unit: str | float | None) -> Stamps:
    title = " and ".join(table.titles(columns))
    for column in columns:
        if "" in (cells := table.column(column)):
            raise table.error(cells.index(""), column, "the time is empty")
    if len(columns) == 1 and looks_numeric(table.rows[0][columns[0]]):
        times, unit = _numbers(table, columns[0], time_unit)
        return Stamps(times, f"time from {title} {unit}")
    if time_unit is not None:
        raise InputError(f"time_unit does not apply to the clock times in {title}")
    parts = [table.column(column) for column in columns]
    if len(parts) > 1:  # a workbook's dates come with a midnight of their own
        parts[0] = [cell.removesuffix(" 00:00:00") for cell in parts[0]]
    cells = [" ".join(row).translate(FULL_WIDTH) for row in zip(*parts, strict=True)]
    times = clock_times(cells, lambda row, message: table.error(row, columns[-1], message))
    return Stamps(times - times.min(), f"clock times from {title}")


def _numbers(table: Table, column: int, time_unit: str | float | None) -> tuple[Ints, str]:
    """With the words for their unit."""
    values, (stem, stated) = table.numbers([column])[:, 0], _stem_and_unit(table.title(column))
    unit = stated if time_unit is None else _checked_unit(time_unit)
    if stated not in (None, unit):
        raise InputError(f"time_unit is {time_unit}, but the header says {stated}")
    remedy = f"set {option('time_unit', 'ms')} to {', '.join(_SECONDS_IN)} or a number of seconds"
    if unit is None and stem not in _HEADINGS:
        raise InputError(f"{table.title(column)} does not say its unit of time; {remedy}")
    scale = unit if isinstance(unit, float) else _SECONDS_IN[unit or "s"]
    if (huge := ~(np.abs(values) < _LONGEST_S / scale)).any():
        row = int(huge.argmax())
        raise table.error(row, column, f"{table.rows[row][column]} is too large a time; {remedy}")
    times = np.round((values - values.min()) * (scale * SECOND)).astype(np.int64)
    if unit is None:
        return times, "taken as seconds"
    return times, f"in steps of {unit:g} s" if isinstance(unit, float) else f"in {unit}"


def _checked_unit(time_unit: str | float) -> str | float:
    if not isinstance(time_unit, str):
        return real_number("time_unit", time_unit, 1e-12, 1e6)
    try:
        seconds = float(time_unit)
    except ValueError:
        return _unit(time_unit.casefold()) or one_of("time_unit", time_unit, _SECONDS_IN)
    return _checked_unit(seconds)


def _headed(table: Table) -> int | None:
    stems = [_stem_and_unit(heading)[0] for heading in table.header]
    return next((stems.index(heading) for heading in _HEADINGS if heading in stems), None)


def _stem_and_unit(heading: str) -> tuple[str, str | None]:
    """Of "Time (ms)", "time_ms" or "timeMs": "time" and "ms"."""
    text = spaced(heading.translate(FULL_WIDTH))
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in ("in", "utc")]
    unit = _unit(words[-1]) if words else None
    while unit and len(words) > 1 and _unit(words[-1]) == unit:  # a row of units may repeat it
        words.pop()
    return "".join(words), unit


def _unit(word: str) -> str | None:
    return next((unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, word)), None)
