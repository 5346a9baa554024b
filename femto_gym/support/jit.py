"""Compile a hot loop with numba.

numba judges a cached kernel by the kernel's own file, yet compiles in the constants, tuple types
and kernels of other files. So a kernel's cache is named after its file and all of our files that
this imports, directly or not. The fewer a kernel's file imports, the rarer its recompilation.

Only this file uses numba's private names, for a cache that survives damaged files and for two
options. If a release of numba moves or changes them, kernels use its public `cache=True` instead.
"""

# numba's cache and events have no annotations.
# mypy: allow-untyped-calls

import functools
import gc
import hashlib
import inspect
import logging
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., object])

_PACKAGES = ("femto_gym", "baselines", "agents", "train")
# Parsing the files properly would add a tenth of a second to every import.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_CACHED = "This happens once: later runs load them from a cache."
_UNCACHED = "No cache can be written, so every run does it; NUMBA_CACHE_DIR names a folder."

_log = logging.getLogger("femto_gym.compiling")
_entry_points: dict[object, Callable[..., Any]] = {}
_cache_notes: dict[object, str] = {}  # for each kernel, what the log says when it is compiled


def kernel(function: Function) -> Function:
    """Compile a function on its first use, and cache it on disk if a cache folder is writable."""
    return _jit(function)


def in_place(function: Function) -> Function:
    """Compile a kernel that only fills the arrays which it is given, and makes or returns none.

    numba then counts no references to the arrays, so the kernel is quicker to compile, to call and
    to run. It is inlined into any kernel that calls it.
    """
    return _jit(function, inline="always", **_if_known(_nrt=False))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into its caller, so that passing arrays costs nothing."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def bound_call(
    kernel: Callable[..., Result], *arguments: object, later: Sequence[object] = ()
) -> Callable[..., Result]:
    """Bind a kernel's first arguments, as `functools.partial` does, and skip numba's type checks.

    For named tuples those checks cost more than a step of one env. Without them, every binding of
    a kernel must have the types of its first binding.

    Args:
        kernel: A function that `kernel` or `in_place` compiles.
        arguments: The kernel's first arguments.
        later: An example of each argument that a call will add, of the very same type.
    """
    if kernel not in _entry_points:
        compile_for = getattr(kernel, "compile", None)  # absent under NUMBA_DISABLE_JIT
        types = tuple(map(numba.typeof, (*arguments, *later)))
        _entry_points[kernel] = compile_for(types) if compile_for else kernel
    return functools.partial(_entry_points[kernel], *arguments)


def _jit(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "error_model": "numpy", **_if_known(no_cfunc_wrapper=True)}
    jit: Callable[..., Any] = functools.partial(numba.njit, function, **options)
    compiled = jit()
    if compiled is function:  # under NUMBA_DISABLE_JIT
        return function
    try:
        function.__qualname__ += "_" + _fingerprint(function.__code__.co_filename)
        if not _attach_checked_cache(compiled, function):
            function.__qualname__ += "_plain"  # each kind of cache cannot read the other's files
            compiled = jit(cache=True)
        _cache_notes[compiled] = _CACHED
    except (OSError, RuntimeError):  # no source to read or no folder to write
        _cache_notes[compiled] = _UNCACHED
    return cast(Function, compiled)


