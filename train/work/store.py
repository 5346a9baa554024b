"""Finished rows, kept under a digest of the settings and the files that made them."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femto_gym import InputError
from femto_gym.support.atomic import write_atomically
from femto_gym.support.importing import is_users_file
from femto_gym.support.text import read_text
from femto_gym.support.versioned import envelope, parse_versioned

Rows = list[dict[str, Any]]
Hashes = Mapping[str, str]
"""The hash of each file's contents, by its absolute path."""


def hash_of(path: str | Path) -> str:
    """Return the SHA-256 of a file's contents, or "" if the file cannot be read."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def digest(settings: object, files: Hashes) -> str:
    """Return a key for some settings and the contents of the files that they need.

    The settings are plain values, arrays and dataclasses. The user's files count by their paths
    relative to each other, so the key stays when their folder is moved.
    """
    hashed = hashlib.sha256(json.dumps(settings, sort_keys=True, default=_plain).encode())
    own = {path for path in files if is_users_file(path)}
    folder = os.path.commonpath(own) if own else ""
    for path in files:
        if path in own:
            hashed.update(os.fsencode(path.removeprefix(folder) + files[path]))
        else:  # as released, so that the stored cells of shipped agents keep their keys
            hashed.update(Path(path).read_bytes())
    return hashed.hexdigest()[:20]


def _plain(value: object) -> list[object]:
    """Return what stands for an array or a dataclass in a digest."""
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    raise TypeError(f"a setting that is a {type(value).__name__} has no digest")


class Store:
    """A folder with a JSON file of rows for each key."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_memory: dict[str, Rows] = {}
        self._checked: dict[str, tuple[int, int] | None] = {}
        self._edited: set[str] = set()

    def get(self, key: str) -> Rows | None:
        """Return the rows of a key, or None if their file is missing or damaged."""
        try:
            rows = parse_versioned("results", read_text(self.path(key))).get("rows")
        except (OSError, InputError):
            return self._in_memory.get(key)
        return rows if isinstance(rows, list) else None

    def put(self, key: str, rows: Rows, files: Hashes, **notes: object) -> None:
        """Store the rows of a key, with `notes` for whoever opens their file.

        If one of the key's `files` was edited after it was hashed, the rows are kept in memory, and
        serve this command alone.
        """
        if any(self._was_edited(path, files[path]) for path in files):
            self._in_memory[key] = rows
        else:
            content = envelope("results", notes | {"rows": rows})
            write_atomically(self.path(key), json.dumps(content) + "\n")

    def discard(self, keys: Iterable[str]) -> None:
        """Delete the stored rows of the keys."""
        for key in keys:
            self.path(key).unlink(missing_ok=True)

    def path(self, key: str) -> Path:
        """Return the file that holds the rows of a key."""
        return self.folder / f"{key}.json"

    def _was_edited(self, path: str, expected: str) -> bool:
        """Tell whether a file has lost its `expected` hash. It is read only if its stamp moved."""
        status = Path(path).stat() if Path(path).exists() else None
        stamp = (status.st_mtime_ns, status.st_size) if status else None
        if path not in self._edited and self._checked.get(path, ()) != stamp:
            self._checked[path] = stamp
            if hash_of(path) != expected:
                self._edited.add(path)
                doubt = "later rows may come from either version, and will not be reused"
                warnings.warn(f"{path} changed during the work; {doubt}", stacklevel=1)
        return path in self._edited
