"""Step 2: tell a radio map, which is a grid of places, from a table of stations and users."""

import re

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.messages import doubt, option

# Sionna's are the first three.
_NAME_OF_A_MAP = re.compile(r"path_gain|rss|sinr|.*(map|coverage).*")
_OF_RADIO = ("power", "gain", "loss", "sinr")
_SMALLEST_GRID = 10
_SMOOTH = 0.5
_REORDER = "put the stations first, by numpy.moveaxis(a, -1, 0) or MATLAB's permute(a, [3 1 2])"


def check_array_for_map(
    found: Measurements, shape: tuple[int, ...], name: str, rows: str | None
) -> None:
    """Warn of a radio map that is not read as one, or whose stations are on the wrong axis.

    Args:
        found: The array's values, as they were read.
        shape: The array's shape in the file.
        name: The array's name in the file, or "".
        rows: The option that says what the array's rows are.
    """
    if found.meaning.quantity not in _OF_RADIO or rows not in (None, "map"):
        return
    strengths = found.strengths().reshape(shape)
    has_maps_name = len(shape) == 3 and _NAME_OF_A_MAP.fullmatch(name.casefold())
    if len(shape) == 3 and shape[2] < min(shape[:2]) and _is_a_grid(strengths[:, :, 0]):
        doubt(
            f"it is read as {found.shape[0]:,} stations, but it looks like a radio map of "
            f"(y, x, stations) with {shape[2]:,}; if so, {_REORDER}, and set "
            f"{option('rows', 'map')}"
        )
    elif rows is None and (has_maps_name or _is_a_grid(strengths.reshape(-1, *shape[-2:])[0])):
        doubt(
            f"its {found.shape[0]:,} rows are read as stations, but it looks like a radio map, "
            f"whose rows are lines of a grid; if so, set {option('rows', 'map')}, and if not, set "
            "it to stations"
        )


def check_table_for_map(found: Measurements) -> None:
    """Warn if a table of bare numbers looks like one station's radio map."""
    if found.meaning.quantity in _OF_RADIO and _is_a_grid(found.strengths()[0]):
        doubt(
            f"its {found.shape[0]:,} columns are read as stations, but it looks like one station's "
            "radio map; if so, stack the stations' grids as an array of (stations, y, x) and read "
            f"that with rows=map, and if not, set {option('rows', 'users')}"
        )


def _is_a_grid(strengths: Floats) -> bool:
    """Tell whether a matrix of decibels varies smoothly along both its axes."""
    is_large = min(strengths.shape) >= _SMALLEST_GRID
    return is_large and _is_smooth(strengths) and _is_smooth(strengths.T)


def _is_smooth(grid: Floats) -> bool:
    """Tell whether neighbouring rows differ much less than rows half the grid apart do."""
    half = len(grid) // 2
    with np.errstate(invalid="ignore"):
        near, far = np.abs(grid[1:] - grid[:-1]), np.abs(grid[half:] - grid[:-half])
    near, far = near[np.isfinite(near)], far[np.isfinite(far)]
    return bool(near.size and far.size and near.mean() < _SMOOTH * far.mean())
