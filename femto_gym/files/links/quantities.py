"""The quantities that a file of links may hold, and their units."""

import math
import re
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats


class Unit(NamedTuple):
    """A unit of a link's value."""

    symbol: str
    scale: float = 1.0  # in seconds, bit/s, milliwatts, or as a ratio
    decibels: bool = False

    def linear(self, values: Floats) -> Floats:
        """Convert values in this unit to seconds, bit/s, milliwatts or a plain ratio."""
        with np.errstate(over="ignore"):
            return (10 ** (values / 10) if self.decibels else values) * self.scale

    def in_decibels(self, values: Floats) -> Floats:
        """Convert values in this unit to decibels of what `linear` returns."""
        if self.decibels:
            return values + 10 * math.log10(self.scale)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(self.linear(values))


class LinkQuantity(NamedTuple):
    """A quantity that a link's value may be.

    A link's strength is its value in decibels times `sign`, so that more is always better.
    """

    noun: str
    units: tuple[str, ...]  # the first is the default
    sign: int = 1
    usual: tuple[float, float] = (-math.inf, math.inf)  # the strengths of real links
    strongest: float = math.inf  # above this, a value is refused whatever the options
    floor: float = -math.inf  # receivers report nothing weaker


UNITS = {
    "s": Unit("s"),
    "ms": Unit("ms", 1e-3),
    "us": Unit("us", 1e-6),
    "ns": Unit("ns", 1e-9),
    "minutes": Unit("minutes", 60),
    "bps": Unit("bps"),
    "kbps": Unit("kbps", 1e3),
    "mbps": Unit("Mbps", 1e6),
    "gbps": Unit("Gbps", 1e9),
    "byteps": Unit("B/s", 8),
    "kbyteps": Unit("kB/s", 8e3),
    "mbyteps": Unit("MB/s", 8e6),
    "bpshz": Unit("bit/s/Hz"),
    "dbm": Unit("dBm", decibels=True),
    "dbw": Unit("dBW", 1e3, decibels=True),
    "w": Unit("W", 1e3),
    "mw": Unit("mW"),
    "db": Unit("dB", decibels=True),
    "linear": Unit("linear"),
}
_RATES = ("bps", "kbps", "mbps", "gbps", "byteps", "kbyteps", "mbyteps")
QUANTITIES = {
    "time": LinkQuantity("service time", ("s", "ms", "us", "ns", "minutes"), -1),
    "rate": LinkQuantity("rate", _RATES),
    "efficiency": LinkQuantity("spectral efficiency", ("bpshz",)),
    "power": LinkQuantity("received power", ("dbm", "dbw", "w", "mw"), 1, (-180, 0), 100, -140),
    "sinr": LinkQuantity("SINR", ("db", "linear"), 1, (-100, 80), 150, -50),
    "loss": LinkQuantity("path loss", ("db", "linear"), -1, (-220, -10), 0, -190),
    "gain": LinkQuantity("path gain", ("db", "linear"), 1, (-220, -10), 50, -190),
}

_SPELLINGS = {
    r"bps[/_ ]hz": "bpshz",
    r"milliwatts?": "mw",
    r"watts?": "w",
    r"millisec(ond)?s?|msecs?": "ms",
    r"microsec(ond)?s?|usecs?": "us",
    r"nanosec(ond)?s?|nsecs?": "ns",
    r"seconds|secs?": "s",
    r"(?<=[(\[])min(?=[)\]])": "minutes",
}


def unit_name(text: str) -> str:
    """Put `text` in lower case, and spell its units as the keys of `UNITS`."""
    text = re.sub(r"(?<![a-jl-z])B/s", "byte/s", text).casefold().replace("μ", "u")
    text = re.sub(r"b(its?)?/s(ec)?", "bps", re.sub(r"bytes?/s(ec)?", "byteps", text))
    for spelling, name in _SPELLINGS.items():
        text = re.sub(rf"(?<![a-z])({spelling})(?![a-z])", name, text)
    return text


def quantity_of(unit: str | None) -> str | None:
    """Return the one quantity that has this unit, or None if several or none have it."""
    owners = [name for name, quantity in QUANTITIES.items() if unit in quantity.units]
    return owners[0] if len(owners) == 1 else None
