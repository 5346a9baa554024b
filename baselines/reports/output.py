"""Where a command's files go, without overwriting anything unasked or losing any row."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from baselines.reports.results_file import results_csv
from femto_gym import InputError
from femto_gym.support.atomic import write_together

LOCK = ".lock"


def claim(paths: Iterable[Path], force: bool) -> None:
    """Raise an InputError if a path cannot be written, or exists and `force` is not set.

    Call this before the work, so that none is lost to a refusal.
    """
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder")
        if path.exists() and not force:
            raise InputError(f"{path} exists; write elsewhere, or add --force (force=True)")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{folder} is not a folder that can be written to")


def held(folder: Path, wait: bool = False) -> AbstractContextManager[object]:
    """Lock the folder against other processes. If one holds it, `wait` or raise an InputError."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(folder / LOCK, timeout=-1 if wait else 0).acquire()
    except Timeout:
        raise InputError(f"another process is working in {folder}") from None


@contextmanager
def rows_first(
    folder: Path, rows: Mapping[str, pd.DataFrame], replacing: Iterable[str]
) -> Iterator[None]:
    """Write tables of rows as CSV, before the block that makes summaries and plots of them.

    An error in the block gains a note of where the rows are.

    Args:
        folder: Where the files go.
        rows: Each table by the name of its file.
        replacing: The files of an older report. They go once the new rows are safe, so that old
            plots never stand beside new rows.
    """
    write_together(folder, {name: results_csv(table) for name, table in rows.items()}, replacing)
    try:
        yield
    except Exception as error:
        error.add_note(f"The rows are in {' and '.join(str(folder / name) for name in rows)}.")
        raise
