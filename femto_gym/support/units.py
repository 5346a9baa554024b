"""Seconds and rates as people read them."""

import math


def time_unit(seconds: float) -> tuple[float, str]:
    """Choose a unit for times of this size, and return its length in seconds and its symbol."""
    thousands = min(3, max(0, -math.floor(math.log10(seconds) / 3)))
    return 1000.0**-thousands, ("s", "ms", "µs", "ns")[thousands]


def time_text(seconds: float, like: float | None = None) -> str:
    """Format a time with its unit, which suits the time `like` if that is given."""
    length, symbol = time_unit(like or seconds)
    value = seconds / length
    return f"{value:,.0f} {symbol}" if 1000 <= value < 1e7 else f"{value:.4g} {symbol}"


def rate_unit(bits_per_second: float) -> tuple[float, str]:
    """Choose a unit for rates of this size, and return its size in bit/s and its symbol."""
    thousands = min(3, max(0, math.floor(math.log10(bits_per_second) / 3)))
    return 1000.0**thousands, ("bit/s", "kbit/s", "Mbit/s", "Gbit/s")[thousands]


def rate_text(bits_per_second: float) -> str:
    """Format a rate with a unit that suits it."""
    size, symbol = rate_unit(bits_per_second)
    return f"{bits_per_second / size:.4g} {symbol}"
