"""Formats that hold sampled positions: SUMO's floating-car data, GPX and GeoLife's .plt."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from femto_gym.checks import InputError
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.table import Numbered, Table, converted
from femto_gym.support.text import chunks

SUMO, GPX, GEOLIFE = "SUMO's floating-car data", "GPX", "a GeoLife track"
_DEEPEST = 100


def sumo_xml(path: Path) -> Table:
    def rows() -> Numbered:
        for *_, step, own in _elements(path, ("timestep", "vehicle", "person")):
            if not own.keys() & {"vehicle", "person"}:  # an empty step still tells the time
                cells = [own.get(name, "") for name in ("id", "x", "y", "<tag")]
                yield own["<line"], [own.get("time") or step.get("time", ""), *cells]

    # SUMO lists its options in a comment at the top.
    in_degrees = b'<fcd-output.geo value="true"' in next(chunks(path))
    return _of_sumo(converted(SUMO, "time_s id x y tag", rows()), in_degrees)


def sumo_csv(table: Table) -> Table:
    """As SUMO or its xml2csv.py writes it. Any other table is given back as it is."""
    for row, keys in enumerate(list(map(key, cells)) for cells in table.top):
        kinds = [k for k in ("vehicle", "person") if {k + "id", k + "x", k + "y"} <= {*keys}]
        if kinds and "timesteptime" in keys:
            body, parts = table.below(row), ("id", "x", "y")
            first, last = ([keys.index(k + part) for part in parts] for k in (kinds[0], kinds[-1]))
            # SUMO itself puts both kinds under the first one's headings. Persons have no lane.
            sign = body.find(["personid" if kinds[1:] else kinds[0] + "edge"])
            person = np.zeros(len(body.rows), bool) if sign is None else body.rows[:, sign] != ""
            cells = np.where(person[:, None], body.rows[:, last], body.rows[:, first])
            tags = np.array(["vehicle", "person"], dtype=object)[person.astype(int)]
            rows = np.column_stack([body.rows[:, keys.index("timesteptime")], cells, tags])
            return _of_sumo(replace(body, rows=rows, header=(), source=SUMO), False)
    return table


def _of_sumo(table: Table, in_degrees: bool) -> Table:
    """From rows of a time, an id, x, y and a tag. With --fcd-output.geo, x and y are degrees."""
    ids, tags = table.rows[:, 1], table.rows[:, 4]
    vehicles = set(ids[tags == "vehicle"])
    ids[(tags == "person") & table.each(vehicles.__contains__, [1])[:, 0]] += " (person)"
    table = replace(table, rows=table.rows[:, :4], header=["timestep_time", "id", "x", "y"])
    points = table.subset(table.rows[:, 2] != "").numbers([2, 3])
    if not points.size:
        raise InputError("it has no vehicle or person with an x and a y")
    is_tiny = 0 < np.ptp(points, axis=0).max() < 1 < abs(points).max()
    if in_degrees or (is_tiny and (abs(points) <= (180, 90)).all()):
        return replace(table, header=["timestep_time", "id", "lon", "lat"])
    return table


def gpx(path: Path) -> Table:
    """Each track is a user. Waypoints and routes are plans, and are left out."""

    def rows() -> Numbered:
        names: dict[int, str] = {}
        for track, segment, point in _elements(path, ("trkpt",)):
            if track["<byte"] not in names:
                name, number = track.get("name", "").strip(), len(names) + 1
                is_new = name and name not in names.values()
                names[track["<byte"]] = name if is_new else f"{name or 'track'} {number}"
            cells = [point.get(name, "") for name in ("time", "lat", "lon")]
            yield point["<line"], [*cells, names[track["<byte"]], str(segment["<byte"])]
        if not names:
            raise InputError("it has no track, and so no positions over time")

    return converted(GPX, "time lat lon track segment", rows())


def geolife(text: str) -> Table:
    def rows() -> Numbered:
        for line, row in [pair for pair in enumerate(text.split("\n"), 1) if pair[1].strip()][6:]:
            if len(cells := row.split(",")) != 7:
                raise InputError(f"line {line} has {len(cells)} fields, and not GeoLife's 7")
            yield line, [*cells[:2], *cells[5:]]

    return converted(GEOLIFE, "lat lon date time", rows())


def _elements(path: Path, tags: tuple[str, ...]) -> Iterator[list[dict[str, Any]]]:
    """Each XML element with one of these tags, after its grandparent and its parent, as a stream.

    An element is its attributes and its children's texts, with its "<tag", "<line" and "<byte".
    """
    # Windows saves files as UTF-16 whatever they declare.
    parser = expat.ParserCreate("UTF-16" if b"\0" in next(chunks(path))[:4] else None)
    stack: list[dict[str, Any]] = [{"<byte": 0}, {"<byte": 0}]
    ended: list[list[dict[str, Any]]] = []
    text: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        place = {"<line": parser.CurrentLineNumber, "<byte": parser.CurrentByteIndex}
        stack.append(attributes | place | {"<tag": tag.rpartition(":")[2]})
        text.clear()
        if len(stack) > _DEEPEST:
            raise InputError(f"the XML is nested past the limit of {_DEEPEST} levels")

    def end(_: str) -> None:
        if stack[-1]["<tag"] in tags:
            ended.append(stack[-3:])
        tag = stack.pop()["<tag"]
        stack[-1].setdefault(tag, "".join(text))

    def refuse(*_: object) -> NoReturn:
        raise InputError("XML with a DOCTYPE is not read, as it may define entities; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text.append, refuse
    try:
        for chunk in chunks(path):
            parser.Parse(chunk if parser.CurrentByteIndex > 0 else chunk.lstrip())
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two, for encodings
        raise InputError(f"broken or truncated XML ({error})") from None
    yield from ended
