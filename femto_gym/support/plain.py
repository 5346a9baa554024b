"""A dataclass of arrays as values that JSON can hold."""

from dataclasses import asdict, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


def plain_fields(instance: "DataclassInstance") -> dict[str, Any]:
    """Return a dataclass's fields that are not None, with arrays and tuples as lists.

    An infinite entry of an array becomes None.
    """
    content: dict[str, Any] = {}
    for field in fields(instance):
        value = getattr(instance, field.name)
        if isinstance(value, np.ndarray):
            content[field.name] = np.where(np.isinf(value), np.array(None), value).tolist()
        elif isinstance(value, tuple):
            content[field.name] = list(value)
        elif value is not None:
            content[field.name] = asdict(value) if is_dataclass(type(value)) else value
    return content
