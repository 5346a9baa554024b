"""SUMO's floating-car data, as XML or CSV. Vehicles and persons are users; containers are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from femto_gym.arrays import Bools
from femto_gym.checks import InputError
from femto_gym.files.messages import doubt, listing
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.table import NumberedRows, Table, converted
from femto_gym.files.traces.xml_stream import elements
from femto_gym.support.text import chunks

SUMO = "SUMO's floating-car data"
_TAGS = ("vehicle", "person", "container")
_PARTS = ("id", "x", "y")
_PLAIN_HEADER = ["time", "id", "x", "y", "angle", "type", "speed", "pos", "lane", "edge"]
_CONTAINER_TYPE, _PERSON_TYPE = "DEFAULT_CONTAINERTYPE", "DEFAULT_PEDTYPE"


def table_of_sumo_xml(path: Path) -> Table:
    """Convert SUMO's XML to a table of a time, an id and a position."""
    # SUMO lists its options in a comment at the top.
    in_degrees = b'<fcd-output.geo value="true"' in next(chunks(path))
    return _users_table(converted(SUMO, ["time", *_PARTS, "tag"], _xml_rows(path)), in_degrees)


def _xml_rows(path: Path) -> NumberedRows:
    for _, step, element in elements(path, ("timestep", "vehicle", "person")):
        # A step with nobody in it gets a row too, as it still tells the time.
        if element.values.keys().isdisjoint(("vehicle", "person")):
            time = element.values.get("time") or step.values.get("time", "")
            cells = [element.values.get(part, "") for part in _PARTS]
            yield element.line, [time, *cells, element.tag]


def converted_if_sumo_csv(table: Table) -> Table:
    """Convert a CSV file that SUMO or its xml2csv.py wrote. Return any other table unchanged."""
    for row, cells in enumerate(table.top):
        keys = [key(cell) for cell in cells]
        if _is_plain_header(table, keys):
            return _from_csv(table.below(row), keys.index("time"), [""])
        tags = [tag for tag in _TAGS if all(tag + part in keys for part in _PARTS)]
        if tags and "timesteptime" in keys:
            return _from_csv(table.below(row), keys.index("timesteptime"), tags)
    return table


def _is_plain_header(table: Table, keys: list[str]) -> bool:
    """Tell whether `keys` are from --output.column-header plain, perhaps with few attributes."""
    if keys[:4] != _PLAIN_HEADER[:4] or "type" not in keys:
        return False
    is_whole = keys[: len(_PLAIN_HEADER)] == _PLAIN_HEADER
    return is_whole or _CONTAINER_TYPE in table.column(keys.index("type"))


def _from_csv(table: Table, time_column: int, prefixes: list[str]) -> Table:
    """Convert a CSV file in which each of `prefixes` heads an id, an x and a y."""
    rows = np.full((len(table.rows), 5), "", dtype=object)
    rows[:, 0] = table.rows[:, time_column]
    for prefix in prefixes:
        cells = table.rows[:, [table.keys.index(prefix + part) for part in _PARTS]]
        if len(prefixes) > 1:  # xml2csv.py gives each kind of object its own columns
            tags = np.full(len(rows), prefix)
        else:
            tags = _tags_in_shared_columns(table, prefix)
        is_user = (cells != "").any(axis=1) & (tags != "container")
        rows[is_user, 1:4] = cells[is_user]
        rows[is_user, 4] = tags[is_user]
    return _users_table(replace(table, rows=rows, header=(), source=SUMO), in_degrees=False)


def _tags_in_shared_columns(table: Table, prefix: str) -> np.ndarray:
    """Tell what each row is in SUMO's own CSV, where the first object's tag heads every kind.

    Only a vehicle has a lane instead of an edge, and only the type tells a container from a person.
    """
    ids, edges, lanes, types = (
        _cells(table, prefix + part) for part in ("id", "edge", "lane", "type")
    )
    is_container: Bools = types == _CONTAINER_TYPE
    if prefix == "container":
        first = int((ids != "").argmax())
        is_container |= types == types[first] if types[first] else ids == ids[first]
    unsure = (ids != "") & (lanes == "") & ~is_container
    unsure &= ~np.isin(types, (_PERSON_TYPE, "DEFAULT_VEHTYPE"))
    has_containers = is_container.any() or any("container" in t.lower() for t in set(types[unsure]))
    if has_containers and unsure.any():
        doubt(
            "SUMO's CSV does not tell containers from persons, and these may be either, but are "
            f"read as users: {listing(list(dict.fromkeys(ids[unsure])), most=3)}; its XML does tell"
        )
    return np.where(is_container, "container", np.where(edges != "", "person", "vehicle"))


def _cells(table: Table, heading: str) -> np.ndarray:
    """Return a column's cells, or empty ones if --fcd-output.attributes left the column out."""
    column = table.find([heading])
    return np.full(len(table.rows), "", dtype=object) if column is None else table.rows[:, column]


def _users_table(table: Table, in_degrees: bool) -> Table:
    """Finish rows of a time, an id, x, y and a tag. With --fcd-output.geo, x and y are degrees."""
    ids, tags = table.rows[:, 1], table.rows[:, 4]
    vehicles = set(ids[tags == "vehicle"])
    has_vehicles_id = table.each(lambda name: name in vehicles, [1])[:, 0]
    ids[(tags == "person") & has_vehicles_id] += " (person)"
    table = replace(table, rows=table.rows[:, :4], header=["timestep_time", "id", "x", "y"])
    points = table.subset(table.rows[:, 2] != "").numbers([2, 3])
    if not points.size:
        raise InputError("it has no vehicle or person with an x and a y")
    is_tiny = 0 < np.ptp(points, axis=0).max() < 1 < abs(points).max()
    if in_degrees or (is_tiny and (abs(points) <= (180, 90)).all()):
        return replace(table, header=["timestep_time", "id", "lon", "lat"])
    return table
