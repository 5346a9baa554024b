"""Find the user's own function or class from its name, "module:name" or "file.py:name"."""

import functools
import importlib
import importlib.util
import os
import re
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from femto_gym.checks import InputError

USER_FOLDERS: list[str] = []
_HOMES: dict[str, list[str]] = {}
_PACKAGES = ("femto_gym", "baselines", "agents", "train")
_NOT_THE_USERS = tuple(
    f"{folder.resolve()}{os.sep}"
    for folder in (
        *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
        *(Path(__file__).parents[2] / name for name in _PACKAGES),
    )
)


@functools.cache
def is_users_file(path: str | Path) -> bool:
    """Tell whether a path belongs to neither Python, an installed library nor femto-gym."""
    installed = {"site-packages", "dist-packages"} & set(Path(path).parts)
    return not installed and not f"{os.path.realpath(path)}{os.sep}".startswith(_NOT_THE_USERS)


def forget_modules(homes: Mapping[str, list[str]] | None = None) -> None:
    """Unload the user's modules, so that their next import reads their source again.

    `homes` maps the name of a module to the folders from which it must then be imported.
    """
    USER_FOLDERS.clear()
    _HOMES.clear()
    _HOMES.update(homes or {})
    for name, module in list(sys.modules.items()):
        loader = vars(module).get("__loader__") if type(module) is ModuleType else None
        if isinstance(loader, _SourceLoader) or name.partition(".")[0] in _HOMES:
            del sys.modules[name]
            package, _, short = name.rpartition(".")
            # `from package import module` would still find the module as an attribute.
            getattr(sys.modules.get(package), "__dict__", {}).pop(short, None)


def import_named(kind: str, text: str) -> Any:
    """Import the object that "module:name" or "file.py:name" names.

    `kind` says what the object is for, such as "policy", in the InputError of a failed import.
    """
    module, _, name = text.rpartition(":")
    try:
        imported = import_module(module)
        _check_neighbours(imported)
        return functools.reduce(getattr, name.split("."), imported)
    except Exception as error:  # the module's own code runs here
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{kind} {text!r} cannot be imported: {cause}") from error


def import_module(name: str) -> ModuleType:
    """Import a module by its dotted name, or by the path of its .py file.

    A file in the working folder wins over an installed module, such as our own `train`.
    """
    if name.endswith(".py"):
        return _import_file(Path(name).resolve())
    if name == "__main__":  # a script or a notebook, which no finder knows
        return sys.modules[name]
    _search_last(Path.cwd())
    local = Path(*name.split(".")).with_suffix(".py").resolve()
    found = importlib.util.find_spec(name.partition(".")[0])
    homes = [found.origin, *(found.submodule_search_locations or ())] if found else []
    is_found = any(local.is_relative_to(Path(home).resolve()) for home in homes if home)
    if local.is_file() and not is_found:
        return _import_file(local)
    return importlib.import_module(name)


def _check_neighbours(module: ModuleType) -> None:
    """Refuse a user's module whose imports would get another folder's file of the same name.

    A process has one module of each name, so two folders cannot each bring a helper.py.
    """
    file = Path(getattr(module, "__file__", None) or "")
    if module.__package__ and module.__name__ != str(file):
        return
    source = file.read_text("utf-8", "replace") if file.is_file() and is_users_file(file) else ""
    for name in re.findall(r"^\s*(?:from|import) (\w+)", source, re.MULTILINE):
        own = file.with_name(f"{name}.py")
        if own.is_file():
            found = Path(getattr(importlib.util.find_spec(name), "origin", None) or own)
            if found.is_file() and is_users_file(found) and found.read_bytes() != own.read_bytes():
                raise ImportError(f"it would get {found} in place of {own}; rename one of them")


def _import_file(path: Path) -> ModuleType:
    """Import a file as a module that is named by its path, so that it hides no other module."""
    if str(path) not in sys.modules:
        _search_last(path.parent)
        spec = importlib.util.spec_from_file_location(
            str(path), path, loader=_SourceLoader(str(path), str(path))
        )
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[spec.name]
            raise
    return sys.modules[str(path)]


def _search_last(folder: Path) -> None:
    """Make a folder's modules importable, after all others.

    A command's `sys.path` lacks the folder. It stays known, for imports that user code defers.
    """
    if str(folder) not in USER_FOLDERS:
        USER_FOLDERS.append(str(folder))
    if _UserFinder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _UserFinder)
    importlib.invalidate_caches()


class _SourceLoader(SourceFileLoader):
    """Ignores .pyc files, which miss an edit that keeps the file's size and its second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _UserFinder:
    """Looks in the user's folders after everywhere else, and loads the user's modules from source.

    Even last on `sys.path`, a folder would hide an editable install, in worker processes too.
    """

    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, _HOMES[name]) if name in _HOMES else None
        for finder in sys.meta_path[sys.meta_path.index(cls) + 1 :]:
            if spec is None and hasattr(finder, "find_spec"):
                spec = finder.find_spec(name, path, target)
        if spec is None and not path:
            spec = PathFinder.find_spec(name, USER_FOLDERS)
        if spec and type(spec.loader) is SourceFileLoader and is_users_file(spec.loader.path):
            spec.loader = _SourceLoader(name, spec.loader.path)
        return spec
