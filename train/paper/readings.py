"""The places where the paper can be read in two ways. A reading is the set of its departures."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from femto_gym import Scenario

GAIN, THRESHOLD = "selfish by gain", "SINR threshold"
VARIANCE, PER_STATION = "variance of 6", "shadowing per station"
DEPARTURES = (GAIN, THRESHOLD, VARIANCE, PER_STATION)
DEFAULT = "default"

Reading = tuple[str, ...]
"""Some of the `DEPARTURES`, in their order."""

# What the departures change in a scenario. The paper gives no threshold, so its value is ours.
_SETTINGS: dict[str, dict[str, Any]] = {
    THRESHOLD: {"min_sinr_db": -5.0},
    VARIANCE: {
        name: math.sqrt(getattr(Scenario(), name))
        for name in ("macro_shadowing_db", "femto_shadowing_db")
    },
    PER_STATION: {"shadowing_per": "station"},
}


def name_of(reading: Reading) -> str:
    """Return a reading's name in tables: its departures, or "default" if it has none."""
    return " + ".join(reading) or DEFAULT


def combinations(departures: Sequence[str]) -> Iterator[Reading]:
    """Yield every reading of these departures: the default first, then those that depart least."""
    for count in range(len(departures) + 1):
        yield from itertools.combinations(departures, count)


def on_networks(reading: Reading, access: str) -> Reading:
    """Return the part of a reading that changes the networks under this access."""
    ignored = {GAIN} if access == "closed" else {GAIN, THRESHOLD}
    return tuple(departure for departure in reading if departure not in ignored)


def network_readings(access: str, settings: Mapping[str, Any]) -> Iterator[Reading]:
    """Yield the readings that give different networks under this access and the user's settings.

    A departure is left out where the user has set its value, or chosen another channel.
    """
    papers_channel = Scenario.from_dict(settings).channel == "paper"
    return combinations(
        [
            departure
            for departure in on_networks(DEPARTURES, access)
            if not _SETTINGS[departure].keys() & settings.keys()
            and (papers_channel or departure == THRESHOLD)
        ]
    )


def settings_of(reading: Reading) -> dict[str, Any]:
    """Return the scenario's settings in which a reading departs from the default."""
    return {name: value for each in reading for name, value in _SETTINGS[each].items()}
