"""A run's folder: its record, and the rules for starting and resuming in it."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from agents.runs.settings import RunSettings, read_settings
from baselines.reports.output import held
from femto_gym import InputError
from femto_gym.support.atomic import write_atomically
from femto_gym.support.versioned import dump_versioned

RECORD = "run.json"
CHECKPOINT = "checkpoint.safetensors"
PROGRESS = "progress.csv"
_PACKAGES = (
    "femto-gym",
    "gymnasium",
    "numba",
    "numpy",
    "sb3-contrib",
    "stable-baselines3",
    "torch",
)


def stored_settings(folder: Path) -> RunSettings:
    """Read the settings of the run in `folder`."""
    if not (folder / RECORD).exists():
        raise InputError(f"there is no run in {folder}")
    return RunSettings.from_dict(read_settings(folder / RECORD))


@contextmanager
def opened(
    folder: Path, settings: RunSettings, resume: bool, command: str, wait: bool
) -> Iterator[None]:
    """Lock a run's folder, and write its record. If another trainer has it, `wait` or refuse."""
    with held(folder, wait):
        if _needs_record(folder, settings, resume):
            _write_record(folder, settings, command)
        yield


def _needs_record(folder: Path, settings: RunSettings, resume: bool) -> bool:
    """Tell whether the run is new or has grown. Refuse a folder that holds anything else."""
    if not (folder / RECORD).exists():
        if any(not path.name.startswith(".") for path in folder.iterdir()):
            raise InputError(f"{folder} is not empty and holds no run; choose another --out")
        return True
    if not resume:
        raise InputError(f"{folder} holds a run; add --resume to go on, or choose another --out")
    stored = stored_settings(folder)
    differing = "steps" if settings.steps < stored.steps else settings.difference(stored)
    if differing == "model" and settings.model and stored.model:
        raise InputError(
            f"the source of {settings.model.name} is not the one that the run in {folder} began "
            "with; restore it, or train in another folder, perhaps with this run as start_from"
        )
    if differing is not None:
        raise InputError(f"{differing} differs from the run in {folder}; only steps may grow")
    return settings.steps > stored.steps


def _write_record(folder: Path, settings: RunSettings, command: str) -> None:
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    record = {"settings": settings.to_dict(), "command": command, "versions": versions}
    write_atomically(folder / RECORD, dump_versioned("run", record))
