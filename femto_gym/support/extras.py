"""The optional parts of an install."""

import importlib.util

_EXTRAS = {
    "rl": ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"),
    "dask": ("distributed",),
    "pettingzoo": ("pettingzoo",),
}


class MissingExtraError(ImportError):
    """An optional part of femto-gym is not installed. The message says how to get it."""


def require_extra(extra: str, purpose: str) -> None:
    """Raise MissingExtraError, naming the `purpose`, unless an optional extra is installed."""
    if not all(map(importlib.util.find_spec, _EXTRAS[extra])):
        raise MissingExtraError(
            f"{purpose} needs femto-gym[{extra}]: in the femto-gym folder, run "
            f'pip install -c constraints.txt ".[{extra}]"'
        )
