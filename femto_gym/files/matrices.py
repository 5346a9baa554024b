"""Arrays in NumPy's .npy and MATLAB's .mat files. Sizes are checked before any data is read."""

from pathlib import Path
from typing import Any

import numpy as np

from femto_gym.checks import InputError, check_known, check_size
from femto_gym.files.quantities import Links

_MATLAB_NUMBERS = ("double", "single", "sparse", "int", "uint")


def read_npy(path: Path, by_user: bool) -> Links:
    npy = np.lib.format
    try:
        with path.open("rb") as file:
            old = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                file
            )
        _check_shape(shape, by_user)
        if dtype.kind not in "iuf":
            raise InputError(f"the array must hold real numbers, not {dtype}")
        return _links(np.load(path, allow_pickle=False), by_user)
    except (InputError, OSError):
        raise
    except Exception as error:  # a damaged header can fail in numpy's tokenizer too
        raise InputError(f"the .npy file is damaged or truncated ({error})") from None


def read_mat(path: Path, variable: str | None, by_user: bool) -> Links:
    import scipy.io

    try:
        listed = scipy.io.whosmat(path, appendmat=False)
        shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MATLAB_NUMBERS)}
        variable = variable or _only_matrix(shapes)
        check_known("variable", [variable], shapes)
        _check_shape(shapes[variable], by_user)
        array = scipy.io.loadmat(path, appendmat=False, variable_names=[variable])[variable]
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("MATLAB's -v7.3 files cannot be read; save with -v7") from None
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise InputError(f"the .mat file is damaged or truncated ({error})") from None
    if np.iscomplexobj(array):
        raise InputError(f"{variable} must hold real numbers")
    if isinstance(array, np.ndarray):
        return _links(array, by_user)
    links = _links(array.toarray(), by_user)
    links.values[links.values == 0] = np.nan  # what a sparse matrix lacks is no link
    return links


def _only_matrix(shapes: dict[str, tuple[int, ...]]) -> str:
    matrices = [name for name, shape in shapes.items() if min(shape) > 1] or list(shapes)
    if len(matrices) != 1:
        found = ", ".join(matrices) or "none"
        raise InputError(f"it must hold one numeric matrix (found {found}); or name the variable")
    return matrices[0]


def _check_shape(shape: tuple[int, ...], by_user: bool) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"the array must be stations × users, not of shape {shape}")
    check_size(*shape[:: -1 if by_user else 1])


def _links(array: Any, by_user: bool) -> Links:
    def complain(station: int, user: int, message: str) -> InputError:
        return InputError(f"station {station}, user {user}: {message}")

    values = np.array(array.T if by_user else array, dtype=float)
    if np.isnan(values).any():
        station, user = np.argwhere(np.isnan(values))[0].tolist()
        raise complain(station, user, "NaN; no link is a time of inf, a rate of 0 or -inf dBm")
    return Links(values, complain)
