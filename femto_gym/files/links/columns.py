"""Step 1: what each column is. `columns=` decides, and headings decide what it leaves open.

A long table has a row for each link. A wide one has a row for each user and a column for each
station, or the other way round.
"""

import itertools
import re
from typing import NamedTuple

from femto_gym.checks import InputError
from femto_gym.files.links.header import LABELS, corner_words
from femto_gym.files.links.meaning import Stated, asked_quantity, stated
from femto_gym.files.links.options import LinkOptions, refuse_if_set
from femto_gym.files.links.value_columns import SLOTS_HINT, link_columns, slots, value_column
from femto_gym.files.messages import doubt, listing, option, option_picking
from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import check_apart, chosen_columns, pick_of
from femto_gym.files.tables.stamps import headed_as_time
from femto_gym.files.tables.table import Table

_HEADINGS = {
    "user": (headings.USERS, headings.USER_KINDS),
    "station": (headings.STATIONS, headings.STATION_KINDS),
}
_STAMPS = {"time", "times", "timems", "timestamp", "timestampms", "date", "datetime"}
_OF_SITES = re.compile(r"(tx|transmit)?power(dbm|dbw|w|mw|watts)?|tier|height.?|azimuth(deg)?")
_OF_A_FILE = re.compile(r"(file|packet)?size(bits|[km]?b)?|.*bytes|(file|packet)?bits")
_USER_LIKE = re.compile(r"(u|ue|user|job)\d+")

Chosen = dict[str, list[int]]


class Roles(NamedTuple):
    """The role of each column of a table of links.

    Attributes:
        rows: What a row is: "links" in a long table, and "users" or "stations" in a wide one.
        user: The columns that name a row's user. A wide table of stations' rows has none.
        station: The columns that name a row's station. A wide table of users' rows has none.
        values: The columns of values. If a long table has several, each has an equal share of the
            `station` columns.
        says: What the heading of each of `values` says.
    """

    rows: str
    user: list[int]
    station: list[int]
    values: list[int]
    says: list[Stated]


def link_roles(table: Table, options: LinkOptions, one_user: bool = False) -> Roles:
    """Give each column its role. With `one_user`, a long table needs no column of users."""
    chosen = chosen_columns(table, options.columns or {})
    for (role, columns), (other, others) in itertools.combinations(chosen.items(), 2):
        # A user's number may be unique only with its cell's, as an RNTI is.
        if {role, other} != {"user", "station"} or {*columns} == {*others}:
            check_apart(table, columns, others, "columns")
    if "links" in chosen:
        if "value" in chosen or {"user", "station"} <= chosen.keys():
            raise InputError("columns takes links for a wide table, or user, station and value")
        return _wide(table, chosen, options)

    says = [stated(heading) for heading in table.header]
    has_value = "value" in chosen or "value" in table.keys or any(s.bare for s in says)
    user = _named(table, "user", chosen, has_value)
    station = _named(table, "station", chosen, has_value)
    values = chosen.get("value", [])
    ids, measures = slots(table, options)
    if len(measures) > bool(station) and not (values or "station" in chosen or options.rows):
        station, values = ids, measures
    is_long = values or (station and (user or (one_user and has_value)))
    if not (is_long or _is_a_log(table, says, user, options)):
        return _wide(table, chosen, options)

    refuse_if_set(options, ("rows",), "a table with a row for each link")
    if not (station and (user or one_user)):
        role = "station" if user or one_user else "user"
        # In a radio map, which has no times, each place stands for a user.
        is_map = role == "user" and not one_user and headed_as_time(table.header) is None
        place = _position_columns(table)[:2] if is_map else []
        pick = option_picking("columns", **{role: pick_of(table, place) or "HEADING"})
        raise InputError(
            f"this is a log of links, and no heading says which column is the {role}; name it "
            f"in {pick}, or a wide table's links, out of "
            f"{listing(table.titles(table.filled), most=30)}; {SLOTS_HINT}"
        )
    values = values or [value_column(table, user + station, options)]
    if len(station) % len(values):
        titles = listing(table.titles(values))
        raise InputError(f"value takes one column, or one for each station's; not {titles}")
    table.check_even([*user, *station, *values])
    said = [says[value] if says else Stated() for value in values]
    first = max(said, key=lambda each: (each.unit is not None, each.sure))  # speaks for the others
    return Roles("links", user, station, values, [each if each.unit else first for each in said])


def _is_a_log(table: Table, says: list[Stated], user: list[int], options: LinkOptions) -> bool:
    """Tell whether a table is long, as a heading such as RSRP names a measure and no station."""
    measures = [c for c, said in enumerate(says) if said.bare and said.sure]
    asked = asked_quantity(options)
    if asked and sum(said.quantity == asked and not said.bare for said in says) > 1:
        # Beside path_gain_A and path_gain_B, a column of another quantity is only a summary.
        measures = [c for c in measures if says[c].quantity == asked]
    if _position_columns(table):
        measures = [c for c in measures if not _OF_SITES.fullmatch(table.keys[c])]
    has_more = len(table.filled) > 1 + bool(user)
    return options.rows is None and has_more and not all(map(table.holds_text, measures))


