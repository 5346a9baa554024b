"""Numbers as people write them: either decimal mark, grouped thousands, a typographic minus."""

import re
from collections.abc import Iterable

from femto_gym.checks import InputError

FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_TIDY = str.maketrans("−–", "--") | FULL_WIDTH
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2009\u2019](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_IP_ADDRESS = re.compile(r"(([01]?\d?\d|2[0-4]\d|25[0-5])(\.(?!$)|$)){4}")


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is a number, under either decimal mark."""
    text = cell if _PLAIN.fullmatch(cell) else _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def unambiguous(value: float) -> str:
    """Write a number as text that reads back the same under either decimal mark."""
    text = str(int(value)) if value.is_integer() else repr(value)
    return text + "0" if _EITHER_WAY.fullmatch(text) else text


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark of a table's `cells`, or None if they leave "1,234" in doubt."""
    certain, doubtful = decimal_marks_shown(cells)
    if certain:
        return certain.pop() if len(certain) == 1 else None
    if "," not in doubtful:
        return "."
    return "," if delimiter == ";" and "." not in doubtful else None


def decimal_marks_shown(cells: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the marks that `cells` prove to be decimal, and those that may group thousands too."""
    certain: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        marks = [mark for mark in ".," if mark in cell]
        if not marks or (len(marks) == 1 and marks[0] in certain):
            continue
        text = _tidy(cell)
        if _EITHER_WAY.fullmatch(text):
            doubtful.add(marks[0])
        elif (grouped := _GROUPED.fullmatch(text)) and not _IP_ADDRESS.fullmatch(text):
            certain.add("," if grouped[1] == "." else ".")
        elif _PLAIN.fullmatch(text):
            certain.add(marks[0])
    return certain, doubtful


def may_be_thousands(cell: str) -> bool:
    """Tell whether a cell's one mark may group thousands as well as be decimal, as in "1.500"."""
    return bool(_EITHER_WAY.fullmatch(_tidy(cell)))


def parse_number(cell: str, mark: str | None, advice: str = "") -> float:
    """Read a cell as a number, with the decimal `mark` if that is known.

    `advice` ends the refusal of a cell that is no number.
    """
    text = _tidy(cell)
    if either := _EITHER_WAY.fullmatch(text):
        if mark is None:
            raise InputError(
                f"{cell!r} may have a decimal mark or thousands; set decimal to . or ,"
            )
        return float(text.replace(either[1], "." if either[1] == mark else ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    raise InputError((f"{cell!r} is not a number" if cell else "the cell is empty") + advice)


def _tidy(cell: str) -> str:
    return _SPACED_GROUPS.sub("", cell.translate(_TIDY).removeprefix("'").removesuffix("°"))