def _if_known(**options: object) -> dict[str, object]:
    """Keep each private option only if this numba has it. They change speed alone."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _define_checked_cache() -> type:
    """Derive our cache from numba's private classes, or raise if they have moved or changed."""
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.serialize import dumps

    class _Checksummed(CompileResultCacheImpl):
        """Checks a kernel before it is loaded, as damaged machine code would crash the process."""

        def reduce(self, cres: object) -> tuple[bytes, bytes]:
            data = dumps(super().reduce(cres))
            return data, hashlib.sha256(data).digest()

        def rebuild(self, target_context: object, payload: tuple[bytes, bytes]) -> object:
            data, digest = payload
            if hashlib.sha256(data).digest() != digest:
                raise ValueError("the cached kernel is damaged")
            return super().rebuild(target_context, pickle.loads(data))

    class _CheckedCache(FunctionCache):
        """numba's cache on disk, in which any failure to read or write counts as a miss."""

        _impl_class = _Checksummed

        def load_overload(self, sig: object, target_context: object) -> object:
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # unpickling a damaged file can raise anything
                self.flush()  # the index is damaged, or names a file that is
                return None

        def save_overload(self, sig: object, data: object) -> None:
            try:
                super().save_overload(sig, data)
            except Exception:
                self.flush()

        def flush(self) -> None:
            with suppress(OSError):
                super().flush()

    if FunctionCache._impl_class is not CompileResultCacheImpl:
        raise TypeError("numba stores its kernels in another way")
    _check_overrides(_Checksummed, CompileResultCacheImpl)
    _check_overrides(_CheckedCache, FunctionCache)
    return _CheckedCache


def _check_overrides(derived: type, base: type) -> None:
    """Raise unless each method of `derived` overrides a method with as many parameters."""
    for name, method in inspect.getmembers(derived, inspect.isfunction):
        overridden = inspect.signature(getattr(base, name))
        if len(overridden.parameters) != len(inspect.signature(method).parameters):
            raise TypeError(f"numba's {name} takes other arguments")


try:
    _Cache: type | None = _define_checked_cache()
except Exception:  # private code can change in any way
    _Cache = None


def _attach_checked_cache(compiled: object, function: Callable[..., object]) -> bool:
    """Give a kernel our cache, and return whether numba's private names allowed that."""
    if _Cache is None or not hasattr(compiled, "_cache"):
        return False
    try:
        compiled._cache = _Cache(function)
    except Exception:  # if the cause is not a change in numba, the public cache meets it too
        return False
    return True


class _CompileListener(event.Listener):
    """Logs the first compilation of a kernel, and pauses garbage collection during each."""

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []  # a stack, as a kernel compiles those that it calls

    def on_start(self, compiling: event.Event) -> None:
        note = _cache_notes.get(compiling.data["dispatcher"])
        if note is not None:
            _log.info("compiling the inner loops, which can take a minute. %s", note)
            _log.disabled = True  # once is enough for a process
            self._was_collecting.append(gc.isenabled())
            gc.disable()  # its walks over numba's objects would take a tenth of the time

    def on_end(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] in _cache_notes and self._was_collecting.pop():
            gc.enable()


event.register("numba:compile", _CompileListener())


def _fingerprint(file: str) -> str:
    """Return a digest of a source file, all our files that it imports, and numpy's version."""
    digest = hashlib.sha256(np.__version__.encode())
    files = [Path(file)]
    for path in files:  # grows as imports are found
        source, imported = _read(path, path.stat().st_mtime_ns)
        digest.update(source)
        files.extend(other for other in imported if other not in files)
    return digest.hexdigest()[:16]


@functools.cache
def _read(path: Path, _modified: int) -> tuple[bytes, list[Path]]:
    """Return a file's source and our files that it imports. The time of change keys the cache."""
    source = path.read_bytes()
    return source, sorted(set(_imported_files(path, source.decode(errors="replace"))))


def _imported_files(path: Path, source: str) -> Iterator[Path]:
    for parent, names in _IMPORT.findall(source):
        dots = len(parent) - len(parent.lstrip("."))
        for name in ("", *re.findall(r"[\w.]+", names)):  # any name may be a module
            parts = [part for part in f"{parent}.{name}".split(".") if part]
            if dots:
                module = path.parents[dots - 1].joinpath(*parts)
            elif parts and parts[0] in _PACKAGES and parts[0] in sys.modules:
                module = Path(sys.modules[parts[0]].__path__[0], *parts[1:])
            else:
                continue
            yield from filter(Path.is_file, (module.with_suffix(".py"), module / "__init__.py"))
