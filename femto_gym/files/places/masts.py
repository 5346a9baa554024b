"""The columns of a site file that describe its antennas."""

from dataclasses import replace

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.files.messages import File, count, warn
from femto_gym.files.places.columns import TILT_PARTS, Columns
from femto_gym.files.places.details import numbers
from femto_gym.layout import ALL_ROUND_DEG, MAST_RANGES

_NO_DIRECTION = frozenset({"omni", "omnidirectional"})
_FACTORS = dict.fromkeys(("rad", "radians"), 180 / np.pi) | dict.fromkeys(("ft", "feet"), 0.3048)


def read_masts(file: File, columns: Columns) -> dict[str, list[float | None]]:
    """Those of `Layout`'s fields for which the file has a value."""
    table = columns.table
    columns = replace(columns, table=replace(table, missing=table.missing | _NO_DIRECTION))
    azimuth = _values(columns, "azimuth", "azimuth_deg")
    beamwidth = _values(columns, "beamwidth", "beamwidth_deg")
    parts = np.array([_values(columns, role, "tilt_deg") for role in ("tilt", *TILT_PARTS)])
    tilt = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    all_round = np.isnan(azimuth) | (beamwidth == ALL_ROUND_DEG)
    unusable = all_round & ((beamwidth < ALL_ROUND_DEG) | (np.abs(tilt) > 0))
    if unusable.any():
        first = table.row_name(int(unusable.argmax()))
        doubt = (
            f"the beamwidth or tilt of {count(int(unusable.sum()), 'site')} is left out, as only a "
            f"sector has one, and that needs an azimuth and a beamwidth below 360 (see {first})"
        )
        warn(file, [doubt])
    angles = {"azimuth_deg": azimuth, "beamwidth_deg": beamwidth, "tilt_deg": tilt}
    fields = {name: np.where(all_round, np.nan, values) for name, values in angles.items()}
    fields["height_m"] = _values(columns, "height", "height_m")
    return {
        name: [None if np.isnan(value) else value for value in values.tolist()]
        for name, values in fields.items()
        if not np.isnan(values).all()
    }


def _values(columns: Columns, role: str, field: str) -> Floats:
    """In degrees or metres, with nan for an empty cell or a missing column."""
    values = numbers(columns, role, lambda n, unit: n * _FACTORS.get(unit, 1), *MAST_RANGES[field])
    return np.full(len(columns.table.rows), np.array(values, dtype=float))
