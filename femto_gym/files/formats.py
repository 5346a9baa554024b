"""Tell what kind of file this is from its content, and refuse the kinds that are not read."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from femto_gym.checks import InputError
from femto_gym.files.rcmax import is_identical_machines, is_rcmax
from femto_gym.files.tables.delimited import split_rows
from femto_gym.files.tables.geojson import is_geojson, table_of_geojson
from femto_gym.files.tables.table import Table, make_table
from femto_gym.files.tables.workbook import read_sheet
from femto_gym.files.traces import ns2, sumo, tracks, waypoints
from femto_gym.support.text import MAX_FILE_BYTES, chunks, first_bytes, read_text

TEXT, WORKBOOK, GEOJSON = "a text table", "a workbook", "GeoJSON"
JSON, RCMAX = "JSON", "an R||Cmax file"
NPY, NPZ, MAT = "an .npy array", "an .npz archive", "a .mat file"
_FROM_XML = {sumo.SUMO: sumo.table_of_sumo_xml, tracks.GPX: tracks.table_of_gpx}
_FROM_TEXT = {
    tracks.GEOLIFE: tracks.table_of_geolife,
    waypoints.BONNMOTION: waypoints.table_of_bonnmotion,
    ns2.NS2: ns2.table_of_ns2,
    GEOJSON: table_of_geojson,
}
POSITION_KINDS = (*_FROM_XML, *_FROM_TEXT)  # the kinds that can hold nothing but positions

# The options for opening a file, and the kinds that each applies to.
_OPENING_OPTIONS = {
    "sheet": (WORKBOOK,),
    "variable": (NPZ, MAT),
    "encoding": (TEXT, JSON, RCMAX, *_FROM_TEXT),
    "decimal": (TEXT, WORKBOOK),
}

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a locked workbook",
    b"\x89HDF": "HDF5",
    b"PAR1\x15": "Parquet",
    b"ARROW1\0": "Feather",
    b"SQLite format 3": "an SQLite database or GeoPackage",
    b"\0\0\x27\x0a": "a shapefile",
    b"%PDF-": "PDF",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
} | {bytes([0x80, protocol]): "a pickle" for protocol in range(2, 6)}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|kml|table)\b", re.IGNORECASE)
_XML_ROOT = re.compile(rb"[^\w<]*(?:<[?!].*?)?<(?:\w+:)?(fcd-export|gpx)[\s>/]", re.DOTALL)
_JSON_ARRAY = re.compile(r"\s*\[\s*[-\d\[{\"\]]")


class OpenedFile(NamedTuple):
    """A file whose kind is known. `text` holds its content, unless it is binary or XML."""

    path: Path
    kind: str
    text: str = ""

    def table(self, sheet: str | None, decimal: str | None) -> Table:
        """Read or convert the file as a table, with a workbook's `sheet` and the `decimal` mark."""
        if self.kind in _FROM_XML:
            return _FROM_XML[self.kind](self.path)
        if self.kind in _FROM_TEXT:
            return _FROM_TEXT[self.kind](self.text)
        if self.kind == WORKBOOK:
            return make_table(read_sheet(self.path, sheet), "", decimal)
        return make_table(*split_rows(self.text), decimal)


def open_file(path: Path, encoding: str | None) -> OpenedFile:
    """Tell a file's kind from its content, or refuse it. `encoding` is for text in a code page."""
    signature, suffix = first_bytes(path), path.suffix.lower()
    for start, name in _NOT_READ.items():
        if signature.startswith(start):
            raise _not_read(name)
    if signature.startswith(b"PK\x03\x04") or suffix == ".npz":
        return OpenedFile(path, _zip_kind(path))
    if signature.startswith(b"\x93NUMPY") or suffix == ".npy":
        return OpenedFile(path, NPY)
    if signature.startswith(b"MATLAB") or suffix == ".mat":
        return OpenedFile(path, MAT)
    if root := _XML_ROOT.match(next(chunks(path), b"").replace(b"\0", b"")):
        return OpenedFile(path, tracks.GPX if root[1] == b"gpx" else sumo.SUMO)
    text = read_text(path, encoding)
    if text[:100].lstrip().casefold().startswith("geolife trajectory"):
        return OpenedFile(path, tracks.GEOLIFE, text)
    if ns2.NS2_VERB.search(text, 0, 1_000_000):
        return OpenedFile(path, ns2.NS2, text)
    if path.name.lower().removesuffix(".gz").endswith(".movements"):  # it has no sign of its own
        return OpenedFile(path, waypoints.BONNMOTION, text)
    if text.lstrip().startswith("{") or _JSON_ARRAY.match(text) or suffix == ".json":
        return OpenedFile(path, GEOJSON if is_geojson(text) else JSON, text)
    if is_rcmax(text):
        return OpenedFile(path, RCMAX, text)
    if is_identical_machines(text):
        raise _not_read("a list of jobs for identical machines (P||Cmax)")
    if _MARKUP.match(text):
        raise _not_read("XML, KML or HTML")
    return OpenedFile(path, TEXT, text)


def check_opening_options(files: list[OpenedFile], options: Mapping[str, object]) -> None:
    """Refuse a `sheet`, `variable`, `encoding` or `decimal` that applies to none of `files`."""
    for name, kinds in _OPENING_OPTIONS.items():
        if options.get(name) is not None and not any(file.kind in kinds for file in files):
            raise InputError(f"{name} does not apply to {files[0].kind}")


def _zip_kind(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("not a readable xlsx workbook or .npz: damaged or truncated") from None
    if (unpacked := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to {unpacked:,} bytes; the limit is {MAX_FILE_BYTES:,}")
    names = [member.filename for member in members]
    if "[Content_Types].xml" in names:
        return WORKBOOK
    if all(name.endswith(".npy") for name in names):
        return NPZ
    raise _not_read("an OpenDocument file" if "mimetype" in names else "a zip archive")


def _not_read(name: str) -> InputError:
    return InputError(f"this is {name}, a format that is not read; save the table as CSV or .xlsx")
