"""From a measured quantity to a network."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError, one_of, real_number
from femto_gym.network import LONGEST_TIME, Network
from femto_gym.radio import Band

# The first unit of each quantity is its default.
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "rate": {"bps": 1.0, "kbps": 1e3, "mbps": 1e6, "gbps": 1e9},
    "power": {"dbm": 1.0},
}
_QUANTITY_OF = {unit: quantity for quantity, units in UNITS.items() for unit in units}


@dataclass(frozen=True)
class Links:
    """A file's values, (stations, users), NaN where it has no link.

    `complain(station, user, message)` makes the error for one value, saying where it stands.
    """

    values: Floats
    complain: Callable[[int, int, str], InputError]
    station_names: list[str] | None = None
    user_names: list[str] | None = None
    stated_unit: str | None = None
    stated_quantity: str | None = None


def to_network(
    links: Links, quantity: str | None, unit: str | None, packet_bits: float, band: Band
) -> Network:
    quantity, unit = _settle(links, quantity, unit)
    values = links.values * UNITS[quantity][unit]
    bits = np.full(values.shape[1], real_number("packet_bits", packet_bits, 1, 1e15))
    wrong, rule = {
        "time": (values <= 0, "a time must be above 0 (for dBm, set quantity to power)"),
        "rate": ((values < 0) | np.isinf(values), "a rate must be finite and not negative"),
        "power": (values > 100, "a received power must be at most 100 dBm"),
    }[quantity]
    if wrong.any():
        station, user = np.argwhere(wrong)[0].tolist()
        raise links.complain(station, user, f"{links.values[station, user]:g}: {rule}")

    received_dbm = None
    if quantity == "power":
        received_dbm = np.where(np.isnan(values), -np.inf, values)
        values = band.service_times(np.ascontiguousarray(received_dbm)[None], bits[None])[0]
        values[values > LONGEST_TIME] = np.inf  # a placeholder such as -9999 dBm
    elif quantity == "rate":
        with np.errstate(divide="ignore"):
            values = bits / np.abs(values)
    named_macro = [
        name.casefold().startswith(("macro", "mbs")) for name in links.station_names or ()
    ]
    return Network(
        np.where(np.isnan(values), np.inf, values),
        is_macro=named_macro if any(named_macro) else None,
        packet_bits=None if quantity == "time" else bits,
        received_dbm=received_dbm,
        band=band if quantity == "power" else None,
        station_names=links.station_names,
        user_names=links.user_names,
    )


def with_stated_meaning(links: Links, words: list[str]) -> Links:
    """Note what the words of a heading such as "Rate (Mbps)" say of the values."""
    unit = next((word for word in words if word in _QUANTITY_OF), None)
    synonyms = {"rate": "rate", "throughput": "rate", "power": "power", "rsrp": "power"}
    quantity = next((synonyms[word] for word in words if word in synonyms), None)
    return replace(links, stated_unit=unit, stated_quantity=quantity)


def unit_name(text: str) -> str:
    return text.casefold().replace("μ", "u").replace("bit/s", "bps").replace("b/s", "bps")


def _settle(links: Links, quantity: str | None, unit: str | None) -> tuple[str, str]:
    if unit is not None:
        unit = one_of("unit", unit_name(str(unit)), _QUANTITY_OF)
    if unit and links.stated_unit and unit != links.stated_unit:
        raise InputError(f"unit is {unit}, but the header says {links.stated_unit}")
    unit = unit or links.stated_unit
    if quantity is None:
        if unit is None and links.stated_quantity:
            raise InputError(
                f"the header speaks of a {links.stated_quantity}; set quantity and unit"
            )
        quantity = _QUANTITY_OF[unit or "s"]
    units = UNITS[one_of("quantity", quantity, UNITS)]
    return quantity, one_of(f"the unit of a {quantity}", unit or next(iter(units)), units)
