"""The antennas of sectors. Each gives dBi from angles in degrees, which broadcast together."""

from collections.abc import Callable

import numpy as np

from femto_gym.arrays import Floats

Antenna = Callable[[Floats, Floats, Floats, Floats], Floats]
"""(the user's angle off the azimuth, its angle below the horizon, beamwidth, downtilt) -> dBi."""

_PEAK_DBI, _FRONT_TO_BACK_DB, _VERTICAL_WIDTH_DEG = 8.0, 30.0, 65.0
_COLUMN_ELEMENTS = 10


def element(aside: Floats, below: Floats, beamwidth: Floats, tilt: Floats | float) -> Floats:
    """Return the gain of TR 38.901's element, with its vertical pattern turned down by the tilt."""
    off_axis_db = 12 * ((aside / beamwidth) ** 2 + ((below - tilt) / _VERTICAL_WIDTH_DEG) ** 2)
    return _PEAK_DBI - np.minimum(off_axis_db, _FRONT_TO_BACK_DB)


def column(aside: Floats, below: Floats, beamwidth: Floats, tilt: Floats) -> Floats:
    """Return the gain of a vertical array of ten elements, steered to the tilt.

    The elements stand in a line, half a wavelength apart.
    """
    turns = (np.sin(np.radians(tilt)) - np.sin(np.radians(below))) / 2  # of phase, per element
    amplitude = np.sinc(_COLUMN_ELEMENTS * turns) / np.sinc(turns)
    array_db: Floats = 10 * np.log10(_COLUMN_ELEMENTS * amplitude**2)
    return element(aside, below, beamwidth, 0.0) + array_db


ANTENNAS: dict[str, Antenna] = {"column": column, "element": element}
