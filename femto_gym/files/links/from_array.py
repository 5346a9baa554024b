"""Step 1 for NumPy's and MATLAB's arrays. Sizes are checked before any data is read."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femto_gym.checks import InputError, check_known, check_size
from femto_gym.files.formats import MAT, NPY, OpenedFile
from femto_gym.files.links.meaning import Stated, settle_meaning, stated
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import LinkOptions, refuse_if_set
from femto_gym.files.links.radio_maps import check_array_for_map
from femto_gym.files.messages import listing, option
from femto_gym.files.tables.delimited import MAX_CELLS

MAX_NETWORKS = 100_000
_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")

Shape = tuple[int, ...]


class StoredArray(NamedTuple):
    """The array that was chosen from a file."""

    values: NDArray[Any]
    name: str
    other_names: list[str]  # of the file's other variables
    was_sparse: bool = False


def measure_array(file: OpenedFile, options: LinkOptions) -> Measurements:
    """Read the links of an .npy, .npz or .mat file."""
    refuse_if_set(options, ("columns", "repeats"), "an array")
    markers, words = options.no_link_markers()
    if unusable := sorted(words - {"nan", "none"}):
        raise InputError(f"no_link is {unusable[0]!r}, and an array holds only numbers and nan")
    stored = _read(file, options)
    array = stored.values
    if options.rows == "map":
        array = array.reshape(_stations_and_users(array.shape, options))
    elif options.rows == "users":
        array = array.swapaxes(-1, -2)
    stacked = array.ndim == 3
    if not stacked:
        array = array[None]

    def where(network: int, station: int, user: int) -> str:
        return (f"network {network}, " if stacked else "") + f"station {station}, user {user}"

    values = np.array(array, dtype=float)
    if "nan" not in words and np.isnan(values).any():
        first = where(*np.argwhere(np.isnan(values))[0].tolist())
        raise InputError(f"{first}: NaN; if it means no link, set {option('no_link', 'nan')}")
    if stored.was_sparse:
        markers.append(0)  # what a sparse matrix lacks is no link
    for marker in markers:
        with np.errstate(over="ignore"):
            values[array == marker] = np.nan  # in the array's own precision
    says = stated(stored.name)
    found = Measurements(
        values=values,
        meaning=settle_meaning(says if says.word or says.sure else Stated(), options),
        station=np.arange(values.shape[1])[:, None],
        user=np.arange(values.shape[2])[None],
        where=where,
        stacked=stacked,
        left_out=stored.other_names,
    )
    check_array_for_map(found, stored.values.shape, stored.name, options.rows)
    return found


def _read(file: OpenedFile, options: LinkOptions) -> StoredArray:
    read = {NPY: _read_npy, MAT: _read_mat}.get(file.kind, _read_npz)
    try:
        return read(file.path, options)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # numpy, scipy and zlib raise many kinds for a damaged file
        raise InputError(f"it is damaged or truncated, as {file.kind} ({error})") from None


def _read_npy(path: Path, options: LinkOptions) -> StoredArray:
    with path.open("rb") as file:
        return StoredArray(_checked_array(file, options), "", [])


def _read_npz(path: Path, options: LinkOptions) -> StoredArray:
    with zipfile.ZipFile(path) as archive:
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        if {"format", "shape", "data"} <= members.keys() and options.variable is None:
            raise InputError("this is SciPy's sparse .npz, a format that is not read")
        shapes = {}
        for name, member in members.items():
            with archive.open(member) as file:
                shape, dtype = _declared_shape_and_type(file)
            if dtype.kind in "iuf" or name == options.variable:
                shapes[name] = shape
        name = _chosen_variable(shapes, options.variable)
        with archive.open(members[name]) as file:
            array = _checked_array(file, options)
    return StoredArray(array, name, [other for other in members if other != name])


def _read_mat(path: Path, options: LinkOptions) -> StoredArray:
    import scipy.io

    try:
        listed = scipy.io.whosmat(path, appendmat=False)
    except NotImplementedError:
        raise InputError("MATLAB's -v7.3 is a format that is not read; save with -v7") from None
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
    name = _chosen_variable(shapes, options.variable)
    _check_shape(shapes[name], options)
    array = scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]
    if np.iscomplexobj(array):
        raise InputError(f"{name} must hold real numbers")
    others = [other for other, _, _ in listed if other != name]
    if isinstance(array, np.ndarray):
        return StoredArray(array, name, others)
    return StoredArray(array.toarray(), name, others, was_sparse=True)


def _declared_shape_and_type(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    npy = np.lib.format
    is_old = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return shape, dtype


def _checked_array(file: IO[bytes], options: LinkOptions) -> NDArray[Any]:
    shape, dtype = _declared_shape_and_type(file)
    _check_shape(shape, options)
    if dtype.kind not in "iuf":
        raise InputError(f"the array must hold real numbers, not {dtype}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _chosen_variable(shapes: dict[str, Shape], variable: str | None) -> str:
    """Return `variable` if the file has it, or else the name of the file's one matrix."""
    if variable is not None:
        check_known("variable", [variable], shapes)
        return variable
    matrices = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) > 1]
    matrices = matrices or [name for name, shape in shapes.items() if len(shape) > 1]
    if len(matrices) != 1:
        raise InputError(
            f"it must hold one numeric matrix (found {listing(matrices) or 'none'}); "
            f"or name the {option('variable')}"
        )
    return matrices[0]


def _stations_and_users(shape: Shape, options: LinkOptions) -> tuple[int, int]:
    """Count a network's stations and users. Each cell of a radio map's grid is a user."""
    if options.rows == "map":
        return math.prod(shape[:-2]), math.prod(shape[-2:])
    if options.rows == "users":
        return shape[-1], shape[-2]
    return shape[-2], shape[-1]


def _check_shape(shape: Shape, options: LinkOptions) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(
            f"the array must be stations × users, or networks × stations × users, not {shape}"
        )
    check_size(*_stations_and_users(shape, options))
    if math.prod(shape[:-2]) > MAX_NETWORKS or math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"its shape {shape} is past the limit of {MAX_NETWORKS:,} networks and "
            f"{MAX_CELLS:,} values"
        )
