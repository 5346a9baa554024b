"""Keep the cells that the first two releases stored under other keys.

Their keys covered the channel's module, the policy's module or weights and the measures' modules,
but nothing that those import or read. A cell that needs none of the user's files has one key in
every release.
"""

import hashlib
import inspect
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from agents.runs.folder import RECORD
from baselines.policies.named_agents import is_agent
from baselines.policies.names import is_own, split_arguments
from femto_gym.support.importing import import_module, import_named, is_users_file
from train.sweep.cell import Cell
from train.work.store import Store

_COPYING_S = 1.0  # files that were copied together may get times that are this far apart


def adopt_older_cells(cells: Iterable[Cell], store: Store, out: Path) -> None:
    """Give today's keys to the stored cells and runs of earlier releases that are still valid.

    They are renamed, so that from now on an edit to any of their files is noticed.
    """
    if not any(store.folder.glob("*.json")) and not (out / "runs").exists():
        return
    for cell in cells:
        if cell.files:
            for hashed in _hashed_files(cell):
                _adopt(cell, hashed, store, out)


def _adopt(cell: Cell, hashed: list[Path], store: Store, out: Path) -> None:
    old_key = _old_key(cell, hashed)
    if old_key == cell.key:
        return
    run = cell.run_folder(out)
    old_run = run.with_name(old_key)
    stored = [path for path in (store.path(old_key), old_run / RECORD) if path.exists()]
    if not stored or _has_newer_file(cell, hashed, min(path.stat().st_mtime for path in stored)):
        return
    for old, new in ((old_run, run), (store.path(old_key), store.path(cell.key))):
        if old.exists() and not new.exists():
            old.rename(new)
    store.discard([old_key])  # if it is still there, a later release has run the cell again


def _has_newer_file(cell: Cell, hashed: list[Path], stored_at: float) -> bool:
    """Tell whether a file that the old key does not cover was written after the cell was stored."""
    covered = {path.resolve() for path in hashed}
    # An agent's description is also inside its weights, which the key covers.
    covered |= {path.with_name("agent.json") for path in covered if path.suffix == ".safetensors"}
    return any(
        path.resolve() not in covered and path.stat().st_mtime > stored_at + _COPYING_S
        for path in map(Path, filter(is_users_file, cell.files))
    )


def _old_key(cell: Cell, hashed: list[Path]) -> str:
    digest = hashlib.sha256(json.dumps(cell.settings, sort_keys=True).encode())
    for path in hashed:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


def _hashed_files(cell: Cell) -> Iterator[list[Path]]:
    """Yield the files that each earlier release hashed into a cell's key, in their order."""
    others = _policy_file(cell.policy) if isinstance(cell.policy, str) else []
    for measure in cell.optional.get("measures", ()):
        others += _module_file(measure)
    channel = cell.arguments.get("scenario", {}).get("channel", "")
    if ":" not in channel:
        yield others
        return
    yield [*_module_file(channel), *others]
    # The first release took the file that defines the channel, which the module may only import.
    function = import_named("channel", channel)
    if inspect.isfunction(function) and (file := Path(inspect.getfile(function))).is_file():
        yield [file, *others]


def _policy_file(text: str) -> list[Path]:
    name = split_arguments(text)[0]
    if is_agent(text):
        from agents.storage import WEIGHTS, folder_of  # only now, as the user's folder may hide it

        return [folder_of(name) / WEIGHTS]
    return _module_file(name) if is_own(text) else []


def _module_file(name: str) -> list[Path]:
    """Return the file of the module in "module:name", or nothing if the module has no file."""
    file = getattr(import_module(name.rpartition(":")[0]), "__file__", None)
    return [Path(file)] if file else []
