"""The record of the env settings that an agent was trained under, and how a task differs."""

from __future__ import annotations

import hashlib
import json
import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property

from femto_gym import InputError, Layout, Scenario
from femto_gym.core.sources import as_json, is_data
from femto_gym.core.task import Task
from femto_gym.generation.presets import PRESETS

PlainSettings = Mapping[str, object]
"""A task's settings and its scenario's, side by side by name, as values that JSON can hold."""

_Part = dict[str, list[object]]  # every setting's distinct values in a group of tasks

_GIVEN = "given data"  # stands for a network, a trace or a layout, followed by its digest
_LENGTH_SETTINGS = ("n_files", "n_frames", "duration_s", "warm_up_s")
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class TrainingRecord:
    """The settings of the tasks in an agent's training.

    Tasks that differ only in numbers form a *part*. Its entries in `tasks` hold the lowest and the
    highest of each number, so the record of a large mix stays small.
    """

    tasks: tuple[PlainSettings, ...]

    @classmethod
    def from_tasks(cls, tasks: Iterable[Task]) -> TrainingRecord:
        """Record the tasks of a run. Given data, such as a network, is kept as a digest."""
        return cls.from_settings(map(plain_settings, tasks))

    @classmethod
    def from_settings(cls, tasks: Iterable[PlainSettings]) -> TrainingRecord:
        """Record the plain settings of a run's tasks."""
        extremes: list[PlainSettings] = []
        for part in _parts_of(tasks):
            lowest, highest = _extreme(part, min), _extreme(part, max)
            extremes += [lowest] if lowest == highest else [lowest, highest]
        return cls(tuple(extremes))

    @classmethod
    def from_json(cls, stored: object) -> TrainingRecord:
        """Read the record that `to_json` returned."""
        if isinstance(stored, dict):
            shared, varied = stored.get("shared"), stored.get("varied")
            if isinstance(varied, list) and varied:
                tables = [table for table in (shared, *varied) if isinstance(table, dict)]
                if len(tables) == 1 + len(varied):
                    return cls(tuple(tables[0] | table for table in tables[1:]))
        raise InputError('trained_on must hold a table "shared" and a list of tables "varied"')

    def to_json(self) -> dict[str, object]:
        """Return the settings that all tasks share, and a list of each task's other settings."""
        shared = {
            name: value
            for name, value in self.tasks[0].items()
            if all(name in task and task[name] == value for task in self.tasks)
        }
        varied = [{name: task[name] for name in task if name not in shared} for task in self.tasks]
        return {"shared": shared, "varied": varied}

    def only_value(self, name: str) -> str | float | None:
        """Return the word or number that a setting had in every task, or None if it varied."""
        first, *others = (task.get(name) for task in self.tasks)
        if isinstance(first, str | int | float) and all(other == first for other in others):
            return first
        return None

    def differences(self, task: Task, ignored: Collection[str] = ()) -> list[str]:
        """Describe the settings in which `task` differs from the nearest part of the training.

        A part covers each number from its lowest to its highest value. A setting that the record
        lacks is newer than the agent, so the agent was trained under its default.

        Args:
            task: The task that the agent is to play.
            ignored: The names of settings that are not compared.

        Returns:
            Phrases such as "preset=inh", "load=1.5" or "a given network".
        """
        asked = plain_settings(task, self._digested)
        names = [name for name in asked if name not in ignored and name not in _LENGTH_SETTINGS]
        defaults = {name: [value] for name, value in _default_settings(type(task)).items()}
        for_each_part = [
            [name for name in names if not _covers(trained.get(name, [None]), asked[name])]
            for trained in (defaults | part for part in self._parts)
        ]
        return _phrases({name: asked[name] for name in min(for_each_part, key=len)}, asked)

    @cached_property
    def _digested(self) -> set[str]:
        return {name for task in self.tasks for name in task if _is_given(task[name])}

    @cached_property
    def _parts(self) -> list[_Part]:
        return _parts_of(self.tasks)


