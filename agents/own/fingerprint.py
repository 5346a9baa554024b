"""A digest of the user's code behind a class or a function, which tells whether it was edited.

A digest of the file would not do: a notebook has none, and a script also holds the call that
trains, whose `steps` may grow. So this follows the names that the code itself uses.
"""

import ast
import dataclasses
import hashlib
import inspect
import sys
import textwrap
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, ModuleType, SimpleNamespace

from femto_gym.support.importing import is_users_file

_PLAIN = (bool, int, float, complex, str, bytes, type(None))
_CONSTANT = (*_PLAIN, tuple)


def fingerprint(code: object) -> str:
    """Return a digest of a class or a function, and of the user's code and constants that it names.

    Comments, layout and the place where the code stands do not count. Nor do installed libraries,
    files of data, or global lists and arrays, which code often changes as it runs.
    """
    return hashlib.sha256("\n".join(_parts(code, [])).encode()).hexdigest()[:16]


def _parts(value: object, seen: list[object]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, tuple):
        for part in value:
            yield from _parts(part, seen)
    elif not any(value is other for other in seen):
        seen.append(value)
        for part in _contents(value):
            yield from _parts(part, seen)


def _contents(value: object) -> tuple[object, ...]:
    """Return all that decides what `value` does, as far as an edit by the user can change it."""
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, partial):
        return value.func, *map(_frozen, value.args), *map(_frozen, sorted(value.keywords.items()))
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, staticmethod | classmethod):
        return (value.__func__,)
    if isinstance(value, FunctionType):
        value = inspect.unwrap(value)  # such as from under `torch.no_grad()`
    if isinstance(value, type | FunctionType):
        if not _is_users(sys.modules.get(value.__module__)):
            return (value.__qualname__,)
        return _of_class(value) if isinstance(value, type) else _of_function(value)
    if dataclasses.is_dataclass(value) or isinstance(value, SimpleNamespace):
        return tuple(getattr(value, "__dict__", {}).items())
    return ()


def _frozen(value: object) -> object:
    """Return an argument or a default with tuples for its lists, so that they count."""
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


def _is_users(module: ModuleType | None) -> bool:
    """Tell whether a module is the user's. A notebook's has no file, and may not be registered."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return file is not None and is_users_file(file)


def _of_class(kind: type) -> tuple[object, ...]:
    members = [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if not name.startswith("__") or isinstance(member, FunctionType)
    ]
    return *kind.__bases__, *members


def _of_function(function: FunctionType) -> tuple[object, ...]:
    names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [each for each in used if isinstance(each, ModuleType) and _is_users(each)]
    for module in modules:  # which grows by the user's submodules
        members = [vars(module)[name] for name in names if name in vars(module)]
        used += members
        inner = (each for each in members if isinstance(each, ModuleType) and _is_users(each))
        modules += [each for each in inner if each not in modules]
    return _text(function), _frozen(function.__defaults__), function.__kwdefaults__, *used


def _text(function: FunctionType) -> str:
    """Return a function's source in a standard layout, or its bytecode if it has no source.

    Bytecode is the last resort, as it changes with the version of Python.
    """
    try:
        source = textwrap.dedent(inspect.getsource(function))
        if function.__name__ != "<lambda>":  # whose source is the whole line that it stands in
            return ast.unparse(ast.parse(source))
    except (OSError, SyntaxError):
        pass
    return repr(
        [
            (code.co_code, code.co_names, [c for c in code.co_consts if isinstance(c, _CONSTANT)])
            for code in _nested(function.__code__)
        ]
    )


def _nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and the code of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
