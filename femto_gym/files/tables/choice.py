"""The `columns` option: a role for columns that are picked by heading, pattern or position."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from numbers import Integral

from femto_gym.checks import InputError, check_known
from femto_gym.files.messages import listing
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.table import Table

Pick = str | int | Sequence[str | int]
Choice = Mapping[str, Pick]

_POSITIONS = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


def checked_choice(choice: Choice | None, roles: Collection[str]) -> Choice:
    """Check that `choice` gives picks to known `roles`, and return it, or {} for None."""
    if choice is None:
        return {}
    if not isinstance(choice, Mapping):
        raise InputError(f"columns must give a role ({', '.join(roles)}) its columns")
    check_known("role in columns", choice, roles)
    for role, pick in choice.items():
        parts = _parts(pick, ())
        if not parts or not all(isinstance(part, str | Integral) for part in parts):
            raise InputError(f"columns: {role} takes headings, patterns or positions, not {pick!r}")
    return choice


def is_header(cells: Sequence[str], choice: Choice) -> bool:
    """Tell whether `choice` names any headings, and the row of `cells` has them all."""
    parts = [str(part) for pick in choice.values() for part in _parts(pick, cells)]
    named = [part for part in parts if not _POSITIONS.fullmatch(part)]
    return bool(named) and all(_headed(cells, part) for part in named)


def chosen_columns(table: Table, choice: Choice) -> dict[str, list[int]]:
    """Return the columns that `choice` picks for each role, counted from 0."""
    chosen = {}
    for role, pick in choice.items():
        columns = [column for part in _parts(pick, table.header) for column in _find(table, part)]
        chosen[role] = list(dict.fromkeys(columns))
    return chosen


def pick_of(table: Table, columns: Iterable[int]) -> str:
    """Write the pick that chooses just `columns`, for advice: by heading, or else by position."""
    parts = []
    for column in columns:
        title = table.title(column)
        is_usable = "," not in title and list(table.header).count(title) == 1
        parts.append(title if is_usable else str(column + 1))
    return ",".join(parts)


def check_apart(table: Table, some: Iterable[int], others: Iterable[int], setting: str) -> None:
    """Refuse a column that is among both `some` and `others`, blaming the option `setting`."""
    if shared := sorted({*some} & {*others}):
        raise InputError(f"{setting} gives {listing(table.titles(shared))} two roles")


def _parts(pick: Pick, header: Sequence[str]) -> list[str | int]:
    """Split a pick into headings, patterns and positions. A whole heading keeps its commas."""
    if isinstance(pick, str):
        if pick in header:
            return [pick]
        return [part.strip() for part in pick.split(",") if part.strip()]
    return list(pick) if isinstance(pick, Sequence) else [pick]


def _headed(header: Sequence[str], name: str) -> list[int]:
    """Return the columns whose headings fit `name`, by the strictest comparison that finds any."""
    exact = [c for c, heading in enumerate(header) if heading == name]
    if exact or _POSITIONS.fullmatch(name):
        return exact
    pattern = name.casefold().replace("[", "[[]")  # brackets hold units
    matching = [
        c for c, text in enumerate(header) if text and fnmatchcase(text.casefold(), pattern)
    ]
    if matching or not key(name):
        return matching
    alike = [c for c, heading in enumerate(header) if key(heading) == key(name)]
    # "RSRP" also finds "RSRP (dBm)".
    stems = [key(re.split(r"[(\[]", heading)[0]) for heading in header]
    return alike or [c for c, stem in enumerate(stems) if stem == key(name)]


def _find(table: Table, part: str | int) -> list[int]:
    if isinstance(part, str) and (columns := _headed(table.header, part)):
        return columns
    # Messages call a column without a heading "column 3", so that spelling picks it too.
    if positions := _POSITIONS.fullmatch(str(part).removeprefix("column ")):
        first, last = int(positions[1]), int(positions[2] or positions[1])
        if 1 <= first <= last <= table.width:
            return list(range(first - 1, last))
    elif table.header and isinstance(part, str):
        raise InputError(f"no column is headed {part!r}; there are {listing(table.header)}")
    raise InputError(f"there is no column {part}; positions run from 1 to {table.width}")