def _parts_of(tasks: Iterable[PlainSettings]) -> list[_Part]:
    """Group the tasks that differ only in numbers."""
    parts: dict[str, _Part] = {}
    for task in tasks:
        labels = {name: value for name, value in task.items() if not _is_number(value)}
        part = parts.setdefault(json.dumps(labels, sort_keys=True), {})
        for name, value in task.items():
            if value not in part.setdefault(name, []):
                part[name].append(value)
    return list(parts.values())


def _extreme(part: _Part, choose: Callable[..., object]) -> PlainSettings:
    """Return a part's settings, with the `min` or the `max` of each that has several values."""
    return {name: choose(values) if values[1:] else values[0] for name, values in part.items()}


def in_short(phrases: Sequence[str]) -> str:
    """Join the first few phrases, and count the rest."""
    if len(phrases) <= _MOST_NAMED + 1:
        return ", ".join(phrases)
    return f"{', '.join(phrases[:_MOST_NAMED])} and {len(phrases) - _MOST_NAMED} more settings"


def plain_settings(task: Task, digested: Collection[str] | None = None) -> dict[str, object]:
    """Return the settings of a task and of its scenario as plain values.

    Args:
        task: Any problem's task.
        digested: The settings whose data gets a digest, or None for all. A digest of a long trace
            takes time, and is of no use unless there is another to compare it with.
    """
    names = [name for name in (*task.sources, *task.own_settings()) if name != "scenario"]
    settings = {name: task.setting(name) for name in names}
    if isinstance(task.source, Scenario):
        settings |= _scenario_settings(task.source)
    return {
        name: _plain(value, digested is None or name in digested)
        for name, value in settings.items()
    }


def _scenario_settings(scenario: Scenario) -> dict[str, object]:
    return {field.name: getattr(scenario, field.name) for field in fields(scenario)}


def _plain(value: object, with_digest: bool = False) -> object:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Layout) or is_data(value):
        if not with_digest:
            return _GIVEN
        text = json.dumps(as_json(value), default=Layout.to_dict)
        return f"{_GIVEN} {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    if isinstance(value, list | tuple):
        return [_plain(item, with_digest) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item, with_digest) for key, item in value.items()}
    if hasattr(value, "__qualname__"):  # a function, such as a channel of the user's own
        return f"{value.__module__}:{value.__qualname__}"
    return repr(value)


@cache
def _default_settings(problem: type[Task]) -> PlainSettings:
    return plain_settings(problem.from_arguments({}))


@cache
def _preset_settings(preset: str) -> PlainSettings:
    settings = _scenario_settings(Scenario.preset(preset))
    return {name: _plain(value) for name, value in settings.items()}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_given(value: object) -> bool:
    return isinstance(value, str) and value.startswith(_GIVEN)


def _covers(trained: Sequence[object], asked: object) -> bool:
    trained_numbers = [value for value in trained if isinstance(value, int | float)]
    if trained_numbers and isinstance(asked, int | float):
        return min(trained_numbers) <= asked <= max(trained_numbers)
    return asked in trained


def _phrases(differing: PlainSettings, asked: PlainSettings) -> list[str]:
    """Put given data first. Where a preset explains many of the differences, name the preset."""
    given = [name for name in differing if _is_given(differing[name])]
    phrases = [f"given {name}" if name.endswith("s") else f"a given {name}" for name in given]
    rest = {name: value for name, value in differing.items() if name not in given}

    def shared_with(preset: str) -> list[str]:
        settings = _preset_settings(preset)
        return [name for name in settings if name in asked and asked[name] == settings[name]]

    preset = max(PRESETS, key=lambda name: len(shared_with(name)))
    explained = rest.keys() & shared_with(preset)
    if len(explained) > _MOST_NAMED:
        phrases.append(f"preset={preset}")
        rest = {name: value for name, value in rest.items() if name not in explained}
    return phrases + [_phrase(name, value) for name, value in rest.items()]


def _phrase(name: str, value: object) -> str:
    if value is None:
        return f"no given {name}"
    if isinstance(value, float):
        return f"{name}={value:g}"
    if isinstance(value, list | dict) and len(value) > _MOST_NAMED:
        return f"other {name}"
    return f"{name}={value}"
