"""Describe an error of a policy or a worker in one line."""

import traceback
from pathlib import Path

from femto_gym import InputError
from femto_gym.support.importing import is_users_file

OUT_OF_MEMORY = "out of memory; try fewer users, stations or workers"


class WorkFailedError(Exception):
    """A policy or a worker failed. The message says which, and where."""


def out_of_memory(error: BaseException) -> bool:
    """Tell whether an error says that Python, numpy or torch ran out of memory."""
    torch_says_so = isinstance(error, RuntimeError) and "allocate memory" in str(error)
    return isinstance(error, MemoryError) or torch_says_so


def describe(error: BaseException) -> str:
    """Return an error's notes and message, with the last line of the user's code that it passed."""
    if isinstance(error, InputError):
        return str(error)
    notes = "".join(f"{note}: " for note in getattr(error, "__notes__", ()))
    if out_of_memory(error):
        return f"{notes}{OUT_OF_MEMORY}"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_users_file(f.filename)]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{notes}{type(error).__name__}: {error}{where}"
