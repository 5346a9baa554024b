"""Step 1 for a table: its header, the role of each column, and then its cells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import InputError, check_size
from femto_gym.files.links.columns import Roles, link_roles
from femto_gym.files.links.header import with_header
from femto_gym.files.links.meaning import Meaning, settle_meaning, without_unit
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import LinkOptions, refuse_if_set
from femto_gym.files.links.plausibility import SERVING_ONLY, serving_only
from femto_gym.files.links.quantities import QUANTITIES, UNITS
from femto_gym.files.links.radio_maps import check_table_for_map
from femto_gym.files.messages import doubt, option, option_picking
from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import check_apart, chosen_columns, pick_of
from femto_gym.files.tables.labels import (
    advise_on_one_user,
    labels,
    numbered,
    told_apart,
    without_totals,
)
from femto_gym.files.tables.stamps import headed_time_columns, read_stamps, recurs_over_time
from femto_gym.files.tables.table import Table

Side = tuple[Ints, list[str] | None]  # each value's user, or its station, and their names
_USER_HEADINGS = (*headings.USERS, *headings.USER_KINDS)
_OF_A_CELL = re.compile(
    r"(raw|global|full|long)?cell(id)?|e?cgi|eci|nci|pci|bssid|(e|g)n(ode)?b(id)?|nodehex|lac|tac|mnc"
    r"|.*(arfcn|freq|carrier).*|band|channel|sector(id)?"
)


def measure_table(table: Table, options: LinkOptions) -> Measurements:
    """Find a table's header and the roles of its columns, and read its values."""
    if options.rows == "map":
        raise InputError(
            "rows=map applies only to an array of (stations, y, x), such as an .npy file; a "
            "table's rows are users or stations"
        )
    table = with_header(replace(table, missing=options.no_link_markers()[1]), options.columns or {})
    found, table = measure_rows(table, options)
    if options.rows is None and not table.header and not options.columns:
        check_table_for_map(found)
    if options.repeats:
        with suppress(InputError):  # it needs no times
            times = read_stamps(table, headed_time_columns(table), None)[0]
            if serving_only(found, times) and len(np.unique(found.links)) > found.shape[1]:
                doubt(f"{SERVING_ONLY}, and they become a user's choices; use load_trace (--trace)")
    return found


def measure_rows(
    table: Table, options: LinkOptions, stamps: Sequence[int] = ()
) -> tuple[Measurements, Table]:
    """Read the values of a table whose header has been found.

    `stamps` are the columns of a trace's times.

    Returns:
        The values, and the table of just the rows that hold them.
    """
    if stamps:
        table, roles = _roles_in_a_trace(table, stamps, options)
    else:
        roles = link_roles(table, options)
    used = {*roles.user, *roles.station, *roles.values}
    unused = [column for column in table.filled if column not in used]
    advice = advise_on_one_user(table, used, "columns") if stamps and not roles.user else ""
    leading = {*range(min(roles.values)), *roles.user, *roles.station}
    table, totals = without_totals(table, leading, anywhere=roles.rows != "links")
    if roles.rows != "links":
        _check_complete(table, roles.values)
    values, meaning = _values(table, roles, options)
    if roles.rows == "links":
        users: Side = numbered(table, roles.user, labels(table, roles.user))
        stations = _stations_heard(table, roles.station, values)
        values[stations[0] < 0] = np.nan
        if len(roles.values) == 1:
            advice = _shared_names(table, roles, stations[0][:, 0], unused) or advice
    else:
        down = _down(table, roles.user + roles.station, options, bool(stamps))
        across = _across(table, roles)
        users, stations = (down, across) if roles.rows == "users" else (across, down)
    unpicked = roles.rows != "links" and "links" not in (options.columns or {})
    named = roles.rows == "users" and any(table.keys[c] in _USER_HEADINGS for c in roles.user)
    settled = options.repeats or "user" in (options.columns or {})
    measurements = Measurements(
        values=values[None],
        meaning=meaning,
        station=stations[0],
        user=users[0],
        where=lambda _, row, column: table.where(row, roles.values[column]),
        station_names=stations[1],
        user_names=users[1],
        unpicked_columns=table.titles(roles.values) if unpicked else None,
        left_out=table.titles(unused) + totals,
        over_time=named and not settled and recurs_over_time(table, roles.user),
        whole_reports=roles.rows == "links" and len(roles.values) > 1,
        if_not_repeats=advice,
    )
    check_size(*measurements.shape)
    return measurements, table


