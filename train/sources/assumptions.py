"""Say what a scenario assumes about real sites, of which a file gives little but the positions."""

from collections.abc import Iterable

import numpy as np

from femto_gym import Layout, Scenario
from femto_gym.arrays import Floats
from femto_gym.core.task import Task
from femto_gym.generation.propagation.channels import channel_name
from train.sources.memory import say_once


def say_assumptions(tasks: Iterable[Task]) -> None:
    """Print the channel, powers and tiers of each task on given sites, and each line only once."""
    for task in tasks:
        if isinstance(task.source, Scenario) and task.source.layout is not None:
            say_once(Layout, _assumptions(task.source, task.source.layout))


def _assumptions(scenario: Scenario, layout: Layout) -> str:
    is_macro = np.array(layout.is_macro)
    is_stated = np.array([power is not None for power in layout.power_dbm or ()], dtype=bool)
    if not is_stated.any():
        is_stated = np.zeros_like(is_macro)
    parts = [f"the channel {channel_name(scenario.channel)}"]
    for noun, is_of_tier in (("macro", is_macro), ("small cell", ~is_macro)):
        for origin, has_origin in (("", ~is_stated), (" (as the file says)", is_stated)):
            powers_dbm = scenario.equipment.power_dbm[is_of_tier & has_origin]
            if len(powers_dbm):
                parts.append(_stations(noun, powers_dbm) + origin)
    return (
        f"Assumed on these sites: {', '.join(parts)}. To change them, use --preset, --tier, or the "
        "settings channel, macro_power_dbm and femto_power_dbm."
    )


def _stations(noun: str, powers_dbm: Floats) -> str:
    """Return words such as "3 macros at 43 to 46 dBm"."""
    least, most = powers_dbm.min(), powers_dbm.max()
    span = f"{least:g}" if least == most else f"{least:g} to {most:g}"
    plural = "" if len(powers_dbm) == 1 else "s"
    return f"{len(powers_dbm):,} {noun}{plural} at {span} dBm"
