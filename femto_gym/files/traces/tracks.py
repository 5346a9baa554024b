"""The tracks of satellite receivers: GPX, and GeoLife's .plt."""

from pathlib import Path

from femto_gym.checks import InputError
from femto_gym.files.messages import count, doubt, listing
from femto_gym.files.tables.table import NumberedRows, Table, converted
from femto_gym.files.traces.xml_stream import elements

GPX = "GPX"
GEOLIFE = "a GeoLife track"
_GEOLIFE_HEADER_LINES = 6


def table_of_gpx(path: Path) -> Table:
    """Convert a GPX file, in which each track is a user.

    Waypoints, routes and points without a time are plans, and are left out.
    """
    return converted(GPX, ["time", "lat", "lon", "track", "segment"], _gpx_rows(path))


def _gpx_rows(path: Path) -> NumberedRows:
    names: dict[int, str] = {}  # of the tracks, by where each starts
    untimed: list[str] = []  # the track of each point that has no time
    n_points = 0
    for track, segment, point in elements(path, ("trkpt",)):
        if track.byte not in names:
            name = track.values.get("name", "").strip()
            if not name or name in names.values():
                name = f"{name or 'track'} {len(names) + 1}"
            names[track.byte] = name
        n_points += 1
        time, *position = (point.values.get(name, "") for name in ("time", "lat", "lon"))
        if time.strip():
            yield point.line, [time, *position, names[track.byte], str(segment.byte)]
        else:
            untimed.append(names[track.byte])
    if not names:
        raise InputError("it has no track, and so no positions over time")
    if len(untimed) == n_points:
        raise InputError(
            "no track has times, so it holds a plan and no recording; export a recorded track, "
            "with its time stamps"
        )
    if untimed:
        tracks = listing(list(dict.fromkeys(untimed)), most=3)
        doubt(f"left out: {count(len(untimed), 'track point')} with no time, of {tracks}")


def table_of_geolife(text: str) -> Table:
    """Convert a GeoLife track, which is one user's."""
    return converted(GEOLIFE, ["lat", "lon", "date", "time"], _geolife_rows(text))


def _geolife_rows(text: str) -> NumberedRows:
    lines = [(line, row) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    for line, row in lines[_GEOLIFE_HEADER_LINES:]:
        cells = row.split(",")
        if len(cells) != 7:
            raise InputError(f"line {line} has {len(cells)} fields, and not GeoLife's 7")
        latitude, longitude, *_, date, time = cells
        yield line, [latitude, longitude, date, time]
