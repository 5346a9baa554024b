"""Our own format for a network. A missing link, or a silent station, is null."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from os import PathLike
from typing import Any

import numpy as np

from femto_gym.checks import InputError, check_known
from femto_gym.files.atomic import write_atomically
from femto_gym.files.versioned import dump_versioned
from femto_gym.network import Network
from femto_gym.radio import Band

_NULL_MEANS = {"service_times": np.inf, "received_dbm": -np.inf}


def save_network(network: Network, path: str | PathLike[str]) -> None:
    write_atomically(path, dump_versioned("network", network_to_dict(network), indent=None))


def network_to_dict(network: Network) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for field in fields(network):
        value = getattr(network, field.name)
        if isinstance(value, Band):
            content[field.name] = asdict(value)
        elif isinstance(value, np.ndarray):
            content[field.name] = np.where(np.isinf(value), np.array(None), value).tolist()
        elif value is not None:
            content[field.name] = list(value)
    return content


def network_from_dict(content: Mapping[str, Any]) -> Network:
    check_known("key", content, [field.name for field in fields(Network)])
    values = {name: value for name, value in content.items() if value is not None}
    if "service_times" not in values:
        raise InputError("service_times is missing")
    for name, null in _NULL_MEANS.items():
        if name in values:
            try:
                values[name] = [[null if x is None else x for x in row] for row in values[name]]
            except TypeError:
                raise InputError(f"{name} must be a list of rows, one for each station") from None
    for name in ("is_macro", "staying"):
        flags = values.get(name, [])
        if not isinstance(flags, list) or any(flag not in (True, False) for flag in flags):
            raise InputError(f"{name} must be a list of true and false")
    for name in ("station_names", "user_names"):
        if not isinstance(values.get(name, []), list):
            raise InputError(f"{name} must be a list")
    if "band" in values:
        if not isinstance(values["band"], Mapping):
            raise InputError("band must hold bandwidth_hz and noise_dbm_per_hz")
        check_known("key of band", values["band"], [field.name for field in fields(Band)])
        values["band"] = Band(**values["band"])
    return Network(**values)
