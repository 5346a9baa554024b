"""Read the settings of format version 1, which recipes may still use.

Version 1 had a key for each setting of the offline problem, and a table `scenario` for all other
settings of any problem. Version 2 holds them all in the table `problem`.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from femto_gym import InputError

UNSET_IN_VERSION_1 = {
    "order": None,
    "reward": None,
    "csi_error_db": 0.0,
    "objective": "makespan",
    "network": None,
}
"""The values that stood for "not set". Runs of every problem stored them."""

VERSION_1_KEYS = (*UNSET_IN_VERSION_1, "scenario")


def migrated(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a run's settings with the keys of version 1 moved into `problem`."""
    problem, scenario, mix = (_table(values, name) for name in ("problem", "scenario", "mix"))
    for name, unset in UNSET_IN_VERSION_1.items():
        if values.get(name, unset) == unset:
            continue
        if name in scenario or name in mix:  # these won in version 1
            used = mix.get(name, [scenario.get(name)])
            if used != [values[name]]:
                _warn_of_unused(name, "in scenario or mix")
        else:
            scenario[name] = values[name]
    for name in problem:
        if name in scenario and scenario[name] != problem[name]:
            _warn_of_unused(name, "outside problem")
    current = {name: value for name, value in values.items() if name not in VERSION_1_KEYS}
    if "problem" in values or current.keys() != values.keys():
        current["problem"] = problem | scenario
    return current


def _table(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    table = values.get(name, {})
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table of settings")
    return dict(table)


def _warn_of_unused(name: str, winner: str) -> None:
    warnings.warn(f"{name} is set twice, and its value {winner} is used", stacklevel=1)
