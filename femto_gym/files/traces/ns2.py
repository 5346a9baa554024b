"""ns-2's movement files, as people, its setdest program and SUMO's traceExporter.py write them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from femto_gym.checks import InputError
from femto_gym.files.tables.table import Ending, Table
from femto_gym.files.traces.waypoints import (
    Corner,
    content_lines,
    numbers_in,
    table_of_lasting_nodes,
    table_of_passing_nodes,
)

NS2 = "an ns-2 movement file"
_NODE = r"\$node_?\((?P<node>[^\s$]+)\)\s+"  # traceExporter.py --orig-ids writes names
NS2_VERB = re.compile(_NODE + r"(setdest|set\s+[XY]_)")
_LINE = re.compile(
    rf'(?:\$ns_?\s+at\s+(?P<time>\S+)\s+["{{]\s*)?\\?{_NODE}'
    r'(?:setdest(?P<leg>(?:\s+[^\s"}]+){3})|set\s+(?P<axis>[XY])_\s+(?P<to>[^\s"};]+))'
    r'\s*(?(time)["}])\s*(?:[;#].*)?'
)
_SETDEST_HEADER = re.compile(r"^#\s*nodes: \d+, (pause|speed type):", re.MULTILINE)
_AT_ONCE_S = 1e-3
_ARRIVED_M = 1e-2
_MANY_STAND_STILL = 0.4


class NodeOrder(NamedTuple):
    """One line's order to a node. An order with no time has -1, and so is sorted first."""

    time: float
    line: int
    verb: str  # "X", "Y" or "setdest"
    numbers: list[float]  # a coordinate, or a destination's x and y and the speed


def table_of_ns2(text: str) -> Table:
    """Convert an ns-2 movement file to a table of the corners of each node's path."""
    orders = _orders_by_node(text)
    paths = {node: _path(own) for node, own in orders.items()}
    destinations = {node: _destinations(own) for node, own in orders.items()}
    if _is_from_trace_exporter(orders, paths, destinations):
        return table_of_passing_nodes(f"{NS2} of SUMO's", _journeys(destinations))
    ending = _ending(paths, destinations, has_header=bool(_SETDEST_HEADER.search(text, 0, 2000)))
    return replace(table_of_lasting_nodes(NS2, paths), ending=ending)


def _orders_by_node(text: str) -> dict[str, list[NodeOrder]]:
    """Return each node's orders, sorted by time."""
    orders = defaultdict(list)
    for line, row in content_lines(text):
        if parts := _LINE.fullmatch(row):
            time, *numbers = numbers_in(
                line, f"{parts['time'] or -1} {parts['leg'] or parts['to']}"
            )
            node = (parts["node"].lstrip("0") or "0") if parts["node"].isdigit() else parts["node"]
            orders[node].append(NodeOrder(time, line, parts["axis"] or "setdest", numbers))
        elif re.search(r"setdest|set\s+[XY]_", row) or row.count('"') % 2:
            raise InputError(f"line {line} is not `setdest x y speed` or `set X_ x` with numbers")
    return {node: sorted(own) for node, own in orders.items()}


def _destinations(orders: list[NodeOrder]) -> list[Corner]:
    """Return the time, the destination and the line of each setdest among a node's orders."""
    legs = (order for order in orders if order.verb == "setdest")
    return [Corner(leg.time, complex(*leg.numbers[:2]), leg.line) for leg in legs]


def _path(orders: list[NodeOrder]) -> list[Corner]:
    """Follow a node, which heads for its destination until it is there or gets another order."""
    path = [Corner(0, complex(math.nan, math.nan), 0)]
    for time, line, verb, numbers in orders:
        time = max(time, 0)
        arrival, here, _ = path[-1]
        if arrival > time:  # the order cuts a leg short
            path.pop()
            departure, start, _ = path[-1]
            here = start + (here - start) * (time - departure) / (arrival - departure)
        if verb != "setdest":
            if time > 0 and arrival != time:  # the node leaps
                path.append(Corner(time - 1e-6, here, line))
            x, y = (numbers[0], here.imag) if verb == "X" else (here.real, numbers[0])
            path.append(Corner(time, complex(x, y), line))
            continue
        goal, speed = complex(*numbers[:2]), numbers[2]
        if _is_unset(here) or speed < 0:
            raise InputError(f"line {line}: setdest needs X_ and Y_ set, and a speed of 0 or more")
        path.append(Corner(time, here, line))
        if speed:
            path.append(Corner(time + abs(goal - here) / speed, goal, line))
    if _is_unset(path[-1].position):
        raise InputError(f"line {path[-1].line}: this node needs both X_ and Y_")
    return [corner for corner in path if not _is_unset(corner.position)]


