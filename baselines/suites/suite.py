"""A suite: a fixed set of episodes, and the policies whose rows on them are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from baselines.catalogue import catalogue_of
from baselines.reference import Row
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task


@dataclass(frozen=True)
class Suite:
    """A fixed set of episodes in one setting. `TransferSuite` has several settings.

    Attributes:
        name: The name, in the form `problem-scenario-vN`.
        episodes: The number of episodes.
        versus: The policy that the stored rows are paired with, unless a user brings one.
        settings: The arguments of `gym.make`.
        variants: The policies that are stored beside the problem's default ones. Any arguments in
            their names were tuned on other episodes.
        folder: Where the stored rows are.
    """

    name: str
    episodes: int
    versus: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    variants: tuple[str, ...] = ()
    folder: Path = Path(__file__).parent / "stored"

    @property
    def problem(self) -> type[Task]:
        """The class of the suite's tasks, which the first word of its name gives."""
        return problem_named(self.name.partition("-")[0])

    @property
    def tasks(self) -> list[Task]:
        """A task for each of the suite's settings."""
        return [self.problem.from_arguments(self.settings)]

    @property
    def task(self) -> Task:
        """The task of the suite's first setting, and so of episode 0."""
        return self.tasks[0]

    @property
    def titles(self) -> list[str]:
        """What messages call each of the suite's settings."""
        return [self.name]

    @property
    def setting_of_episode(self) -> list[int]:
        """The setting that each of the suite's episodes plays, as an index into `tasks`."""
        return [0] * self.episodes

    @property
    def policies(self) -> list[str]:
        """The labels of the policies whose rows are stored."""
        return [*catalogue_of(self.problem).default_policies(self.tasks), *self.variants]

    def plays(self, label: str, setting: int) -> bool:
        """Return whether the policy with this label plays in the setting with this index."""
        return True

    def name_behind(self, label: str, setting: int) -> str:
        """Return the name of the policy that plays under a label in the setting with this index."""
        return label

    def setting_cells(self, label: str, setting: int) -> Row:
        """Return the cells that name the setting in a policy's row, if the suite has several."""
        return {}

    @property
    def path(self) -> Path:
        """The file of the stored rows."""
        return self.folder / f"{self.name}.json.gz"

    @property
    def description(self) -> str:
        """The env's id and settings, in one line."""
        task = self.task
        settings = [f"{name}={value}" for name, value in self.settings.items()]
        sizes = [f"{task.source.n_users} users", f"{task.source.n_stations} stations"]
        return f"{task.env_id}: {', '.join([*settings, *sizes])}"
