"""Tensors and a JSON note in one safetensors file, with a checksum. Nothing is ever pickled."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import ArrayLike, NDArray

from femto_gym import InputError
from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import check_file_size
from femto_gym.support.versioned import dump_versioned, parse_versioned

# The checksum covers shapes and bytes, so it misses a change to another dtype of the same size.
# A tensor that holds no floats must therefore be listed here, or under "dtypes" in the note.
_FLOATS = ("F32", "F64", "F16")
_DTYPES = {"learner/actions": ("I64",), "learner/replay_position": ("I64",)}  # DQN's replay buffer
_WHOLE = {"bool": "BOOL", "uint8": "U8"} | {f"int{bits}": f"I{bits}" for bits in (8, 16, 32, 64)}


def write_tensors(
    path: Path,
    kind: str,
    tensors: Mapping[str, ArrayLike],
    note: Mapping[str, Any],
    version: int | None = None,
) -> None:
    """Write `tensors` and `note` atomically, as a file of this `kind` and format `version`."""
    copies = {name: np.asarray(tensor, order="C") for name, tensor in tensors.items()}
    others = {name: str(each.dtype) for name, each in copies.items() if each.dtype.kind != "f"}
    if dtypes := {name: dtype for name, dtype in others.items() if name not in _DTYPES}:
        note = {**note, "dtypes": dtypes}
    header = dump_versioned(kind, {**note, "sha256": _checksum(copies, note)}, None, version)
    write_atomically(path, safetensors.numpy.save(copies, metadata={"femto-gym": header}))


def read_tensors(path: Path, kind: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """Return the tensors and the note in a file of this `kind`, or raise InputError if damaged."""
    check_file_size(path)
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            header = (file.metadata() or {}).get("femto-gym", "{}")
            note = parse_versioned(kind, header)
            listed = note.get("dtypes")
            listed = listed if isinstance(listed, dict) else {}
            names = file.keys()
            for name in names:
                dtype = file.get_slice(name).get_dtype()
                allowed = _DTYPES.get(name, _FLOATS)
                if name in listed:
                    allowed = (_WHOLE.get(str(listed[name]), "a known one"),)
                if dtype not in allowed:
                    raise InputError(f"{name} has dtype {dtype}, not {' or '.join(allowed)}")
            tensors = {name: file.get_tensor(name).copy() for name in names}
    except safetensors.SafetensorError as error:
        raise InputError(f"damaged, or not a safetensors file ({error})") from None
    if note.pop("sha256", None) != _checksum(tensors, note):
        raise InputError("damaged: its checksum does not match")
    return tensors, note


def _checksum(tensors: Mapping[str, NDArray[Any]], note: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(note, sort_keys=True).encode())
    for name in sorted(tensors):
        digest.update(f"{name} {tuple(tensors[name].shape)}".encode())
        digest.update(tensors[name].tobytes())
    return digest.hexdigest()
