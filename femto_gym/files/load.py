"""Open a network, whatever kind of file holds it."""

from os import PathLike

from femto_gym.checks import InputError, one_of
from femto_gym.files.long_table import long_header, read_long
from femto_gym.files.matrices import read_mat, read_npy
from femto_gym.files.network_json import network_from_dict
from femto_gym.files.quantities import Links, to_network
from femto_gym.files.rcmax import is_rcmax, parse_rcmax
from femto_gym.files.table import Table, is_workbook, table_of_text, table_of_workbook
from femto_gym.files.text import first_bytes, naming, read_text
from femto_gym.files.versioned import parse_versioned
from femto_gym.files.wide_table import read_wide
from femto_gym.network import Network
from femto_gym.radio import Band


def load_network(
    path: str | PathLike[str],
    quantity: str | None = None,
    unit: str | None = None,
    *,
    rows: str | None = None,
    packet_bits: float = 8000,
    band: Band = Band(),  # noqa: B008
    sheet: str | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read our JSON, an R||Cmax file, or a table of links as CSV, xlsx, npy or mat.

    A table holds a `quantity`: "time" (the default, in seconds), "rate" or "power". Rates need
    `packet_bits`, and powers the `band` too. `rows` says whether rows are "users" or "stations",
    where the default is wrong. docs/files.md has the details.
    """
    if rows is not None:
        one_of("rows", rows, ("users", "stations"))
    with naming(path) as file:
        signature = first_bytes(file)
        if signature.startswith(b"\x93NUMPY") or file.suffix.lower() == ".npy":
            links = read_npy(file, rows == "users")
        elif signature.startswith(b"MATLAB") or file.suffix.lower() == ".mat":
            links = read_mat(file, variable, rows == "users")
        elif is_workbook(file):
            links = _from_table(table_of_workbook(file, sheet, decimal), rows)
        else:
            text = read_text(file, encoding)
            is_json = text.lstrip().startswith(("{", "[")) or file.suffix.lower() == ".json"
            if is_json or is_rcmax(text):
                return _as_stored(text, is_json, {"quantity": quantity, "unit": unit, "rows": rows})
            links = _from_table(table_of_text(text, decimal), rows)
        return to_network(links, quantity, unit, packet_bits, band)


def _as_stored(text: str, is_json: bool, settings: dict[str, str | None]) -> Network:
    for name, value in settings.items():
        if value not in (None, "time", "s"):
            raise InputError(f"{name} applies to tables, and this file holds service times")
    return network_from_dict(parse_versioned("network", text)) if is_json else parse_rcmax(text)


def _from_table(table: Table, rows: str | None) -> Links:
    header = long_header(table)
    return read_wide(table, rows) if header is None else read_long(table.below(header))
