"""Play policies on a suite's episodes, and set their rows among the stored ones."""

import itertools
import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from baselines.comparison import Comparison, Policies
from baselines.episode import AnyEpisode, CompareOptions
from baselines.policies.adapters import labelled
from baselines.policies.named_agents import shipped_outside_training
from baselines.suites.catalogue import Suite, suite_named
from baselines.suites.storage import Row, Stored, shortened
from femto_gym import InputError
from femto_gym.support.streams import suite_stream

MAX_RUNS = 100
_DIGEST_TOLERANCE = 1e-6  # other episodes differ by about 10, and other processors by 1e-12
Runs = Iterable[Any] | Mapping[str, Iterable[Any]]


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
        progress: It is called with the number of episodes done and the total.

    Raises:
        InputError: If a name is unknown, a policy does not fit the suite's env, or this version of
            numpy draws other episodes than the suite's.
    """
    named = suite_named(suite)
    return SuiteComparison(named, Stored.read(named.path), policies, runs).play(progress)


@dataclass(frozen=True)
class SuiteOptions(CompareOptions):
    """No stored optimum is left unproven because a machine was slow."""

    time_limit: float = 600
    suite: str = ""

    @property
    def origin(self) -> str:
        return self.suite

    def episode_stream(self, episode: int) -> np.random.Generator:
        return suite_stream(episode)


class SuiteComparison(Comparison):
    """A comparison on a suite's episodes. It solves none whose reference is `stored`."""

    def __init__(self, suite: Suite, stored: Stored, policies: Policies, runs: Runs = ()) -> None:
        self.suite, self.stored = suite, stored
        self._names: dict[str, Row] = {}  # the cells that name each of the policies played
        played, self.labels = {}, list(stored.policies)
        entries = [(label, {"": each}) for label, each in labelled(policies).items()]
        for name, members in (*entries, *_methods(runs).items()):
            labels = (name + " (yours)" * n for n in itertools.count())
            self.labels.append(label := next(each for each in labels if each not in self.labels))
            for run, policy in members.items():
                key = f"{label}, run {run}" if run else label
                played[key], self._names[key] = policy, {"policy": label, "run": run or None}
        super().__init__(played, [suite.task], suite.episodes, SuiteOptions(suite=suite.name))

    def episode(self, number: int) -> AnyEpisode:
        episode = super().episode(number)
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
        """Those of the policies that are played."""
        return super().rows(number) if self.policies else []

    def rows_of(self, episode: AnyEpisode) -> list[Row]:
        rows, reference = super().rows_of(episode), episode.reference.cells
        return [shortened(row) | reference | self._names[row["policy"]] for row in rows]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """With the stored rows of the same episodes."""
        played = {row["episode"] for row in rows} if self.policies else range(self.episodes)
        stored = [row for number in sorted(played) for row in self.stored.rows(number)]
        marked = [row | {"stored": False} for row in rows]
        # Our rules and agents choose among the allowed actions alone.
        of_stored = {"seconds": np.nan, "stored": True, "replaced_actions": 0.0}
        outside = {
            name: {"outside_training": shipped_outside_training(name, self.tasks[0])}
            for name in self.stored.policies
        }
        marked += [row | of_stored | outside[row["policy"]] for row in stored]
        for row in marked:  # a hash of the network would differ between processors
            row["network_id"] = f"{self.suite.name}/{row['episode']}"
            row["env"] = self.tasks[0].env_id
        table = super().table(sorted(marked, key=lambda row: row["episode"]))
        settings = json.loads(table.attrs["settings"]) | {"seed": None, "suite": self.suite.name}
        table.attrs["settings"] = json.dumps(settings | {"versus": self.suite.versus})
        has_runs = any(cells["run"] for cells in self._names.values())
        names = dict.fromkeys([*self._columns, *table.columns])
        return table[[name for name in names if name in table and (name != "run" or has_runs)]]


def method_label(runs: list[str]) -> str:
    """What the runs' labels start with, as in "runs/seed-*"."""
    start = os.path.commonprefix(runs)  # noqa: RUF071  # labels need not be paths
    return start + "*" * (len(runs) > 1) if start else "runs"


def _methods(runs: Runs) -> dict[str, dict[str, Any]]:
    """By label, each method's runs by their own labels."""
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
