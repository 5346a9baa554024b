"""What TorchRL and skrl need of an env beyond Gymnasium's interface. Neither is imported."""

import inspect
import sys
from typing import Any

import numpy as np


def is_called_by_torchrl() -> bool:
    """Return whether a function of TorchRL is among the callers.

    TorchRL reads the `dtype` of every value in an info, while everyone else is promised Python's
    own scalars. It tells an env nothing by which it could be known, so the call stack is all there
    is. Where Python offers no stack, or TorchRL is not loaded, the answer is False.
    """
    frame = inspect.currentframe() if "torchrl" in sys.modules else None
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith("torchrl."):
            return True
        frame = frame.f_back
    return False


def with_numpy_scalars(info: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of an info in which every value has a `dtype`."""
    return {key: np.asarray(value)[()] for key, value in info.items()}


def name_as_direct_base(env_class: type, gymnasium_class: type) -> None:
    """List a Gymnasium class that `env_class` already inherits from among its direct bases.

    skrl picks its wrapper by the direct bases alone. The order of inheritance does not change.
    """
    bases = list(env_class.__bases__)
    if gymnasium_class not in bases:
        last = max(index for index, base in enumerate(bases) if issubclass(base, gymnasium_class))
        bases.insert(last + 1, gymnasium_class)
        env_class.__bases__ = tuple(bases)
