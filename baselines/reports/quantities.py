"""How numbers and their units are written in tables and on axes."""

import math
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats
from femto_gym.core.task import Measure
from femto_gym.support.units import rate_text, rate_unit, time_text, time_unit

if TYPE_CHECKING:
    from matplotlib.axis import Axis

MISSING = "n/a"
_QUANTILES = (np.arange(20) + 0.5) / 20


class Scale(NamedTuple):
    """The unit in which a table's column or a plot's axis shows a measure.

    Attributes:
        name: The measure's title, without a unit.
        symbol: The unit that is shown, such as "ms", or "" for a bare number.
        size: One such unit in the unit of the results, such as 0.001.
    """

    name: str
    symbol: str = ""
    size: float = 1.0

    @classmethod
    def fitting(cls, measure: Measure, values: ArrayLike) -> Self:
        """Return the scale that suits these values of the measure.

        Seconds and bit/s get a prefix, and shares become percentages. Other units stay as they are.
        """
        if measure.unit == "s":
            size, symbol = time_unit(_typical_size(values))
        elif measure.unit == "bit/s":
            size, symbol = rate_unit(_typical_size(values))
        elif measure.unit == "%":
            size, symbol = 0.01, "%"
        else:
            size, symbol = 1.0, measure.unit
        return cls(measure.title, symbol, size)

    @property
    def title(self) -> str:
        """The heading of a column, or the label of an axis."""
        return f"{self.name} ({self.symbol})" if self.symbol else self.name

    def text(self, value: float, interval: float = math.nan) -> str:
        """Write a value as a bare number in this unit, with ± `interval` unless that is NaN."""
        mean = number(value / self.size)
        if not math.isfinite(value) or not math.isfinite(interval):
            return mean
        half = interval / self.size
        if "e" in mean or half >= 100:
            return f"{mean} ± {number(half)}"
        decimals = len(mean.partition(".")[2])
        return f"{mean} ± {half:.{decimals}f}"

    def label(self, axis: "Axis") -> None:
        """Title the axis, and write its ticks in this unit. The plotted data keep their own."""
        axis.set_major_formatter(lambda value, _: f"{value / self.size:g}")
        axis.set_label_text(self.title, parse_math=False)


def _typical_size(values: ArrayLike) -> float:
    """Return the lower median of the values' sizes, without zeros and NaN, or 1 if none is left."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.quantile(sizes, 0.5, method="lower")) if len(sizes) else 1.0


def value_text(measure: Measure, value: float) -> str:
    """Write one value of a measure with its unit."""
    if math.isfinite(value) and value > 0:
        if measure.unit == "s":
            return time_text(value)
        if measure.unit == "bit/s":
            return rate_text(value)
    scale = Scale.fitting(measure, [value])
    return f"{value / scale.size:.4g} {scale.symbol}".rstrip()


def quantiles_text(rates: Floats) -> str:
    """Write 20 evenly spaced quantiles of the rates as text, so that a row stays flat in CSV."""
    quantiles = np.sort(rates, axis=None)[(_QUANTILES * rates.size).astype(int)]
    return " ".join(f"{rate:.2e}" for rate in quantiles)


def number(value: float) -> str:
    """Write a number in about six characters, so that a hopeless policy does not widen a table."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return str(value)
    size = abs(value)
    if size >= 1e4 or 0 < size < 1e-2:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    if size >= 1000:
        return f"{value:,.0f}"
    if size >= 100:
        return f"{value:.1f}"
    return f"{value:.2f}" if size >= 1 else f"{value:.3f}"


def ratio_text(ratio: float, interval: float = math.nan) -> str:
    """Write a ratio to three decimals, with ± `interval` unless that is NaN."""
    if not abs(ratio) < 100:
        return Scale("").text(ratio, interval)
    return f"{ratio:.3f} ± {interval:.3f}" if math.isfinite(interval) else f"{ratio:.3f}"


def percent(fraction: float) -> str:
    """Write a fraction as a percentage."""
    if math.isnan(fraction):
        return MISSING
    return f"{100 * fraction:z.2f}%" if abs(fraction) < 1 else f"{number(100 * fraction)}%"
