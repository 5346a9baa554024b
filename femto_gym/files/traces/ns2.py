"""Formats that hold the corners of each node's path: BonnMotion's, and ns-2's movement files."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from femto_gym.checks import InputError
from femto_gym.files.tables.table import Table, converted

BONNMOTION, NS2 = "a BonnMotion file", "an ns-2 movement file"
NS2_VERB = re.compile(r"\$node_?\(\d+\)\s+(setdest|set\s+[XY]_)")
_NS2_LINE = re.compile(
    r'(?:\$ns_?\s+at\s+(?P<time>\S+)\s+["{]\s*)?\\?\$node_?\((?P<node>\d+)\)\s+'
    r'(?:setdest(?P<leg>(?:\s+[^\s"}]+){3})|set\s+(?P<axis>[XY])_\s+(?P<to>[^\s"};]+))'
    r'\s*(?(time)["}])\s*(?:[;#].*)?'
)

Way = list[tuple[float, complex, int]]  # times, places as x + iy, and the lines that gave them
Order = tuple[float, int, str, list[float]]  # a time, a line, "X", "Y" or "setdest", and numbers


def bonnmotion(text: str) -> Table:
    """A line for each node, of `time x y` again and again, or `time x y z` under "#3D"."""
    size, ways = 4 if text.lstrip().startswith("#3D") else 3, []
    for line, row in _lines(text):
        numbers = _numbers(line, row)
        times, xs, ys = (numbers[part::size] for part in range(3))
        if len(numbers) % size or times != sorted(times):
            raise InputError(f"line {line} is not waypoints of {size} numbers, in order of time")
        ways.append([(t, complex(x, y), line) for t, x, y in zip(times, xs, ys, strict=True)])
    return _table(BONNMOTION, dict(enumerate(ways)), stay=True)


def ns2(text: str) -> Table:
    orders: dict[int, list[Order]] = defaultdict(list)
    for line, row in _lines(text):
        if parts := _NS2_LINE.fullmatch(row):
            time, *numbers = _numbers(line, f"{parts['time'] or -1} {parts['leg'] or parts['to']}")
            orders[int(parts["node"])].append((time, line, parts["axis"] or "setdest", numbers))
        elif re.search(r"setdest|set\s+[XY]_", row) or row.count('"') % 2:
            raise InputError(f"line {line} is not `setdest x y speed` or `set X_ x` with numbers")
    ways = {node: _way(sorted(own)) for node, own in orders.items()}
    # SUMO's traceExporter.py sends a vehicle to where it is, in each step that it is on the road.
    stops = {
        node: [(time, complex(*to[:2]), line) for time, line, _, to in sorted(own) if to[2:]]
        for node, own in orders.items()
    }
    steps = [round(b[0] - a[0], 6) for own in stops.values() for a, b in pairwise(own)]
    enter = all(own and own[0][1] == ways[node][0][1] for node, own in stops.items())
    if enter and len({*steps}) == 1 and len(steps) > len(stops):
        return _table(f"{NS2} of SUMO's", stops, stay=False)
    return _table(NS2, ways, stay=True)


def _way(orders: list[Order]) -> Way:
    """A node heads for its destination until it is there, or gets another order."""
    way: Way = [(0, complex(math.nan, math.nan), 0)]
    for time, line, verb, numbers in orders:
        time, (then, here, _) = max(time, 0), way[-1]
        if then > time:
            (since, start, _), _ = way[-2], way.pop()
            here = start + (here - start) * (time - since) / (then - since)
        if verb != "setdest":
            way += [(time - 1e-6, here, line)] * (time > 0 and then != time)  # it leaps
            x, y = (numbers[0], here.imag) if verb == "X" else (here.real, numbers[0])
            way.append((time, complex(x, y), line))
        elif math.isnan(abs(here)) or numbers[2] < 0:
            raise InputError(f"line {line}: setdest needs X_ and Y_ set, and a speed of 0 or more")
        else:
            goal, speed = complex(*numbers[:2]), numbers[2]
            way.append((time, here, line))
            way += [(time + abs(goal - here) / speed, goal, line)] if speed else []
    if math.isnan(abs(way[-1][1])):
        raise InputError(f"line {way[-1][2]}: this node needs both X_ and Y_")
    return [point for point in way if not math.isnan(abs(point[1]))]


def _table(source: str, ways: dict[int, Way], stay: bool) -> Table:
    """If nodes `stay`, each waits at its last place until all have arrived."""
    end = max((way[-1][0] for way in ways.values()), default=0)
    rows = [] if stay else [(1, ["0", "", "", "", ""])]  # the clock starts before anyone is there
    for node, way in ways.items():
        for time, place, line in way + [(end, *way[-1][1:])] * stay:
            rows.append((line, list(map(str, (time, node, place.real, place.imag, node)))))
    return converted(source, "time_s node x y segment", rows)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    stripped = enumerate(map(str.strip, text.split("\n")), 1)
    return ((line, row) for line, row in stripped if row and not row.startswith("#"))


def _numbers(line: int, text: str) -> list[float]:
    for word in text.split():
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", word):
            raise InputError(f"line {line}: {word!r} is not a number")
    return list(map(float, text.split()))
