"""Step 1 for NumPy's and MATLAB's arrays. Sizes are checked before any data is read."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from femto_gym.checks import InputError, check_known, check_size
from femto_gym.files.formats import MAT, NPY, Opened
from femto_gym.files.links.meaning import Stated, settle, stated
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import LinkOptions, refuse
from femto_gym.files.messages import listing, option
from femto_gym.files.tables.delimited import MAX_CELLS

MAX_NETWORKS = 100_000
_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")

Shape = tuple[int, ...]
Found = tuple[Any, str, list[str]]  # the array, its name, and the names of the file's others


def measure_array(file: Opened, options: LinkOptions) -> Measurements:
    refuse(options, ("columns", "repeats"), "an array")
    numbers, words = options.markers()
    for word in sorted(words - {"nan", "none"}):
        raise InputError(f"no_link is {word!r}, and an array holds only numbers and nan")
    read = {NPY: _read_npy, MAT: _read_mat}.get(file.kind, _read_npz)
    try:
        array, name, others = read(file.path, options)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # numpy, scipy and zlib raise many kinds for a damaged file
        raise InputError(f"it is damaged or truncated, as {file.kind} ({error})") from None
    sparse = not isinstance(array, np.ndarray)
    array = array.toarray() if sparse else array
    stacked = array.ndim == 3
    array = array if stacked else array[None]
    array = array.swapaxes(1, 2) if options.rows == "users" else array

    def where(network: int, station: int, user: int) -> str:
        return (f"network {network}, " if stacked else "") + f"station {station}, user {user}"

    values = np.array(array, dtype=float)
    if "nan" not in words and np.isnan(values).any():
        place = where(*np.argwhere(np.isnan(values))[0].tolist())
        raise InputError(f"{place}: NaN; if it means no link, set {option('no_link', 'nan')}")
    for marker in numbers + [0] * sparse:  # what a sparse matrix lacks is no link
        with np.errstate(over="ignore"):
            values[array == marker] = np.nan  # in the array's own precision
    says = stated(name)
    return Measurements(
        values=values,
        meaning=settle(says if says.word or says.sure else Stated(), options),
        station=np.arange(values.shape[1])[:, None],
        user=np.arange(values.shape[2])[None],
        where=where,
        stacked=stacked,
        left_out=others,
    )


def _read_npy(path: Path, options: LinkOptions) -> Found:
    with path.open("rb") as file:
        return _array(file, options), "", []


def _read_npz(path: Path, options: LinkOptions) -> Found:
    with zipfile.ZipFile(path) as archive:
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        if {"format", "shape", "data"} <= members.keys() and options.variable is None:
            raise InputError("this is SciPy's sparse .npz, a format that is not read")
        shapes = {}
        for name, member in members.items():
            with archive.open(member) as file:
                shape, dtype = _declared(file)
            if dtype.kind in "iuf" or name == options.variable:
                shapes[name] = shape
        name = _chosen(shapes, options.variable)
        with archive.open(members[name]) as file:
            return _array(file, options), name, [other for other in members if other != name]


def _read_mat(path: Path, options: LinkOptions) -> Found:
    import scipy.io

    try:
        listed = scipy.io.whosmat(path, appendmat=False)
    except NotImplementedError:
        raise InputError("MATLAB's -v7.3 is a format that is not read; save with -v7") from None
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
    name = _chosen(shapes, options.variable)
    _check_shape(shapes[name], options)
    array = scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]
    if np.iscomplexobj(array):
        raise InputError(f"{name} must hold real numbers")
    return array, name, [other for other, _, _ in listed if other != name]


def _declared(file: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _array(file: IO[bytes], options: LinkOptions) -> Any:
    shape, dtype = _declared(file)
    _check_shape(shape, options)
    if dtype.kind not in "iuf":
        raise InputError(f"the array must hold real numbers, not {dtype}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _chosen(shapes: dict[str, Shape], variable: str | None) -> str:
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


def _check_shape(shape: Shape, options: LinkOptions) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(
            f"the array must be stations × users, or networks × stations × users, not {shape}"
        )
    check_size(*shape[-2:][:: -1 if options.rows == "users" else 1])
    if math.prod(shape[:-2]) > MAX_NETWORKS or math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"its shape {shape} is past the limit of {MAX_NETWORKS:,} networks and "
            f"{MAX_CELLS:,} values"
        )
