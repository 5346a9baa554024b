"""Write a file, or a set of files, whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path


def write_atomically(path: str | PathLike[str], content: str | bytes) -> None:
    """Write a file, and its folder if need be, so that no reader ever sees a part of it."""
    with _staged(Path(path), content) as partial:
        partial.replace(path)


def write_together(
    folder: Path, files: Mapping[str, str | bytes], replacing: Iterable[str] = ()
) -> None:
    """Write `files`, by name, into a folder, and remove the files named in `replacing`.

    Old and new files never stand side by side: all new ones are on disk before any old one goes.
    """
    with ExitStack() as stack:
        staged = {name: stack.enter_context(_staged(folder / name, files[name])) for name in files}
        for name in {*files, *replacing}:
            (folder / name).unlink(missing_ok=True)
        for name, partial in staged.items():
            partial.replace(folder / name)


@contextmanager
def _staged(target: Path, content: str | bytes) -> Iterator[Path]:
    """Write `content` to a hidden file beside `target`, and remove it unless it gets renamed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        yield partial
    except OSError as error:
        ours = error.filename in (None, str(partial))
        raise OSError(
            error.errno, error.strerror, str(target) if ours else error.filename
        ) from None
    finally:
        partial.unlink(missing_ok=True)
