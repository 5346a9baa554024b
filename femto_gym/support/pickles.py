"""Keep the pickles of public values, such as networks and scenarios, open to later releases."""

import sys
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

import numpy as np

from femto_gym.support.fields import set_fields


@dataclass(frozen=True, eq=False, repr=False)
class PicklableValue:
    """The base of a frozen dataclass whose pickles every later release must open.

    A pickle leaves out the cached properties, so it names no private class that could move.
    When a pickle is opened, a field that its release lacked takes its default, or else None, and
    arrays become read-only again. The value is not checked again, as it was checked when made.
    """

    def __getstate__(self) -> dict[str, object]:
        return self._without_caches(self.__dict__)

    def __setstate__(self, state: Mapping[str, object]) -> None:
        values = self._without_caches(state)
        for field in fields(self):
            default = None if field.default is MISSING else field.default
            value = values.get(field.name, default)
            values[field.name] = _read_only(value) if isinstance(value, np.ndarray) else value
        set_fields(self, **values)

    @classmethod
    def _without_caches(cls, state: Mapping[str, object]) -> dict[str, object]:
        return {
            name: value
            for name, value in state.items()
            if not isinstance(getattr(cls, name, None), cached_property)
        }


def keep_names_loadable(names_by_module: Mapping[str, tuple[str, ...]]) -> None:
    """Put a stand-in under each of these private names that no longer exists.

    Earlier releases pickled their cached properties too. pickle looks up the classes of those
    caches before `PicklableValue` can discard them, and it fails if a name is gone.
    """
    for module_name, names in names_by_module.items():
        try:
            module = import_module(module_name)
        except ModuleNotFoundError:
            module = sys.modules[module_name] = module_from_spec(ModuleSpec(module_name, None))
        for name in names:
            if not hasattr(module, name):
                setattr(module, name, _DiscardedCache)


class _DiscardedCache:
    """Takes whatever a pickle holds for an instance of a plain class or of a named tuple."""

    def __new__(cls, *_items: object) -> "_DiscardedCache":
        return super().__new__(cls)


def _read_only(array: np.ndarray) -> np.ndarray:
    array = np.asarray(array, order="C")  # the compiled kernels expect rows
    array.flags.writeable = False
    return array
