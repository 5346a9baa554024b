"""The training record of an agent whose agent.json is older than version 3 and holds none.

Such an agent stands beside a run.json of version 1, which has the settings of its run.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from agents.training_record import PlainSettings, TrainingRecord, plain_settings
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from femto_gym.support.text import parse_json, read_text

# These stood beside the scenario whatever the problem, and were left at these values if unused.
_UNUSED = {
    "order": None,
    "reward": None,
    "csi_error_db": 0,
    "objective": "makespan",
    "network": None,
}


@dataclass(frozen=True, eq=False)
class FirstFormatRun:
    """The settings in a run.json of version 1.

    They become a record only when one is needed: building the tasks takes longer than loading the
    agent, and a problem of the user's own may not be imported yet.
    """

    env_id: str
    settings: Mapping[str, object]

    @classmethod
    def in_folder(cls, folder: Path, env_id: str) -> FirstFormatRun | None:
        """Read the folder's run.json, or return None if it is missing, damaged or newer."""
        try:
            stored = parse_json(read_text(folder / "run.json"))
        except (InputError, OSError):
            return None
        if not isinstance(stored, dict) or stored.get("format_version") != 1:
            return None
        settings = stored.get("settings")
        return cls(env_id, settings) if isinstance(settings, dict) else None

    @cached_property
    def record(self) -> TrainingRecord | None:
        """The record of the run's tasks, or None with a warning if they cannot be built."""
        try:
            return TrainingRecord.from_settings(map(self._plain_settings, self._arguments()))
        except (ValueError, TypeError) as error:
            warnings.warn(f"an agent's run.json cannot be read: {error}", stacklevel=1)
            return None

    def _arguments(self) -> list[dict[str, object]]:
        """Return the arguments of `gym.make` for each combination of the run's mix."""
        scenario, mix = self.settings.get("scenario", {}), self.settings.get("mix", {})
        if not isinstance(scenario, dict) or not isinstance(mix, dict) or not all(mix.values()):
            raise InputError("its scenario and mix must be tables of settings")
        shared = {
            name: self.settings[name]
            for name, unused in _UNUSED.items()
            if self.settings.get(name, unused) != unused
        }
        return [
            shared | scenario | dict(zip(mix, values, strict=True))
            for values in itertools.product(*mix.values())
        ]

    def _plain_settings(self, arguments: dict[str, object]) -> PlainSettings:
        nested = arguments.get("scenario")
        if isinstance(nested, dict):
            del arguments["scenario"]
            arguments = nested | arguments
        own_channel = {}
        if ":" in str(arguments.get("channel")):  # a file must never make us import the user's code
            own_channel["channel"] = arguments.pop("channel")
        return plain_settings(problem_named(self.env_id).from_arguments(arguments)) | own_channel
