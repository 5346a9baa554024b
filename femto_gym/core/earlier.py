"""Put new settings on top of earlier ones, such as a stored run's or a recipe's."""

import warnings
from collections.abc import Mapping

from femto_gym.core.task import Task
from femto_gym.generation.presets import PRESETS


def without_replaced(
    problem: type[Task], earlier: Mapping[str, object], settings: Mapping[str, object]
) -> dict[str, object]:
    """Drop the `earlier` settings that new ones stand in for, as `arrivals` does for `load`."""
    new = {name: value for name, value in settings.items() if value is not None}
    replaced = set(problem.settings_kept_with({})) - set(problem.settings_kept_with(new))
    return {name: value for name, value in earlier.items() if name not in replaced}


def warn_of_overridden_preset(
    settings: Mapping[str, object], earlier: Mapping[str, object]
) -> None:
    """Warn if `earlier` settings undo a new preset, which only fills in what is not set."""
    preset = settings.get("preset")
    if not isinstance(preset, str) or preset == earlier.get("preset"):
        return
    overridden = [
        name
        for name, value in PRESETS.get(preset, {}).items()
        if name not in settings and earlier.get(name, value) != value
    ]
    if overridden:
        names = ", ".join(overridden)
        warnings.warn(f"the stored settings win over the preset {preset} in {names}", stacklevel=1)
