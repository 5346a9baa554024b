"""Networks, traces and arrivals as users give them to an env, and the same as JSON."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np

from femto_gym.arrivals import Arrivals
from femto_gym.checks import InputError
from femto_gym.files.load import load_network
from femto_gym.files.network_json import network_from_dict, network_to_dict
from femto_gym.files.request_log import load_arrivals
from femto_gym.generation.movement.paths import Paths
from femto_gym.generation.movement.timed import Timed
from femto_gym.network import Network
from femto_gym.support.plain import plain_fields

Trace = tuple[Network | None, ...]
"""A Network for each frame from 0 on, without the cost of handovers, or None if nobody is there."""


def as_network(network: object) -> Network:
    """Return a Network as it is, or make one from a file's path or an env's JSON spec."""
    if isinstance(network, Network):
        return network
    if isinstance(network, Mapping):
        return network_from_dict(network)
    if isinstance(network, str | PathLike):
        return load_network(network)
    raise InputError(f"network must be a Network or a file's path, not {type(network).__name__}")


def as_trace(networks: object) -> Trace:
    """Check that `networks` are the frames of one trace, and return them as a tuple."""
    if not isinstance(networks, Iterable) or isinstance(networks, str | Mapping):
        hint = "; load_trace reads one from a file" if isinstance(networks, str | PathLike) else ""
        raise InputError(f"a trace must be a list of Networks, not {type(networks).__name__}{hint}")
    trace = tuple(None if each is None else as_network(each) for each in networks)
    if len(trace) < 2:
        raise InputError("a trace needs frame 0, which is not played, and at least one more")
    if not any(trace[1:]):
        raise InputError(f"nobody is present in frames 1 to {len(trace) - 1:,} of the trace")
    frames = [(number, frame) for number, frame in enumerate(trace) if frame]
    start, first = frames[0]
    for number, frame in frames:
        unmatched = () if frame.user_names and first.user_names else ("n_users", "user_names")
        for name in ("n_stations", "station_names", *unmatched):
            if getattr(frame, name) != getattr(first, name):
                hint = "; users who come and go need user_names in all" if name in unmatched else ""
                raise InputError(
                    f"frame {number} of the trace differs from frame {start} in {name}{hint}"
                )
        if frame.handover_s or frame.staying is not None:
            raise InputError(f"frame {number} of the trace holds a handover cost or staying users")
    return Timed(trace, networks.frame_s) if isinstance(networks, Timed) else trace


def as_arrivals(arrivals: object) -> Arrivals:
    """Return an Arrivals as it is, or make one from a log's path or an env's JSON spec."""
    if isinstance(arrivals, Arrivals):
        return arrivals
    if isinstance(arrivals, str | PathLike):
        return load_arrivals(arrivals)
    required = {"times_s", "users", "bits"}
    if isinstance(arrivals, Mapping) and arrivals.keys() - {"user_names"} == required:
        return Arrivals(**arrivals)
    raise InputError(
        "arrivals must be an Arrivals(times_s, users, bits) or the path of a log of requests, "
        f"not {type(arrivals).__name__}"
    )


def is_data(value: object) -> bool:
    """Tell whether a value is a network, trace, paths, arrivals or array, and so no plain JSON."""
    parts = value if isinstance(value, tuple) else (value,)
    return any(isinstance(part, Network | Paths | Arrivals | np.ndarray) for part in parts)


def as_json(value: object) -> Any:
    """Convert a value for which `is_data` holds to lists and dicts. Return any other as it is."""
    if isinstance(value, tuple):
        return list(map(as_json, value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Paths | Arrivals):
        return plain_fields(value)
    return network_to_dict(value) if isinstance(value, Network) else value
