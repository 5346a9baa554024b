"""Play policies on a suite's episodes, and set their rows among the stored ones."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from baselines.comparison import Comparison, Policies
from baselines.episode import AnyEpisode, CompareOptions
from baselines.policies.adapters import labelled
from baselines.policies.named_agents import shipped_outside_training
from baselines.reference import Row
from baselines.suites.catalogue import suite_named
from baselines.suites.storage import Stored, shortened
from baselines.suites.suite import Suite
from femto_gym import InputError
from femto_gym.support.streams import suite_stream

MAX_RUNS = 100
_DIGEST_TOLERANCE = 1e-6  # other episodes differ by about 10, and other processors by 1e-12
Runs = Iterable[object] | Mapping[str, Iterable[object]]


def bench(
    suite: str,
    policies: Policies = (),
    *,
    runs: Runs = (),
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Play policies on a standard suite, and return their rows among the stored rows of ours.

    The table is like `compare`'s, so `summarise` and `save_report` take it. docs/suites.md explains
    its further columns. With no policies and no runs, it holds the stored rows alone.

    Args:
        suite: A name such as "offline-paper-v1". `femto bench --list` shows them all.
        policies: Whatever `compare` takes.
        runs: The policies that one method's training seeds gave, or a dict of such lists by label.
        progress: A function that is called with the number of episodes done and the total.

    Raises:
        InputError: If a name is unknown, a policy does not fit the suite's env, or this version of
            numpy draws other episodes than the suite's.
    """
    named = suite_named(suite)
    return SuiteComparison(named, Stored.read(named.path), policies, runs).play(progress)


@dataclass(frozen=True)
class SuiteOptions(CompareOptions):
    """The options of a suite's comparison, whose episodes follow from no seed.

    Attributes:
        time_limit: It is so long that no stored optimum is left unproven on a slow machine.
        suite: The suite's name, as messages give it.
    """

    time_limit: float = 600
    suite: str = ""

    @property
    def origin(self) -> str:
        return self.suite

    def episode_stream(self, episode: int) -> np.random.Generator:
        return suite_stream(episode)


