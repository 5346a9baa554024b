"""A comparison as plain data, which any worker can play episode by episode."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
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

_MAY_NAME_CODE = ("channel", "objective", "env")


@dataclass(frozen=True)
class Plan:
    """`policies` maps labels to names. `tasks` come from `as_data`, and `labels` name them."""

    policies: dict[str, str]
    tasks: list[tuple[str, dict[str, Any]]]
    passes: int | None
    options: CompareOptions
    measures: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)

    @cached_property
    def comparison(self) -> Comparison:
        tasks = [problem_named(env).from_arguments(arguments) for env, arguments in self.tasks]
        return Comparison(self.policies, tasks, self.passes, self.options, self.measures)

    @property
    def episodes(self) -> int:
        return self.comparison.episodes

    def rows(self, episode: int) -> Rows:
        return self.comparison.rows(episode)

    def table(self, rows: Rows) -> pd.DataFrame:
        table = self.comparison.table(rows)
        if self.labels:
            table["network"] = [self.labels[number % len(self.labels)] for number in table.episode]
        return table

    def settings(self) -> dict[str, Any]:
        return asdict(self.options) | {
            "policies": list(self.policies.items()),
            "episodes": self.episodes,
            "measures": self.measures,
            "networks": self.tasks,
            "release": version("femto-gym"),
        }

    def files(self, inputs: Inputs) -> Hashes:
        """The user's modules and data and the agents' weights, on whose contents rows depend."""
        settings = [{"env": env} | given | given.get("scenario", {}) for env, given in self.tasks]
        code = {str(each.get(name)) for each in settings for name in _MAY_NAME_CODE}
        found = [inputs.of_code(name) for name in {*code, *self.measures} if ":" in name]
        found += [files_of(text, inputs) for text in self.policies.values()]
        return inputs.hashes(path for paths in found for path in paths)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "comparison"}


def as_data(tasks: Iterable[Task]) -> list[tuple[str, dict[str, Any]]]:
    """A problem and a scenario's channel go by name, so that a worker can import them."""
    return [(importable_name(task), task.arguments() | _scenario(task.source)) for task in tasks]


def _scenario(source: object) -> dict[str, Any]:
    return {"scenario": source.to_dict()} if isinstance(source, Scenario) else {}
