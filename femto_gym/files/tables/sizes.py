"""A table's sizes of files: which column holds them, and in what unit."""

import re

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.files.messages import listing, option
from femto_gym.files.tables.numbers import FULL_WIDTH, decimal_marks_shown, may_be_thousands
from femto_gym.files.tables.table import Table

_BITS_IN = {
    **{"bit": 1, "kbit": 1e3, "Mbit": 1e6, "Gbit": 1e9},
    **{"B": 8, "kB": 8e3, "MB": 8e6, "GB": 8e9},
    **{"KiB": 8 * 2**10, "MiB": 8 * 2**20, "GiB": 8 * 2**30},
}
_PREFIXES = {"kilo": "k", "mega": "m", "giga": "g", "kibi": "ki", "mebi": "mi", "gibi": "gi"}
_UNIT_WORD = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)}|[kmg]i?)?(?P<base>bits?|bytes?|octets?|b)", re.IGNORECASE
)
_SIZE_WORD = re.compile(r"(file|content|response|object)?(size|length|len|volume|payload)")
_PLAIN_WORDS = {"file", "in", "n", "num", "of"}
_SCALED = re.compile(r"10(00|24|\^|\*\*)|\de\d|thousand|million|billion", re.IGNORECASE)
_OF_A_RATE = re.compile(r"/\s*s|per.?s|rate|throughput|speed|bandwidth", re.IGNORECASE)


def names_a_size(heading: str) -> bool:
    """Tell whether a heading speaks of a size, as "size", "Content-Length" and "dl_bytes" do."""
    if _OF_A_RATE.search(heading):
        return False
    words = _words(heading)
    units = [word.casefold() for word in words if _UNIT_WORD.fullmatch(word)]
    has_unit = any(unit not in ("b", "bit") for unit in units)  # as in "cell B" and "bit error"
    return has_unit or any(_SIZE_WORD.fullmatch(word.casefold()) for word in words)


def size_column(table: Table) -> int | None:
    """Find the one column whose heading speaks of a size, or return None."""
    columns = [c for c, text in enumerate(table.header) if names_a_size(text)]
    plain = [column for column in columns if _says_only_size(table.header[column])]
    likely = plain or columns
    if len(likely) > 1:
        raise InputError(
            f"several columns may hold the size ({listing(table.titles(likely))}); name one in "
            f"{option('columns', 'size=HEADING')}"
        )
    return likely[0] if likely else None


def read_sizes(table: Table, column: int, size_unit: str | None) -> tuple[Floats, str]:
    """Read a column of sizes, in the unit of its heading or else `size_unit`.

    Returns:
        Each row's size in bits, and the words that say how the sizes were read.
    """
    title = table.title(column)
    possible = _units_stated(title)
    if size_unit is not None:
        unit = _checked_unit(size_unit)
        if possible and unit not in possible:
            raise InputError(
                f"size_unit is {size_unit}, but the header says {' or '.join(possible)}"
            )
    elif len(possible) == 1:
        unit = possible[0]
    else:
        is_scaled = _SCALED.search(title)
        fault = "which unit it is in" if is_scaled else "whether it is in bits or bytes"
        examples = possible or ["kB" if is_scaled else "bytes"]
        raise InputError(
            f"{title} does not say {fault}; set {option('size_unit', examples[-1])} to "
            f"{' or '.join(possible) or ', '.join(_BITS_IN)}"
        )
    if unit in ("bit", "B"):
        _check_no_thousands(table, column)
    advice = "; write 0 for a request that fetched nothing, and any unit in the heading"
    # Web servers write a dash where they sent no bytes.
    has_number = table.rows[:, column] != "-"
    bits = has_number.astype(float)
    bits[has_number] = table.subset(has_number).numbers([column], advice=advice)[:, 0]
    noun = {"bit": "bits", "B": "bytes"}.get(unit, unit)
    return bits * _BITS_IN[unit], f"size from {title} in {noun}"


def _check_no_thousands(table: Table, column: int) -> None:
    """Refuse "1.500" bytes where only habit says that the mark is decimal, as bytes are whole."""
    doubtful = table.each(may_be_thousands, [column])[:, 0]
    if table.decimal is not None or not table.delimiter or not doubtful.any():
        return
    if not decimal_marks_shown(set(table.rows[:10_000].flat))[0]:
        other_mark = "," if "." in table.rows[doubtful.argmax(), column] else "."
        message = f"if its mark groups thousands, set {option('decimal', other_mark)}"
        table.check(doubtful, column, f"{{}} would be a fraction of a bit or byte; {message}")


def _words(heading: str) -> list[str]:
    """Split a heading into words that keep their case, which tells MB from Mb."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading.translate(FULL_WIDTH))
    prefix = rf"{'|'.join(_PREFIXES)}|(?<![a-z])[kmg]i?"
    text = re.sub(rf"({prefix})[\s_-]+(?=b|octet)", r"\1", text, flags=re.IGNORECASE)
    return re.findall(r"[^\W\d_]+", text)


def _says_only_size(heading: str) -> bool:
    words = [word.casefold() for word in _words(heading)]
    return all(
        word in ("size", "filesize", *_PLAIN_WORDS) or _UNIT_WORD.fullmatch(word) for word in words
    )


def _units_stated(heading: str) -> list[str]:
    """List the units that a heading may mean: none, one, or two for a "mb" that may be either."""
    if _SCALED.search(heading):  # "1000 bytes" does not mean bytes
        return []
    units = [unit for word in _words(heading) for unit in _units_spelt(word)]
    return list(dict.fromkeys(units))


def _units_spelt(word: str) -> list[str]:
    parts = _UNIT_WORD.fullmatch(word)
    if parts is None:
        return []
    prefix = (parts["prefix"] or "").casefold()
    prefix = _PREFIXES.get(prefix, prefix)
    if parts["base"] == "b" and not prefix.endswith("i"):  # people write it for bytes too
        bases = ["bit", "b"]
    else:
        bases = ["bit" if parts["base"].casefold().startswith("bit") else "b"]
    return [unit for unit in _BITS_IN if unit.casefold() in [prefix + base for base in bases]]


def _checked_unit(size_unit: str) -> str:
    units = _units_spelt(size_unit) if isinstance(size_unit, str) else []
    if len(units) != 1:
        raise InputError(f"size_unit must be one of {', '.join(_BITS_IN)}; not {size_unit!r}")
    return units[0]
