"""The names of users and stations in a table."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from femto_gym.arrays import Ints
from femto_gym.files.messages import doubt, listing, option_picking
from femto_gym.files.tables.choice import pick_of
from femto_gym.files.tables.headings import TOTALS, key, spaced
from femto_gym.files.tables.table import Table

_WHOLE = re.compile(r"(\d+(\.0)?)?")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_OF_A_MAST = re.compile("cell|nb|site|station|sector|beam|carrier")
_OF_A_USER = re.compile(
    r"(?<![a-z])(id|user|ue|imsi|imei|rnti|mac|phone|car|taxi|bus|veh|ped|agent|subject)(id)?(?![a-z])"
)


def labels(table: Table, columns: Sequence[int]) -> list[str]:
    """Return each row's name, and refuse an empty one. With no `columns`, every row is "user"."""
    for column in columns:
        table.check(table.rows[:, column] == "", column, "the name is empty")
    return joined(table, columns) or ["user"] * len(table.rows)


def joined(table: Table, columns: Sequence[int]) -> list[str]:
    """Join each row's cells in `columns` into one name, such as "262-1-501"."""
    parts = []
    for column in columns:
        cells = table.column(column)
        distinct = set(cells)
        # pandas writes 11.0 in a column that had gaps.
        if all(map(_WHOLE.fullmatch, distinct)) and "." in "".join(distinct):
            cells = [cell.removesuffix(".0") for cell in cells]
        parts.append(cells)
    return parts[0] if len(parts) == 1 else list(map("-".join, zip(*parts, strict=True)))


def advise_on_one_user(table: Table, used: set[int], setting: str) -> str:
    """Warn if a recording that is read as one user's has a column that may tell users apart.

    Returns the start of the advice to give if its rows then contradict each other. `used` are the
    columns that have a role already, and `setting` is the option that gives roles.
    """
    varying = [c for c in table.filled if c not in used and len(set(table.column(c))) > 1]
    likely = [column for column in varying if _may_name_users(table.title(column))]
    pick = pick_of(table, likely[:1]) or "HEADING"
    remedy = f"name it in {option_picking(setting, user=pick)}"
    if likely:
        doubt(f"it is read as one user; if {table.title(likely[0])} tells users apart, {remedy}")
    among = f", out of {listing(table.titles(varying), most=30)}" if varying else ""
    return f"no heading says which column is the user; {remedy}{among}, or for one user "


def _may_name_users(heading: str) -> bool:
    return bool(_OF_A_USER.search(spaced(heading))) and not _OF_A_MAST.search(key(heading))


def without_totals(table: Table, columns: Iterable[int], anywhere: bool) -> tuple[Table, list[str]]:
    """Drop the rows that say "Total" in one of `columns`, and return the rest and their names.

    Unless totals may stand `anywhere`, only the last row is dropped, and only if no other says so.
    """
    columns = list(columns)
    last = len(table.rows) - 1
    if not anywhere and TOTALS.isdisjoint(map(key, table.rows[last, columns])):
        return table, []
    found = np.argwhere(table.each(lambda cell: key(cell) in TOTALS, columns)).tolist()
    totals = {row: f"row {table.lines[row]} ({table.rows[row, columns[c]]})" for row, c in found}
    if len(totals) > last or not (anywhere or list(totals) == [last]):
        return table, []
    return table.subset(np.delete(np.arange(last + 1), list(totals))), list(totals.values())


def told_apart(names: Sequence[str], complaint: str) -> list[str]:
    """Make `names` distinct, so that a second "K4" is "K4 (2)".

    If a name changes, `complaint` is given as a warning, with the first change in place of its {}.
    """
    taken = set(names)
    numbers: dict[str, int] = {}
    distinct = []
    for name in names:
        new = name
        while name in numbers and new in taken:
            numbers[name] += 1
            new = f"{name} ({numbers[name]})"
        numbers.setdefault(name, 1)
        taken.add(new)
        distinct.append(new)
    changes = [(old, new) for old, new in zip(names, distinct, strict=True) if old != new]
    if changes:
        old, new = changes[0]
        doubt(complaint.format(f"names are repeated, so a second {old!r} is {new!r}"))
    return distinct


def numbered(table: Table, columns: Sequence[int], names: list[str]) -> tuple[Ints, list[str]]:
    """Number the distinct `names`, of which each row of the table has equally many.

    Returns:
        (rows, names in a row) of indices, with -1 for an empty name, and the distinct names. These
        are in order of first appearance, or of value if all are whole numbers.
    """
    distinct = [name for name in dict.fromkeys(names) if name]
    spellings: dict[str, str] = {}
    for name in distinct:
        other = spellings.setdefault(_loosely(name), name)
        if other != name and not table.source:  # a simulator makes no typing mistakes
            row = names.index(name) * len(table.rows) // len(names)
            raise table.error(row, columns[0], f"{name!r} is also spelt {other!r}")
    if rounded := next(filter(_ROUNDED.fullmatch, distinct), None):
        doubt(
            f"the name {rounded} seems to be a long number that a spreadsheet has rounded, so "
            "different names may have become one; export that column as text"
        )
    if all(map(str.isdecimal, distinct)):
        distinct.sort(key=float)
    index = {name: number for number, name in enumerate(distinct)} | {"": -1}
    return np.fromiter(map(index.get, names), int).reshape(len(table.rows), -1), distinct


def natural_order(name: str) -> tuple[str, str]:
    """Return a key that sorts the name u2 before u10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name.casefold()), name


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
