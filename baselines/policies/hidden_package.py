"""Reach one of femto-gym's packages although a folder of the user's has the same name.

A script's folder comes first on Python's path, so a user's own `agents/` hides ours. Our modules
import each other by that name, and numba's cache refers to them by it, so an alias will not do.
"""

import functools
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).resolve().parents[2]  # femto-gym's packages are installed side by side
_SET_ASIDE: dict[str, dict[str, ModuleType]] = {}  # the modules of each of ours that is hidden


@contextmanager
def our_package(name: str) -> Iterator[None]:
    """Make `import name` give femto-gym's package inside the block, and the user's after it.

    Nothing is changed unless a module of the user's hides the package, and that module is not run.
    """
    if not _is_hidden(name):
        yield
        return
    users_modules = _take_modules(name)
    try:
        if name in _SET_ASIDE:
            sys.modules.update(_SET_ASIDE[name])
        else:
            _import_from_home(name)
        yield
    finally:
        if name in (our_modules := _take_modules(name)):
            _SET_ASIDE[name] = our_modules
        sys.modules.update(users_modules)


def _is_hidden(name: str) -> bool:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(name), "origin", None)
    return _is_another_file(name, file)


@functools.cache
def _is_another_file(name: str, file: str | None) -> bool:
    ours = _HOME / name / "__init__.py"
    return ours.is_file() and (file is None or Path(file).resolve() != ours.resolve())


def _take_modules(package: str) -> dict[str, ModuleType]:
    """Remove a package and its submodules from `sys.modules`, and return them."""
    names = [name for name in sys.modules if name.partition(".")[0] == package]
    return {name: sys.modules.pop(name) for name in names}


def _import_from_home(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(_HOME)])
    assert spec is not None
    assert spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
