"""A table's time stamps: which column holds them, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import InputError, one_of, real_number
from femto_gym.files.messages import doubt, listing, option
from femto_gym.files.tables.choice import Pick, chosen_columns, pick_of
from femto_gym.files.tables.clocks import COMPACT, SECOND, read_clock_times
from femto_gym.files.tables.dates import iso_dates
from femto_gym.files.tables.headings import spaced
from femto_gym.files.tables.labels import joined
from femto_gym.files.tables.numbers import FULL_WIDTH, looks_numeric, parse_number
from femto_gym.files.tables.table import Table

# Earlier ones win. Without a unit, each of them means seconds.
TIME_HEADINGS = (
    *("timestamp", "timestamps", "datetime", "unixtime", "time", "times", "simtime"),
    *("elapsedtime", "elapsed", "t", "ts", "seconds", "date", "timesteptime"),
)
_UNITS = {  # each one's length in seconds, and its spellings
    "s": (1.0, "s|secs?|seconds?"),
    "ms": (1e-3, "ms|msecs?|millis|milliseconds?"),
    "us": (1e-6, "[uμ]s|[uμ]secs?|micros|microseconds?"),
    "ns": (1e-9, "ns|nsecs?|nanos|nanoseconds?"),
    "min": (60.0, "mins?|minutes?"),
    "h": (3600.0, "h|hrs?|hours?"),
    "d": (86400.0, "d|days?"),
}
_LONGEST_S = 1e11  # Unix time in milliseconds has been above this since 1973
_DAY_S = 86_400
_SPREADSHEET_DAYS = (36_526, 55_153)  # the years 2000 to 2050, counted in days from 1900


def time_columns(
    table: Table, pick: Pick | None, headings: Sequence[str] = TIME_HEADINGS
) -> list[int]:
    """Find the time, by `pick` or else by `headings`: one column, or a date's and a clock's."""
    if pick is not None:
        return chosen_columns(table, {"time": pick})["time"]
    columns = headed_time_columns(table, headings)
    if len(columns) == 1:
        _warn_if_days_overlap(table, columns[0])
    return columns


def headed_time_columns(table: Table, headings: Sequence[str] = TIME_HEADINGS) -> list[int]:
    """Find the column with the earliest of `headings`, after any column that gives its dates."""
    column = headed_as_time(table.header, headings)
    if column is None:
        cause = "" if table.header else "no header was found over rows of numbers, so "
        raise InputError(
            f"{cause}no heading says which column is the time; name it in "
            f"{option('columns', 'time=HEADING')}, or for paths in {option('user_columns')}, "
            f"out of {listing(table.titles(table.filled), most=30)}"
        )
    table.find([table.keys[column]])  # refuses two different columns of that heading
    day = table.find(["date", "day"])
    first = table.rows[0][column]
    lacks_date = re.match(r"\d\d?[:.]\d\d", first) and not looks_numeric(first)
    if day is not None and day != column and (lacks_date or _is_compact(table, [day, column])):
        return [day, column]
    return [column]


def _warn_if_days_overlap(table: Table, column: int) -> None:
    """Warn of times in numbers that start again on each day of another column."""
    day = table.find(["date", "day"])
    if day is None or day == column or len(set(table.column(day))) == 1:
        return
    if not table.each(looks_numeric, [column]).all():
        return
    times = table.numbers([column])[:, 0]
    ranks = _day_ranks(table.column(day))
    is_within_a_day = times.max() <= 1000 * _DAY_S  # even in milliseconds, and so no Unix time
    if is_within_a_day and (np.diff(ranks[np.lexsort((ranks, times))]) < 0).any():
        doubt(
            f"{table.title(column)} seems to start again with each {table.title(day)}, so the days "
            "are laid over each other; to keep them apart, write it as hours:minutes:seconds or "
            f"let it run on, and otherwise pick it as time={pick_of(table, [column])}"
        )


def _day_ranks(days: list[str]) -> Ints:
    """Number each row's day in the calendar's order, or failing that in order of appearance."""
    distinct = list(dict.fromkeys(days))
    if all(map(str.isdecimal, distinct)):
        distinct.sort(key=int)
    elif dates := iso_dates(distinct):
        distinct.sort(key=dates.__getitem__)
    rank = {day: index for index, day in enumerate(distinct)}
    return np.array([rank[day] for day in days])


def headed_as_time(header: Sequence[str], headings: Sequence[str] = TIME_HEADINGS) -> int | None:
    """Return the column with the earliest of `headings`, whatever its unit, or None."""
    stems = [_stem_and_unit(heading)[0] for heading in header]
    return next((stems.index(heading) for heading in headings if heading in stems), None)


def recurs_over_time(table: Table, columns: Sequence[int]) -> bool:
    """Tell whether the table has time stamps, and a name in `columns` stands at several."""
    column = headed_as_time(table.header)
    if column is None:
        return False
    names = joined(table, columns)
    sightings = set(zip(names, table.column(column), strict=True))
    return all(names) and len(sightings) > len(set(names))


def read_stamps(
    table: Table, columns: list[int], time_unit: str | float | None
) -> tuple[Ints, str]:
    """Read the times in `columns`, which `time_columns` found, whether numbers or clock times.

    Returns:
        Each row's microseconds after the earliest, and the words that say how they were read.
    """
    if holds_numeric_times(table, columns, time_unit):
        values, unit_s, fact = read_numeric_times(table, columns[0], time_unit)
        return np.round((values - values.min()) * (unit_s * SECOND)).astype(np.int64), fact
    title = " and ".join(table.titles(columns))
    if time_unit is not None:
        raise InputError(f"time_unit does not apply to the clock times in {title}")
    if len(columns) > 1:  # a workbook's dates come with a midnight of their own
        rows = table.rows.copy()
        dates = table.each(lambda cell: cell.removesuffix(" 00:00:00"), columns[:1], object)
        rows[:, columns[-1]] = list(map(" ".join, np.hstack([dates, rows[:, columns[1:]]])))
        table = replace(table, rows=rows)
    return read_clock_times(table, columns[-1]), f"clock times from {title}"


def holds_numeric_times(table: Table, columns: list[int], time_unit: str | float | None) -> bool:
    """Tell whether the times in `columns` are numbers or clock times, and refuse an empty one."""
    for column in columns:
        table.check(table.rows[:, column] == "", column, "the time is empty")
    if len(columns) > 1 or (time_unit is None and _is_compact(table, columns)):
        return False
    return any(map(looks_numeric, table.rows[:2, columns[0]]))


def _is_compact(table: Table, columns: list[int]) -> bool:
    """Tell whether the digits in `columns` spell a date and a time, as 20240501120003 does."""
    if _stem_and_unit(table.title(columns[-1]))[1] is not None:
        return False
    return all(COMPACT.fullmatch(" ".join(cells)) for cells in table.rows[:, columns])


def read_numeric_times(
    table: Table,
    column: int,
    time_unit: str | float | None,
    headings: Sequence[str] = TIME_HEADINGS,
) -> tuple[Floats, float, str]:
    """Read a column of times that are numbers. Under one of `headings`, they need no unit.

    Returns:
        The numbers, the seconds in their unit, and the words that say so.
    """
    values = table.numbers([column])[:, 0]
    stem, stated = _stem_and_unit(table.title(column))
    unit = stated if time_unit is None else _checked_unit(time_unit)
    if stated not in (None, unit):
        raise InputError(f"time_unit is {time_unit}, but the header says {stated}")
    largest = np.abs(values).max()
    example = next((name for name in ("ms", "us") if largest < _LONGEST_S / _UNITS[name][0]), "ns")
    remedy = f"set {option('time_unit', example)} to {', '.join(_UNITS)} or a number of seconds"
    if unit is None and stem not in headings:
        raise InputError(f"{table.title(column)} does not say its unit of time; {remedy}")
    if unit is None and _are_spreadsheet_days(table, column, values):
        seconds = np.round(values * _DAY_S, 3)  # a spreadsheet keeps no finer time
        return seconds, 1.0, f"time from {table.title(column)} in a spreadsheet's days"
    if unit is None:
        unit_s, said = 1.0, "taken as seconds"
    elif isinstance(unit, str):
        unit_s, said = _UNITS[unit][0], f"in {unit}"
    else:
        unit_s, said = unit, f"in steps of {unit:g} s"
    too_large = ~(np.abs(values) < _LONGEST_S / unit_s)
    table.check(too_large, column, "{} is too large a time; " + remedy)
    return values, unit_s, f"time from {table.title(column)} {said}"


def _are_spreadsheet_days(table: Table, column: int, values: Floats) -> bool:
    """Tell whether numbers with no unit are dates, such as 45413.5. Warn if they are or may be."""
    first, last = _SPREADSHEET_DAYS
    if table.source or not ((values >= first) & (values < last)).all():
        return False
    is_fine = (np.round(values, 3) != values).any()
    seconds = values * _DAY_S
    # Seconds at 16 or 30 frames a second are whole too if taken as days, but only in long steps.
    step_s = np.gcd.reduce(seconds.round().astype(np.int64), initial=_DAY_S)
    are_whole_seconds = (np.abs(seconds - seconds.round()) < 1e-3).all() and step_s <= 300
    are_days = table.keys[column] in ("date", "datetime") or bool(is_fine and are_whole_seconds)
    if are_days or is_fine:
        read_as, other = ("days", "s") if are_days else ("seconds", "d")
        doubt(
            f"{table.title(column)} looks like a spreadsheet's dates, which count days, and is "
            f"read as {read_as}; if that is wrong, set {option('time_unit', other)}"
        )
    return are_days


def _checked_unit(time_unit: str | float) -> str | float:
    if isinstance(time_unit, str) and not looks_numeric(time_unit.strip()):
        return _unit_spelt(time_unit.casefold()) or one_of("time_unit", time_unit, _UNITS)
    seconds = parse_number(time_unit.strip(), ".") if isinstance(time_unit, str) else time_unit
    return real_number("time_unit", seconds, 1e-12, 1e6)


def _stem_and_unit(heading: str) -> tuple[str, str | None]:
    """Split a heading such as "Time (ms)", "time_ms" or "timeMs" into "time" and "ms"."""
    text = spaced(heading.translate(FULL_WIDTH))
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in ("in", "utc")]
    unit = _unit_spelt(words[-1]) if words else None
    while unit and len(words) > 1 and _unit_spelt(words[-1]) == unit:  # a row of units repeats it
        words.pop()
    return "".join(words), unit


def _unit_spelt(word: str) -> str | None:
    return next((unit for unit, (_, ways) in _UNITS.items() if re.fullmatch(ways, word)), None)