def _named(table: Table, role: str, chosen: Chosen, has_value: bool) -> list[int]:
    """Return the columns that name the `role`, "user" or "station", in a long table, or none."""
    if role in chosen:
        return chosen[role]
    names, kinds = _HEADINGS[role]
    column = table.find(names)
    if column is None:
        column = next((table.keys.index(kind) for kind in kinds if kind in table.keys), None)
        if column is None or not (has_value or table.holds_text(column)):
            return []
    return [] if [column] in chosen.values() else [column]


def _wide(table: Table, chosen: Chosen, options: LinkOptions) -> Roles:
    positions = _position_columns(table)
    stamps = [c for c in table.filled if table.keys[c] in _STAMPS]
    links = chosen.get("links", [])
    leading = _label_columns(
        table, range(min(links, default=table.width)), table.filled if links else positions + stamps
    )
    label = chosen.get("user") or chosen.get("station") or leading[-1:] or _later_user(table, links)
    if not links:
        others = leading + label + positions
        links = [c for c in table.filled if c not in others and _may_hold_links(table, c)]
        links = [c for c in links if c not in stamps] or links
        is_of_users = "user" in chosen or any(table.keys[c] in headings.USERS for c in label)
        if positions and not (links and is_of_users):
            _check_is_a_survey(table, links, options)
        if {"x", "y"} <= {table.keys[column] for column in positions}:
            remedy = option("columns", "links=...")
            doubt(f"the columns x, y are taken for positions; {remedy} settles it")
    if not links:
        raise InputError("no table of numbers was found")
    sizes = [column for column in links if _OF_A_FILE.fullmatch(table.keys[column])]
    if sizes and "links" not in chosen:
        doubt(
            f"{table.title(sizes[0])} is read as a station, but seems to hold sizes; give a log of "
            f"requests as {option('arrivals')}, or else pick {option('columns', 'links=...')}"
        )
    links, says = link_columns(table, links, label, options, picked="links" in chosen)

    implied = None
    if "user" in chosen:
        implied = "users"
    elif "station" in chosen:
        implied = "stations"
    if implied and options.rows not in (None, implied):
        raise InputError(f"rows is {options.rows}, but columns names the rows as {implied}")
    if (options.rows or implied or _what_rows_are(table, label, links)) == "users":
        return Roles("users", label, [], links, says)
    return Roles("stations", [], label, links, says)


def _label_columns(table: Table, among: range, passing: list[int]) -> list[int]:
    """List the leading columns that hold an index or names, with the best to name rows by last."""
    labels = []
    for column in (c for c in table.filled if c in among):
        named = table.header and (table.keys[column] in LABELS or corner_words(table.title(column)))
        if named or 2 * table.each(table.is_text, [column]).sum() > len(table.rows):
            labels.append(column)
        elif column not in passing:
            break

    def rank(column: int) -> tuple[bool, bool, int]:
        has_text = any(map(table.is_text, set(table.column(column))))
        return table.keys[column] in LABELS - {*headings.INDEX}, has_text, -column

    return sorted(labels, key=rank)


def _later_user(table: Table, links: list[int]) -> list[int]:
    """Find a later column that gives each row a user's name. A column of numbers does not count."""
    # Numbers there more often say who made a survey.
    named = [c for c in table.filled if table.keys[c] in headings.USERS and table.holds_text(c)]
    distinct = [c for c in named if len({*table.column(c)} - {""}) == len(table.rows)]
    return [c for c in distinct if c not in links][:1]


def _position_columns(table: Table) -> list[int]:
    axes = ((headings.LATITUDE, headings.LONGITUDE), (headings.X, headings.Y))
    pairs = [[c for axis in pair if (c := table.find(axis)) is not None] for pair in axes]
    return [column for pair in pairs if len(pair) == 2 for column in pair]


def _may_hold_links(table: Table, column: int) -> bool:
    heading = table.keys[column]
    is_other = heading in headings.TOTALS | LABELS or heading.startswith(("note", "comment"))
    return not (heading and is_other) and not table.holds_text(column)


def _check_is_a_survey(table: Table, links: list[int], options: LinkOptions) -> None:
    """Refuse a table of positions, unless it has measured links beside them."""
    measured = asked_quantity(options) or any(stated(table.header[c]).sure for c in links)
    of_sites = any(k in headings.STATIONS or _OF_SITES.fullmatch(k) for k in table.keys)
    if not links or not measured or of_sites:
        raise InputError(
            "it holds positions, so give it as sites, or over time as paths beside them; or if it "
            "holds links too, set "
            f"{option('quantity', 'power')} and {option('columns', 'links=...')}"
        )


def _what_rows_are(table: Table, label: list[int], links: list[int]) -> str:
    corner = table.header[label[0]] if label and table.header else ""
    side = (corner_words(corner) or [headings.key(corner)])[0]
    if side in headings.USERS:
        return "users"
    across = all(_USER_LIKE.fullmatch(table.keys[column]) for column in links)
    return "stations" if side in headings.STATIONS or across else "users"
