"""The traffic env's arrivals from a log of requests."""

import re
from dataclasses import replace

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.arrivals import MAX_BITS, MAX_FILES, Arrivals
from femto_gym.checks import MAX_USERS, InputError, positive_number, real_number
from femto_gym.files import formats
from femto_gym.files.messages import (
    LOG,
    File,
    about,
    count,
    listing,
    option,
    option_picking,
    rows_left_out,
    what_was_read,
)
from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import (
    Choice,
    check_apart,
    checked_choice,
    chosen_columns,
    is_header,
    pick_of,
)
from femto_gym.files.tables.clocks import SECOND, is_dated_clock_time
from femto_gym.files.tables.labels import labels, natural_order, numbered, without_totals
from femto_gym.files.tables.numbers import looks_numeric
from femto_gym.files.tables.sizes import names_a_size, read_sizes, size_column
from femto_gym.files.tables.stamps import (
    TIME_HEADINGS,
    headed_as_time,
    holds_numeric_times,
    read_numeric_times,
    read_stamps,
    time_columns,
)
from femto_gym.files.tables.table import Table

_ROLES = ("time", "user", "size")
# A web server's "request_time" is how long it took, and "start" may be that of a range of bytes,
# so those two yield to any plain time stamp.
_TIME_HEADINGS = (
    *("arrivaltime", "arrival", "starttime", "timestamp", "timestamps", "datetime", "unixtime"),
    *("timelocal", "timeiso8601", "time", "times", "simtime", "requesttime", "start"),
    *TIME_HEADINGS,
)
_OF_A_STAMP = re.compile(r"time|date|stamp|epoch|^(ts|msec)$|edat$")
_OF_GAPS = re.compile(r"interarrival|^iat|^gap|timegap|sinceprevious")
_USER_HEADINGS = (
    *(*headings.USERS, *headings.USER_KINDS, *headings.MOVERS),
    *("subscriberid", "subscriber", "msisdn", "clientip", "cip", "remoteaddr"),
)
_UNIX_TIME_S = 1e8  # over three years, which no simulation lasts, and reached in 1973


