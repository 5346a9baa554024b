"""Split text into rows of cells, finding the delimiter."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from femto_gym.checks import InputError

MAX_CELLS = 50_000_000
_DELIMITERS = "\t;|,"  # a tie goes to the earlier, as commas may be decimal marks
_WKT_LINE = re.compile(r"^POINT ?Z? ?\(", re.IGNORECASE | re.MULTILINE)  # one cell, with spaces
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)


def check_cell_count(count: int) -> None:
    """Refuse a table of more than `MAX_CELLS` cells."""
    if count > MAX_CELLS:
        raise InputError(f"the table is past the limit of {MAX_CELLS:,} cells")


def split_rows(text: str) -> tuple[Iterator[tuple[int, list[str]]], str]:
    """Split text into rows of cells.

    Returns:
        Each row with its line number, and the delimiter, where a space is any run of white space.
    """
    hint = _EXCEL_HINT.match(text)
    if hint:
        text = text[hint.end() - 1 :]
    delimiter = hint[1] if hint else _delimiter(text[:200_000])
    check_cell_count(text.count(delimiter) + text.count("\n"))
    return _rows(text, delimiter), delimiter


def _delimiter(sample: str) -> str:
    """Find the delimiter that gives the most rows the same number of cells."""
    lines = [line for line in sample.split("\n") if line.strip() and not line.startswith("# ")]

    def agreement(delimiter: str) -> int:
        try:
            rows = itertools.islice(csv.reader(lines, delimiter=delimiter), 200)
            widths = Counter(len(row) for row in rows if len(row) > 1)
        except csv.Error:  # a cell too long to be one
            return 0
        return max(widths.values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    split = sum(best in line for line in lines[:200])
    if 3 * split > len(lines[:200]):
        return best
    return "\t" if _WKT_LINE.search(sample) else " "


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a quarter of a StringIO
    lines = (line.strip() + "\n" for line in stream) if delimiter == " " else stream
    # A last line of its own shows whether a quote was left open, which would swallow rows.
    ended = itertools.chain(lines, ["\x1a"])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\x1a"):
                if row == ["\x1a"]:
                    return
                raise InputError(f"row {line}: a quotation mark is never closed")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}") from None