class SuiteComparison(Comparison):
    """A comparison on a suite's episodes, which solves none whose reference is stored.

    Args:
        suite: The suite.
        stored: The digests, references and rows to use. Any of them may be empty.
        policies: The policies to play, as `bench` takes them.
        runs: The methods of several seeds to play, as `bench` takes them.

    Attributes:
        labels: The label of each policy of the table, with the stored ones first.
    """

    def __init__(self, suite: Suite, stored: Stored, policies: Policies, runs: Runs = ()) -> None:
        self.suite = suite
        self.stored = stored
        self.labels = list(stored.policies)
        self._names: dict[str, Row] = {}  # the cells that name each of the policies played
        played = {}
        single = [(label, {"": policy}) for label, policy in labelled(policies).items()]
        for name, members in (*single, *_methods(runs).items()):
            label = name
            while label in self.labels:
                label += " (yours)"
            self.labels.append(label)
            for run, policy in members.items():
                key = f"{label}, run {run}" if run else label
                played[key] = policy
                self._names[key] = {"policy": label, "run": run or None}

        # A policy is checked against a task, and may play under another name in each setting.
        tasks = suite.tasks
        self._by_setting = [
            Comparison(_in_setting(played, suite, index), [task], 1, SuiteOptions(suite=title))
            for index, (task, title) in enumerate(zip(tasks, suite.titles, strict=True))
        ]
        self._given = played
        self._setting_of = suite.setting_of_episode
        options = SuiteOptions(suite=suite.name)
        super().__init__({}, [tasks[index] for index in self._setting_of], 1, options)

    def episode(self, number: int) -> AnyEpisode:
        """Draw an episode, check it against its digest, and give it its stored reference."""
        episode = self._by_setting[self._setting_of[number]].episode(number)
        digests = self.stored.digests
        if digests and not abs(episode.digest - digests[number]) < _DIGEST_TOLERANCE:
            raise InputError(
                f"numpy {np.__version__} draws another episode {number} than that of "
                f"{self.suite.name}, so results would not be comparable; the suite was drawn with "
                f"numpy {self.stored.numpy}, so install that"
            )
        if self.stored.references:
            episode.reference.cells = self.stored.reference(number)
        return episode

    def rows(self, number: int) -> list[Row]:
        """Return a row for each policy that is played. With none, the episode is not even drawn."""
        return super().rows(number) if self._given else []

    def rows_of(self, episode: AnyEpisode) -> list[Row]:
        setting = self._setting_of[episode.number]
        rows = []
        for row in self._by_setting[setting].rows_of(episode):
            given = self._given[row["policy"]]
            names = self._names[row["policy"]]
            of_setting = self.suite.setting_cells(given if isinstance(given, str) else "", setting)
            rows.append(shortened(row) | episode.reference.cells | names | of_setting)
        return rows

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make a table of the rows that were played, and of the stored rows of their episodes."""
        numbers = {row["episode"] for row in rows} if self._given else range(self.episodes)
        marked = [row | {"stored": False} for row in rows] + self._stored_rows(sorted(numbers))
        for row in marked:  # a hash of the network would differ between processors
            row["network_id"] = f"{self.suite.name}/{row['episode']}"
            row["env"] = self.tasks[0].env_id
        has_several_settings = len(self._by_setting) > 1
        if has_several_settings:  # equal results have a ratio of 1 only if both are rounded
            marked = list(map(shortened, marked))
        table = super().table(sorted(marked, key=lambda row: row["episode"]))
        settings = json.loads(table.attrs["settings"])
        if has_several_settings:  # the first setting's values would pass for those of all
            settings = {"env": settings["env"]}
        settings |= {"seed": None, "suite": self.suite.name, "versus": self.suite.versus}
        table.attrs["settings"] = json.dumps(settings)
        has_runs = any(cells["run"] for cells in self._names.values())
        names = dict.fromkeys([*self._columns, *table.columns])
        return table[[name for name in names if name in table and (name != "run" or has_runs)]]

    def _stored_rows(self, numbers: Iterable[int]) -> list[Row]:
        """Return the stored rows of these episodes, with the cells that the file leaves out."""
        left_out = {
            (label, setting): {
                "seconds": np.nan,
                "stored": True,
                "replaced_actions": 0.0,  # our rules and agents choose among the allowed actions
                "outside_training": shipped_outside_training(label, comparison.tasks[0]),
                **self.suite.setting_cells(label, setting),
            }
            for label in self.stored.policies
            for setting, comparison in enumerate(self._by_setting)
        }
        return [
            row | left_out[row["policy"], self._setting_of[number]]
            for number in numbers
            for row in self.stored.rows(number)
        ]


def method_label(runs: list[str]) -> str:
    """Return a label for a method from what its runs' labels start with, such as "runs/seed-*"."""
    start = os.path.commonprefix(runs)  # noqa: RUF071  # labels need not be paths
    if not start:
        return "runs"
    return f"{start}*" if len(runs) > 1 else start


def _in_setting(policies: Mapping[str, object], suite: Suite, setting: int) -> dict[str, object]:
    """Return the policies that play in a setting, with each tuned rule under its name there."""
    playing = {}
    for key, policy in policies.items():
        if not isinstance(policy, str):
            playing[key] = policy
        elif suite.plays(policy, setting):
            playing[key] = suite.name_behind(policy, setting)
    return playing


def _methods(runs: Runs) -> dict[str, dict[str, object]]:
    """Return each method's runs by their own labels, under the method's label."""
    if not isinstance(runs, Mapping):
        members = labelled(runs)
        methods = {method_label(list(members)): members} if members else {}
    elif all(isinstance(each, list | tuple | Mapping) and each for each in runs.values()):
        methods = {str(label): labelled(each) for label, each in runs.items()}
    else:
        raise InputError("a dict of runs must hold a list of policies for each method")
    for label, members in methods.items():
        if len(members) > MAX_RUNS:
            raise InputError(f"{label} has {len(members):,} runs, past the limit of {MAX_RUNS}")
        seen = [each if isinstance(each, str) else id(each) for each in members.values()]
        if len(set(seen)) < len(seen):
            raise InputError(f"a run stands twice in {label}, and would count as two seeds")
    return methods