def load_arrivals(
    path: File,
    *,
    columns: Choice | None = None,
    time_unit: str | float | None = None,
    size_unit: str | None = None,
    file_bits: float | None = None,
    start_s: float | None = None,
    duration_s: float | None = None,
    renumber: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Arrivals:
    """Read a log of requests, with a time, a user and a size in each row, as `Arrivals`.

    The rows may come in any order, and those of no bytes are left out. Numbers keep their origin
    of time; dates, clock times and Unix times count from the earliest row. The users' names are
    kept, so that `Arrivals.for_network` can match them. docs/requests.md has the details.

    Args:
        path: A CSV or xlsx file.
        columns: Picks for the "time", "user" and "size", where the headings do not tell.
        time_unit: The unit of times that are numbers, where the heading does not tell.
        size_unit: "bits", "bytes" or a multiple such as "kB", where the heading does not tell.
        file_bits: The size of every file, for a log that has no sizes.
        start_s: Leave out earlier requests, and count the time from here.
        duration_s: Leave out requests that come this long after the start, or later.
        renumber: Drop the names, and number the users from 0, for a network that has other users.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the file leaves it in doubt.

    Raises:
        InputError: If the file cannot be read, is ambiguous or is past a limit, or an option cannot
            apply.
    """
    log = RequestLog(
        path,
        columns=columns,
        time_unit=time_unit,
        size_unit=size_unit,
        file_bits=file_bits,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    arrivals, summary = log.read(start_s, duration_s, renumber)
    LOG.info(summary)
    return arrivals


class RequestLog:
    """A log of requests that has been read and checked, and can give any stretch of its time.

    The arguments are `load_arrivals`' own. `opening` holds `sheet`, `encoding` and `decimal`.
    """

    def __init__(
        self,
        path: File,
        columns: Choice | None = None,
        time_unit: str | float | None = None,
        size_unit: str | None = None,
        file_bits: float | None = None,
        **opening: str | None,
    ) -> None:
        choice = checked_choice(columns, _ROLES)
        if file_bits is not None:
            real_number("file_bits", file_bits, 1, MAX_BITS)
            if size_unit is not None or "size" in choice:
                raise InputError("file_bits gives every file its size, so set no size or size_unit")
        self._path = path
        with about(path) as location:
            file = formats.open_file(location, opening.get("encoding"))
            if file.kind not in (formats.TEXT, formats.WORKBOOK):
                raise InputError(f"a log of requests is read from CSV or xlsx, not {file.kind}")
            formats.check_opening_options([file], opening)
            table = _with_header(file.table(opening.get("sheet"), opening.get("decimal")), choice)
            clock, self._naming, size = _columns(table, choice, needs_size=file_bits is None)
            used = [*clock, *self._naming, *size]
            table.check_even(used)
            table, totals = without_totals(table, {0, *clock}, anywhere=False)
            self._times_s, time_fact = _read_times(table, clock, time_unit)
            if file_bits is None:
                self._bits, size_fact = _read_bits(table, size[0], size_unit)
            else:
                self._bits = np.full(len(table.rows), float(file_bits))
                size_fact = f"each of {file_bits:,.10g} bits"
        self._table = table
        self._facts = [f"users from {'-'.join(table.titles(self._naming))}", time_fact, size_fact]
        self._left_out = table.titles(c for c in table.filled if c not in used) + totals

    def read(
        self, start_s: float | None = None, duration_s: float | None = None, renumber: bool = False
    ) -> tuple[Arrivals, str]:
        """Return the arrivals of a stretch of time, and the line that says what was read."""
        if not isinstance(renumber, bool):
            raise InputError(f"renumber must be true or false, not {renumber!r}")
        times = self._times_s - (0 if start_s is None else real_number("start_s", start_s, 0, 1e11))
        in_stretch = times >= 0
        if duration_s is not None:
            in_stretch &= times < positive_number("duration_s", duration_s)
        kept = in_stretch & (self._bits > 0)
        with about(self._path):
            self._check_count(kept, in_stretch)
            users, names = _numbered_users(self._table.subset(kept), self._naming, renumber)
            order = np.argsort(times[kept], kind="stable")
            arrivals = Arrivals(times[kept][order], users[order], self._bits[kept][order], names)

        first, last = arrivals.times_s[[0, -1]]
        size = (
            f"{count(len(arrivals), 'request')} of {count(len(np.unique(users)), 'user')} "
            f"from {first:,.10g} s to {last:,.10g} s"
        )
        facts = [size, *self._facts, f"mean size {arrivals.bits.mean():,.0f} bits"]
        left_out = [
            *rows_left_out(int((in_stretch & ~kept).sum()), "of no bytes"),
            *rows_left_out(int((~in_stretch).sum()), "outside the stretch"),
            *self._left_out,
        ]
        return arrivals, what_was_read(self._path, facts, left_out)

    def _check_count(self, kept: Bools, in_stretch: Bools) -> None:
        if not in_stretch.any():
            raise InputError(
                "no request is in the stretch that start_s and duration_s choose; they run from "
                f"{self._times_s.min():,.10g} s to {self._times_s.max():,.10g} s"
            )
        if not kept.any():
            raise InputError("every request has a size of 0")
        if kept.sum() > MAX_FILES:
            raise InputError(
                f"{kept.sum():,} requests are past the limit of {MAX_FILES:,}; choose a stretch by "
                "start_s and duration_s"
            )


def _with_header(table: Table, choice: Choice) -> Table:
    """Take the first row that names two roles as the header, or else a first row of words."""
    for row, cells in enumerate(table.top):
        has_time = headed_as_time(cells, _TIME_HEADINGS) is not None
        has_user = any(headings.key(cell) in _USER_HEADINGS for cell in cells)
        has_size = any(map(names_a_size, cells))
        # With a space as the delimiter, a title such as "Size of user files" has cells too.
        is_as_long_as_the_rest = table.lengths[row] == np.median(table.lengths[row:])
        is_title = table.delimiter == " " and not is_as_long_as_the_rest
        if (has_time + has_user + has_size >= 2 and not is_title) or is_header(cells, choice):
            return table.below(row)
    first = [cell for cell in table.top[0] if cell]
    has_words = all(table.is_text(cell) and not cell[0].isdigit() for cell in first)
    return table.below(0) if has_words else table


def _columns(
    table: Table, choice: Choice, needs_size: bool
) -> tuple[list[int], list[int], list[int]]:
    """Return the columns of the time, of the user's name, and of the size if one is needed."""
    chosen = chosen_columns(table, choice)
    picked = {column for columns in chosen.values() for column in columns}
    # A picked column has no other role, whatever its heading says.
    header = ["" if column in picked else text for column, text in enumerate(table.header)]
    unpicked = replace(table, header=header)
    if "time" not in chosen and headed_as_time(header, _TIME_HEADINGS) is not None:
        chosen["time"] = time_columns(unpicked, None, _TIME_HEADINGS)
        _check_no_rival_time(unpicked, chosen["time"])
    if "user" not in chosen and (user := unpicked.find(_USER_HEADINGS)) is not None:
        chosen["user"] = [user]
    if needs_size and "size" not in chosen and (size := size_column(unpicked)) is not None:
        chosen["size"] = [size]

    missing = [role for role in _ROLES if role not in chosen and (needs_size or role != "size")]
    if missing:
        picks = " ".join(f"{role}={'HEADING' if table.header else 'NUMBER'}" for role in missing)
        message = (
            f"no heading says which column is the {' or the '.join(missing)}; set "
            f"{option('columns', picks)}, out of {listing(table.titles(table.filled), most=30)}"
        )
        if "size" in missing:
            message += "; for a log without sizes, set file_bits"
        raise InputError(message)
    clock, naming, sizes = (chosen.get(role, []) for role in _ROLES)
    if len(sizes) > 1:
        raise InputError(f"size takes one column, not {listing(table.titles(sizes))}")
    check_apart(table, clock, [*naming, *sizes], "columns")
    check_apart(table, naming, sizes, "columns")
    return clock, naming, sizes


def _check_no_rival_time(table: Table, clock: list[int]) -> None:
    """Refuse small numbers as the time beside a column of dates, as they may be durations."""

    def is_stamp(column: int) -> bool:
        cell = table.rows[0, column]
        is_unix_time = re.fullmatch(r"\d{9,}([.,]\d+)?", cell)
        return is_dated_clock_time(cell) or bool(
            is_unix_time and _OF_A_STAMP.search(table.keys[column])
        )

    own = clock[0]
    if len(clock) > 1 or is_stamp(own) or not looks_numeric(table.rows[0, own]):
        return
    rival = next(filter(is_stamp, table.filled), None)
    if rival is not None and not table.keys[own].startswith(("arrival", "sim", "start")):
        raise InputError(
            f"both {table.title(rival)} and {table.title(own)} may say when a request came; name "
            f"one in {option_picking('columns', time=pick_of(table, [rival]))}"
        )


def _read_times(
    table: Table, clock: list[int], time_unit: str | float | None
) -> tuple[Floats, str]:
    """Return each row's time in seconds, and the words that say how the times were read."""
    if _OF_GAPS.search(table.keys[clock[0]]):
        raise InputError(
            f"{table.title(clock[0])} holds the gaps between requests; add them up to the times "
            "of arrival, under a heading such as time_s"
        )
    if not holds_numeric_times(table, clock, time_unit):
        microseconds, fact = read_stamps(table, clock, time_unit)
        return microseconds / SECOND, f"{fact} since the earliest"
    values, unit_s, fact = read_numeric_times(table, clock[0], time_unit, _TIME_HEADINGS)
    # Dividing by 1000 gives the nearest float, where multiplying by 0.001 may not.
    seconds = values / round(1 / unit_s) if unit_s in (1e-3, 1e-6, 1e-9) else values * unit_s
    if seconds.min() >= _UNIX_TIME_S:
        # Past the microseconds, a Unix time holds only rounding errors.
        return np.round(seconds - seconds.min(), 6), f"{fact} since the earliest"
    table.check(seconds < 0, clock[0], "the time {} is negative")
    mixed = f"{{}} is a Unix time, unlike the earliest row's {values.min():,.10g}"
    table.check(seconds - seconds.min() >= _UNIX_TIME_S, clock[0], mixed)
    return seconds, fact


def _read_bits(table: Table, column: int, size_unit: str | None) -> tuple[Floats, str]:
    bits, fact = read_sizes(table, column, size_unit)
    is_usable = (bits == 0) | ((bits >= 1) & (bits <= MAX_BITS))
    table.check(~is_usable, column, f"the size {{}} is neither 0 nor from 1 to {MAX_BITS:g} bits")
    return bits, fact


def _numbered_users(
    table: Table, naming: list[int], renumber: bool
) -> tuple[Ints, list[str] | None]:
    """Return the index of each row's user, and the name of each index unless `renumber`."""
    indices, names = numbered(table, naming, labels(table, naming))
    users = indices[:, 0]
    if len(names) > MAX_USERS:
        raise InputError(f"{len(names):,} users are past the limit of {MAX_USERS:,}")
    if not renumber and all(map(_may_be_an_index, names)):  # so each number stays itself
        numbers = np.array(names, dtype=np.int64)
        return numbers[users], [str(user) for user in range(numbers.max() + 1)]
    ranked = sorted(names, key=natural_order)  # so that the order of the rows means nothing
    rank = {name: index for index, name in enumerate(ranked)}
    return np.array([rank[name] for name in names])[users], None if renumber else ranked


def _may_be_an_index(name: str) -> bool:
    return bool(re.fullmatch(r"0|[1-9][0-9]{0,8}", name)) and int(name) < MAX_USERS