def _is_unset(position: complex) -> bool:
    return math.isnan(abs(position))


def _steps(destinations: dict[str, list[Corner]]) -> list[float]:
    """Return the seconds from each setdest to the same node's next."""
    return [round(b.time - a.time, 6) for own in destinations.values() for a, b in pairwise(own)]


def _is_from_trace_exporter(
    orders: dict[str, list[NodeOrder]],
    paths: dict[str, list[Corner]],
    destinations: dict[str, list[Corner]],
) -> bool:
    """Tell whether each setdest gives where a vehicle is, in each step that it is on the road."""
    steps = _steps(destinations)
    first_goes_nowhere = all(
        own and own[0].position == paths[node][0].position for node, own in destinations.items()
    )
    if not first_goes_nowhere or not steps:
        return False
    if len(set(steps)) == 1 and len(steps) > len(destinations):
        return True
    # With --delta-t, rounding makes some steps longer by one of the simulation's, so up to twice
    # as long. The exporter's other mark is that it sets X_, Y_ and Z_ just before a first setdest.
    placed_on_entry = all(
        own[0].line - orders[node][0].line == 3 for node, own in destinations.items()
    )
    shortest = min(steps)
    n_regular = sum(step <= 2 * shortest + _AT_ONCE_S for step in steps)
    # Where steps are long, a vehicle may be in only one or two, but then vehicles enter in turn.
    enter_in_turn = len({own[0].time for own in destinations.values()}) > 1
    is_telling = len(steps) > len(destinations) or enter_in_turn
    return placed_on_entry and is_telling and n_regular >= 0.9 * len(steps)


def _journeys(destinations: dict[str, list[Corner]]) -> Iterator[tuple[str, list[Corner]]]:
    """Yield each vehicle's stretches on the road. With --ignore-gaps, one may have several."""
    longest_step = 2 * median(_steps(destinations)) + _AT_ONCE_S
    for node, own in destinations.items():
        breaks = [k for k in range(1, len(own)) if own[k].time - own[k - 1].time > longest_step]
        for start, end in pairwise([0, *breaks, len(own)]):
            yield node, own[start:end]


def _ending(
    paths: dict[str, list[Corner]], destinations: dict[str, list[Corner]], has_header: bool
) -> Ending | None:
    """Find when the scenario ends, if that is before its last legs do.

    The setdest program gives a node its next order as soon as it arrives or ends a pause, until the
    simulation's end, which the file does not state. So the scenario is whole until the first
    moment at which an order is due and none comes. `has_header` says that setdest signed the file.
    """
    movers = {node: own for node, own in destinations.items() if own}
    if not movers:
        return None
    last_order = max(own[-1].time for own in movers.values())
    arrivals = [paths[node][-1].time for node in movers]
    last_arrival = max(arrivals)
    # BonnMotion's converter shortens the last legs, so that they end together with the scenario.
    ends_together = sum(last_arrival - arrival < _AT_ONCE_S for arrival in arrivals) > 1
    if last_arrival <= last_order or ends_together:
        return None

    waits = [wait for node, own in movers.items() for wait in _waits(paths[node], own)]
    n_later_orders = sum(len(own) - 1 for own in movers.values())
    n_at_once = sum(wait < _AT_ONCE_S for wait in waits)
    if has_header or n_at_once >= max(5, n_later_orders / 3):
        pause = max(waits, default=0)
        due = [arrival + pause if arrival <= last_order else arrival for arrival in arrivals]
        end = max(last_order, min(due))
        return Ending(end, is_certain=True) if end < last_arrival else None

    tail = last_arrival - last_order
    share_still = fmean(min(last_arrival - arrival, tail) / tail for arrival in arrivals)
    if n_later_orders and tail > last_order and share_still > _MANY_STAND_STILL:
        return Ending(last_order, is_certain=False)
    return None


def _waits(path: list[Corner], destinations: list[Corner]) -> Iterator[float]:
    """Yield how long a node had stood still at each setdest after time 0 that found it standing."""
    goals = {destination.line: destination.position for destination in destinations}
    for before, corner in pairwise(path):
        if corner.line not in goals or corner.line == before.line or corner.time <= 0:
            continue
        if corner.position == before.position:
            yield corner.time - before.time
        elif abs(corner.position - goals.get(before.line, math.inf)) < _ARRIVED_M:
            yield 0.0  # a rounding put the order just before the arrival
