"""The client's files, and how a worker on another machine plays a cell from them."""

import glob
import hashlib
import os
import re
import sys
import threading
from contextlib import chdir
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from femto_gym.support.importing import forget_modules
from train.sweep.cell import run_job
from train.work.store import hash_of
from train.work.workers import Outcome, attempt

_ONE_AT_A_TIME = threading.Lock()  # the folder, the modules and torch's random state are shared
_OUT_OF_DATE: set[str] = set()  # the paths at which this machine has no copy, or another
_imported_for: tuple[str, Path | None] | None = None  # the sweep and root whose modules are loaded


@dataclass(frozen=True)
class Snapshot:
    """The user's files as the client read them when the sweep began.

    Attributes:
        files: The contents of each file, by its absolute path on the client.
        folder: The client's working folder.
        homes: The folders in which the client found each of the user's top-level modules.
        marker: A folder with a random name. A worker that sees it shares the client's file system.
    """

    files: dict[str, bytes]
    folder: str
    homes: dict[str, list[str]]
    marker: str

    def run(self, job: dict[str, Any], scratch: Path) -> Outcome:
        """Do a job in the client's folder if that is here and unchanged, or else on a copy.

        The copy is made in `scratch`. The files of an agent that was trained there come back under
        the outcome's key "run".
        """
        with _ONE_AT_A_TIME:
            differing = [
                path
                for path in self.files.keys() & job["cell"]["files"].keys()
                if hash_of(path) != hashlib.sha256(self.files[path]).hexdigest()
            ]
            if not differing and Path(self.marker).exists() and Path(self.folder).is_dir():
                return self._play(job, None)
            self._unpack(scratch)
            run = _under(scratch, job["run"])
            moved = {"cell": _moved(scratch, job["cell"]), "run": str(run)}
            _watch_opening()
            _OUT_OF_DATE.update(differing)
            try:
                outcome = self._play(moved, scratch)
            finally:
                _OUT_OF_DATE.clear()
            if "rows" in outcome:
                made = filter(Path.is_file, run.rglob("[!.]*"))
                outcome["run"] = {str(path.relative_to(run)): path.read_bytes() for path in made}
            return outcome

    def _play(self, job: dict[str, Any], root: Path | None) -> Outcome:
        """Do a job with the user's modules from the copy under `root`, or from their own place."""
        global _imported_for
        if _imported_for != (self.marker, root):
            homes = self.homes.items()
            forget_modules({name: [str(_under(root, f)) for f in home] for name, home in homes})
            _imported_for = self.marker, root
        with chdir(_under(root, self.folder)):
            return attempt(run_job, job)

    def _unpack(self, root: Path) -> None:
        """Write a copy of each file under `root`, at its path on the client."""
        _under(root, self.folder).mkdir(parents=True, exist_ok=True)
        for path, content in self.files.items():
            if not (copy := _under(root, path)).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.with_name(".partial").write_bytes(content)
                copy.with_name(".partial").replace(copy)


def _under(root: Path | None, path: str) -> Path:
    """Return the place of a client's absolute path in the copy under `root`, if there is one."""
    return Path(path) if root is None else root.joinpath(*Path(path).parts[1:])


def _moved(root: Path, value: object) -> object:
    """Return settings in which each absolute path that has a copy under `root` points there."""

    def path(match: re.Match[str]) -> str:
        copy = _under(root, os.path.expanduser(match[0]))  # noqa: PTH111
        copied = copy.exists() or any(copy.parent.glob(f"{glob.escape(copy.name)}.*"))
        return str(copy) if copied and copy != root else match[0]

    if isinstance(value, dict):
        return {name: _moved(root, each) for name, each in value.items()}
    if isinstance(value, list):
        return [_moved(root, each) for each in value]
    return re.sub(r"^~?/[^:]+|(?<==)~?/[^:,]+", path, value) if isinstance(value, str) else value


@cache
def _watch_opening() -> None:
    """Refuse out-of-date files, to which an absolute path inside the user's code still leads."""

    def check(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and str(arguments[0]) in _OUT_OF_DATE:
            raise RuntimeError(
                f"this worker lacks the client's {arguments[0]}; name it by a relative path, or "
                "in an argument of the policy"
            )

    sys.addaudithook(check)
