"""The network that scores each station from its own row of the "stations" observation."""

import importlib


def __getattr__(name: str) -> object:
    """Import `StationSetNetwork` on demand.

    Pickled agents look for that class here, and playing must not load torch.
    """
    if name != "StationSetNetwork":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.network").StationSetNetwork
