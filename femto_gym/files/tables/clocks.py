"""Times that are written as a clock shows them, with or without a date or a count of days."""

import re

import numpy as np

from femto_gym.arrays import Ints
from femto_gym.checks import InputError
from femto_gym.files.tables.dates import iso_dates
from femto_gym.files.tables.numbers import FULL_WIDTH
from femto_gym.files.tables.table import Table

SECOND = 1_000_000  # times are whole microseconds

_HALF_A_DAY = 43_200 * SECOND
_CLOCK = re.compile(
    r"(?:(?P<date>.*?\S)(?:,?\s+|T|_|(?<=/\d{4}):))?"  # web servers write 01/May/2024:12:00:03
    r"(?P<hour>\d{1,2})(?P<mark>[:.])(?P<minute>[0-5]\d)"
    r"(?:(?P=mark)(?P<second>[0-5]\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?P<offset>[+-]\d\d(?::?\d\d)?))?",
    re.IGNORECASE,
)
# SUMO writes 24:00:00 and then 1:00:00:01, pandas "1 days 00:00:01", and Python "1 day, 0:00:01".
_ELAPSED = re.compile(
    r"(?:(?P<days>\d{1,5})(?::|\s+days?,?\s+))?"
    r"(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
)
# A date and a time with no marks in them, as in 20240501120003 or 20240501T120003.5Z.
COMPACT = re.compile(
    r"(?P<date>(?:199|20\d)\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))[T_ -]?"
    r"(?P<hour>[01]\d|2[0-3])(?P<minute>[0-5]\d)(?P<second>[0-5]\d(?:\.\d+)?)?(?P<zone>Z?)"
)


def read_clock_times(table: Table, column: int) -> Ints:
    """Read a column of clock times as the microseconds since the earliest one."""
    elapsed = _elapsed_times(table, column)
    return _times_of_day(table, column) if elapsed is None else elapsed - elapsed.min()


def is_dated_clock_time(cell: str) -> bool:
    """Tell whether a cell holds a date together with a time of day."""
    parts = _clock_parts(cell)
    return bool(parts and re.search(r"\d\D+\d|\d{8}", parts["date"] or ""))


def _elapsed_times(table: Table, column: int) -> Ints | None:
    """Read a clock that runs on past a day, in microseconds. Return None for any other clock."""
    microseconds = {}
    counts_days = passes_a_day = False
    for cell in set(table.column(column)):
        parts = _ELAPSED.fullmatch(cell)
        if parts is None:
            return None
        counts_days |= parts["days"] is not None
        passes_a_day |= int(parts["hours"]) >= 24
        minutes = (int(parts["days"] or 0) * 24 + int(parts["hours"])) * 60 + int(parts["minutes"])
        seconds = float(parts["seconds"].replace(",", "."))
        microseconds[cell] = minutes * 60 * SECOND + round(seconds * SECOND)
    times = table.each(microseconds.get, [column], np.int64)[:, 0]
    # A simulator's clock never starts again, but elsewhere a lone 25:00:00 is rather a mistake.
    runs_on = table.source or counts_days or (passes_a_day and not _has_long_gap(times))
    return times if runs_on else None


def _times_of_day(table: Table, column: int) -> Ints:
    """Read times of day, with or without dates, as the microseconds since the earliest one."""
    import pandas as pd

    first = _clock_parts(table.rows[0, column])
    dates = set()

    # pandas would guess where a time can be read in two ways, so it is only given ISO 8601.
    def in_iso(cell: str) -> str:
        parts = _clock_parts(cell)
        if not (parts and first) or int(parts["hour"]) > (12 if parts["half"] else 23):
            raise InputError(f"{cell!r} is neither a number nor a clock time such as 12:00:03")
        date, hour, _, minute, second, half, zone, offset = parts.groups("")
        if not (second or date):
            raise InputError(f"{cell!r} may be hours or minutes; write hours:minutes:seconds")
        if bool(date) != bool(first["date"]) or bool(zone) != bool(first["zone"]):
            raise InputError(f"{cell!r} is unlike the first; all or none have a date, and a zone")
        dates.add(date)
        hours = int(hour)
        if half:
            hours = hours % 12 + (12 if half.upper() == "PM" else 0)
        return f"{date}T{hours:02}:{minute}:{second.replace(',', '.') or '00'}{offset or 'Z'}"

    codes, cells = pd.factorize(table.each(in_iso, [column], object)[:, 0])
    # Only differences count, so a date that all share may be written anyhow.
    spelt = dict.fromkeys(dates, "2000-01-01") if len(dates) == 1 else iso_dates(dates)
    if spelt is not None:
        split = (cell.rpartition("T") for cell in cells)
        cells = np.array([f"{spelt[date]}T{clock}" for date, _, clock in split], dtype=object)
    read = pd.to_datetime(pd.Index(cells), format="ISO8601", utc=True, errors="coerce")[codes]
    advice = "write the dates of a file of several days as year-month-day"
    table.check(np.asarray(read.isna()), column, "the date of '{}' is in doubt; " + advice)
    times: Ints = (read - read.min()).round("us").as_unit("us").to_numpy().astype(np.int64)
    if dates == {""} and _has_long_gap(times):
        table.check(times == 0, column, "these times may pass midnight; give them their dates")
    return times


def _clock_parts(cell: str) -> re.Match[str] | None:
    text = (cell if cell.isascii() else cell.translate(FULL_WIDTH)).strip("[]")
    if compact := COMPACT.fullmatch(text):
        date, hour, minute, second, zone = compact.groups("")
        text = f"{date}T{hour}:{minute}:{second or '00'}{zone}"
    return _CLOCK.fullmatch(text)


def _has_long_gap(times: Ints) -> bool:
    return bool(np.diff(np.sort(times)).max(initial=0) > _HALF_A_DAY)
