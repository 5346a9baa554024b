"""Our own format for a network. A missing link, or a silent station, is null."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from femto_gym.checks import InputError, check_known
from femto_gym.network import Network
from femto_gym.radio import Band
from femto_gym.support.plain import plain_fields

_NULL_MEANS = {"service_times": np.inf, "received_dbm": -np.inf}


def network_to_dict(network: Network) -> dict[str, Any]:
    """Return a network's fields as values that JSON can hold."""
    return plain_fields(network)


def network_from_dict(content: Mapping[str, Any]) -> Network:
    """Make a network from what `network_to_dict` returns, which a person may have edited."""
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
