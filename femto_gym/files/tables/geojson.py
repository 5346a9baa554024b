"""The points of a GeoJSON file, as a table of their geometry in WKT and their properties."""

import re
from dataclasses import replace

from femto_gym.checks import InputError
from femto_gym.files.tables.delimited import check_cell_count
from femto_gym.files.tables.numbers import unambiguous
from femto_gym.files.tables.table import Table, make_table
from femto_gym.support.text import parse_json

_IN_DEGREES = re.compile(r"CRS84|EPSG\D+4\d{3}\b")


def is_geojson(text: str) -> bool:
    """Tell whether JSON text holds GeoJSON's features."""
    return bool(re.search(r'"type"\s*:\s*"Feature(Collection)?"', text))


def table_of_geojson(text: str) -> Table:
    """Convert GeoJSON points to a table with a row for each feature."""
    document = parse_json(text)
    features = _member(document, "features")
    features = [document] if _member(document, "type") == "Feature" else features
    if not isinstance(features, list) or not features:
        raise InputError("GeoJSON must be a FeatureCollection with a point in it")
    system = _member(document, "crs", "properties", "name")
    if system is not None and not _IN_DEGREES.search(str(system)):
        raise InputError(f"its coordinates are in {system}; save it in WGS 84 (EPSG:4326)")

    records = [_record(number, feature) for number, feature in enumerate(features, 1)]
    header = list(dict.fromkeys(name for record in records for name in record))
    check_cell_count(len(header) * len(records))
    rows = [[_text(record.get(name)) for name in header] for record in records]
    return replace(make_table(enumerate(rows, 1), "", "."), header=header, row_noun="feature")


def _member(value: object, *path: str) -> object:
    """Follow the keys in `path` through nested JSON objects, or return None for a missing one."""
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _record(number: int, feature: object) -> dict[str, object]:
    kind, point = (_member(feature, "geometry", name) for name in ("type", "coordinates"))
    if kind == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        kind, point = "Point", point[0]
    if kind != "Point" or not isinstance(point, list) or len(point) < 2:
        raise InputError(f"feature {number} must be a Point with coordinates (found {kind})")
    geometry: dict[str, object] = {"geometry": f"POINT({point[0]} {point[1]})"}
    properties = _member(feature, "properties")
    identity = {"id": feature["id"]} if isinstance(feature, dict) and "id" in feature else {}
    # The geometry is the first column, and no property of that name may replace it.
    return geometry | identity | (properties if isinstance(properties, dict) else {}) | geometry


def _text(value: object) -> str:
    if isinstance(value, list):  # an access list
        return ";".join(map(str, value)) or "none"
    if isinstance(value, float):
        return unambiguous(value)
    return "" if value is None else str(value)
