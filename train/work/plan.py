"""A comparison as plain data, which any worker can play episode by episode."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from importlib.metadata import version
from typing import Any

import pandas as pd

from baselines.comparison import Comparison
from baselines.episode import CompareOptions
from femto_gym import Scenario
from femto_gym.core.registry import importable_name, problem_named
from femto_gym.core.task import Task
from train.policies import files_of
from train.work.inputs import Inputs
from train.work.store import Hashes, Rows

_MAY_NAME_CODE = ("env", "channel", "objective", "arrivals", "reward", "model")


@dataclass(frozen=True)
class Plan:
    """What a comparison plays. It is pickled for the workers, and hashed for the store.

    Attributes:
        policies: Each policy's name, by its label in the table.
        tasks: Each task's problem and keyword arguments, as `as_data` returns them.
        passes: The number of episodes on each task, or None for the comparison's default.
        options: The seed and the limits of the search for an optimum.
        measures: The user's own measures, as "module:name".
        labels: A name for each task that came from a file, for the column `network`.
    """

    policies: dict[str, str]
    tasks: list[tuple[str, dict[str, Any]]]
    passes: int | None
    options: CompareOptions
    measures: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    @cached_property
    def comparison(self) -> Comparison:
        """The comparison itself, which each process builds for its own use."""
        tasks = [problem_named(env).from_arguments(arguments) for env, arguments in self.tasks]
        return Comparison(self.policies, tasks, self.passes, self.options, self.measures)

    @property
    def episodes(self) -> int:
        """The number of episodes, over all tasks."""
        return self.comparison.episodes

    def rows(self, episode: int) -> Rows:
        """Play one episode, and return a row for each policy."""
        return self.comparison.rows(episode)

    def table(self, rows: Rows) -> pd.DataFrame:
        """Return the table of results for the rows of any episodes."""
        table = self.comparison.table(rows)
        if self.labels:
            table["network"] = [self.labels[number % len(self.labels)] for number in table.episode]
        return table

    def settings(self) -> dict[str, Any]:
        """Return all that the rows depend on, apart from the contents of files."""
        return asdict(self.options) | {
            "policies": list(self.policies.items()),
            "episodes": self.episodes,
            "measures": self.measures,
            "networks": self.tasks,
            "release": version("femto-gym"),
        }

    def files(self, inputs: Inputs) -> Hashes:
        """Hash the user's modules and data and the agents' weights, on which the rows depend."""
        texts = set(self.measures)
        for env, arguments in self.tasks:
            settings = {"env": env} | arguments | arguments.get("scenario", {})
            values = [settings.get(name) for name in _MAY_NAME_CODE]
            texts.update(value for value in values if isinstance(value, str))
        paths = [path for text in texts if ":" in text for path in inputs.of_code(text)]
        paths += [path for text in self.policies.values() for path in files_of(text, inputs)]
        return inputs.hashes(paths)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached comparison out of a pickle."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


def as_data(tasks: Iterable[Task]) -> list[tuple[str, dict[str, Any]]]:
    """Return each task as the name of its problem and its keyword arguments.

    A scenario goes as its settings, so that a worker imports its channel by name.
    """
    data = []
    for task in tasks:
        arguments = task.arguments()
        if isinstance(task.source, Scenario):
            arguments["scenario"] = task.source.to_dict()
        data.append((importable_name(task), arguments))
    return data
