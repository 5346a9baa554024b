"""Turn a file's bytes into text, however it was saved."""

import codecs
import gzip
import json
import tomllib
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from femto_gym.checks import InputError

MAX_FILE_BYTES = 1_000_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(path: str | PathLike[str]) -> Iterator[Path]:
    """Put a file's name in front of any InputError or OSError, and raise it as InputError."""
    try:
        yield Path(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'no such file').lower()}") from None


def check_file_size(path: Path) -> None:
    """Refuse a file that is larger than `MAX_FILE_BYTES`."""
    size = path.stat().st_size
    if size > MAX_FILE_BYTES:
        raise InputError(f"its {size:,} bytes are past the limit of {MAX_FILE_BYTES:,}")


def first_bytes(path: Path) -> bytes:
    """Read enough of a file's start to tell its kind, whatever the file is called."""
    check_file_size(path)
    with path.open("rb") as file:
        return file.read(16)


def chunks(path: Path) -> Iterator[bytes]:
    """Yield a file's bytes a megabyte at a time, unpacked if the file is gzipped."""
    is_gzipped = first_bytes(path).startswith(b"\x1f\x8b")
    with gzip.open(path) if is_gzipped else path.open("rb") as file:
        try:
            while chunk := file.read(2**20):
                if file.tell() > MAX_FILE_BYTES:
                    raise InputError(f"it unpacks past the limit of {MAX_FILE_BYTES:,} bytes")
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError("the gzip file is damaged or truncated") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """Read a text file, which may be gzipped, and end each of its lines in a plain newline.

    A byte-order mark decides the encoding, or else `encoding` does. Without either, bytes that
    are not Unicode are read as Windows-1252, with a warning.
    """
    data = b"".join(chunks(path))
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        codec = declared or encoding or _unmarked_encoding(data)
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"line {line} is not {codec} text; give the encoding, or save it as UTF-8"
        ) from None
    if "\0" in text.rstrip("\0"):
        raise InputError("not a text file")
    if codec == "cp1252" and encoding is None:
        message = f"{path} is not Unicode, so it is read as Windows-1252; if names look wrong, set"
        warnings.warn(f"{message} the encoding", UnicodeWarning, stacklevel=1)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if not text.strip():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(
    text: str, object_pairs_hook: Callable[[list[tuple[str, Any]]], object] | None = None
) -> Any:
    """Parse JSON text as `json.loads` does, but raise InputError where the text is broken."""
    try:
        return json.loads(text, object_pairs_hook=object_pairs_hook)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: broken or truncated JSON ({error.msg})") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or has a number too long") from None


def _unmarked_encoding(data: bytes) -> str:
    """Infer the encoding of text that has no byte-order mark."""
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    # UTF-8 with a stray byte is still UTF-8, and is better refused than garbled.
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "cp1252" if broken > sound else "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file, and raise InputError if it is none."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None