def _roles_in_a_trace(
    table: Table, stamps: Sequence[int], options: LinkOptions
) -> tuple[Table, Roles]:
    """Give roles to a trace's columns, and return them with the table that lacks the times.

    The times are emptied rather than cut out, so that the other columns keep their positions.
    """
    picked = chosen_columns(table, options.columns or {})
    taken = {column for columns in picked.values() for column in columns}
    check_apart(table, stamps, taken, "columns")
    rows = table.rows.copy()
    rows[:, stamps] = ""
    header = ["" if column in stamps else text for column, text in enumerate(table.header)]
    table = replace(table, header=header, rows=rows)
    # In a trace the users' names repeat, so nothing but the heading tells their column.
    user = None if "user" in picked else table.find(_USER_HEADINGS)
    if user is not None and user not in taken:
        options = replace(options, columns={**(options.columns or {}), "user": user + 1})
    roles = link_roles(table, options, one_user=True)
    if roles.rows == "stations":
        remedy = option("columns", "user=HEADING")
        raise InputError(f"each row of a trace needs its user; name that column in {remedy}")
    return table, roles


def _values(table: Table, roles: Roles, options: LinkOptions) -> tuple[Floats, Meaning]:
    """Read the columns of values, and convert them to one unit if their headings differ."""
    meanings = {says: settle_meaning(says, options) for says in dict.fromkeys(roles.says)}
    advice = f"; if it means no link, give it as {option('no_link')}"
    values = table.numbers(roles.values, optional=True, advice=advice)
    values[np.isin(values, options.no_link_markers()[0])] = np.nan
    meaning = meanings[roles.says[0]]
    if len({each.unit for each in meanings.values()}) == 1:
        return values, meaning
    common = QUANTITIES[meaning.quantity].units[0]
    for column, says in enumerate(roles.says):
        unit = UNITS[meanings[says].unit]
        below = (values[:, column] < 0) & (not unit.decibels)
        table.check(below, roles.values[column], "it must not be negative")
        convert = unit.in_decibels if UNITS[common].decibels else unit.linear
        values[:, column] = convert(values[:, column])
    return values, Meaning(meaning.quantity, common)


def _stations_heard(table: Table, columns: list[int], values: Floats) -> Side:
    """Number the stations of a long table, with -1 for a row or slot that heard nothing."""
    names = np.full(values.shape, "", dtype=object)
    for slot, own in enumerate(np.reshape(columns, (values.shape[1], -1)).tolist()):
        heard = ~(np.isnan(values[:, slot]) & table.each(table.is_missing, own).any(axis=1))
        if values.shape[1] > 1:  # a slot that is not in use may have a negative id
            heard &= ~table.each(lambda cell: cell.startswith("-"), own).any(axis=1)
        names[heard, slot] = labels(table.subset(heard), own)
    if not names.any():
        raise InputError("no row has a station and a value")
    return numbered(table, columns, names.ravel().tolist())


def _shared_names(table: Table, roles: Roles, station: Ints, unused: list[int]) -> str:
    """Warn if another column splits a station in two, as a carrier does a PCI.

    Returns the warning as the start of some advice, or "" if there is none.
    """
    for column in (c for c in unused if _OF_A_CELL.fullmatch(table.keys[c])):
        first: dict[int, str] = {}
        for own, cell in dict.fromkeys(zip(station.tolist(), table.column(column), strict=True)):
            if own >= 0 and re.search(r"\w", cell) and first.setdefault(own, cell) != cell:
                name, title = ",".join(table.titles(roles.station)), table.title(column)
                pick = pick_of(table, [*roles.station, column])
                remedy = f"for two cells, set {option_picking('columns', station=pick)}"
                doubt(said := f"one {name} stands with {title} {first[own]} and {cell}; {remedy}")
                return f"{said}, and otherwise "
    return ""


def _down(table: Table, columns: list[int], options: LinkOptions, is_trace: bool) -> Side:
    """Number and name the rows of a wide table, whose names are in `columns`."""
    if is_trace or (columns and options.repeats):
        return numbered(table, columns, labels(table, columns))
    refuse_if_set(options, ("repeats",), "a wide table whose rows have no names")
    complaint = f"{{}}; to make their rows one, set {option('repeats', 'mean')}"
    names = told_apart(labels(table, columns), complaint) if columns else None
    return np.arange(len(table.rows))[:, None], names


def _across(table: Table, roles: Roles) -> Side:
    """Number and name the columns of values of a wide table."""
    pairs = zip(table.titles(roles.values), roles.says, strict=True)
    names = [without_unit(text) if says.unit else text for text, says in pairs]
    each_column = np.arange(len(roles.values))[None]
    return each_column, told_apart(names, "in the header, {}") if table.header else None


def _check_complete(table: Table, columns: list[int]) -> None:
    """Refuse a wide table in which a column lacks its heading, or a row some of its cells."""
    for column in columns if table.header else ():
        if not table.header[column]:
            raise InputError(f"column {column + 1} has values but no name in the header")
    short = np.flatnonzero(table.lengths <= max(columns)).tolist()
    if short and table.delimiter == " " and short[0] == 0 and not table.header:
        raise InputError(
            f"row {table.lines[0]} has fewer numbers than those below it: this is neither a "
            "table nor R||Cmax, but a format that is not read"
        )
    # Some writers drop a row's empty last cells, but not in the last row alone.
    if short and (table.delimiter == " " or (table.delimiter and short == [len(table.rows) - 1])):
        raise InputError(f"row {table.lines[short[0]]} is truncated: it lacks some of its cells")
