"""A comparison on a suite as plain data, which any worker can play episode by episode."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from baselines.policies.named_agents import is_agent
from baselines.suites.bench import SuiteComparison, SuiteOptions, method_label
from baselines.suites.storage import Stored
from baselines.suites.suite import Suite
from femto_gym import InputError
from train.work.inputs import Inputs
from train.work.plan import Plan, as_data
from train.work.store import Hashes, hash_of


@dataclass(frozen=True, kw_only=True)
class SuitePlan(Plan):
    """A plan that plays a suite's episodes, beside the suite's stored rows.

    Attributes:
        suite: The suite.
        runs: The labels in `policies` that are the training seeds of one method.
    """

    suite: Suite
    runs: list[str]

    @classmethod
    def of(cls, suite: Suite, policies: list[str], runs: list[str]) -> Self:
        """Plan to play the named `policies` and `runs` on a suite. None may be given twice."""
        places = [Path(run).resolve() if is_agent(run) else run for run in runs]
        for index, run in enumerate(runs):
            if run in policies or places[index] in places[:index]:
                raise InputError(f"{run} is given twice")
        names = {name: name for name in (*policies, *runs)}
        options = SuiteOptions(suite=suite.name)
        return cls(names, as_data(suite.tasks), suite.episodes, options, suite=suite, runs=runs)

    @cached_property
    def comparison(self) -> SuiteComparison:
        policies = dict(self.policies)
        runs = {run: policies.pop(run) for run in self.runs}
        methods = {method_label(self.runs): runs} if runs else {}
        return SuiteComparison(self.suite, self.stored(), policies, methods)

    def stored(self) -> Stored:
        """Read the suite's stored rows and references."""
        return Stored.read(self.suite.path)

    def settings(self) -> dict[str, Any]:
        settings = super().settings() | {"runs": self.runs, "stored rows": hash_of(self.suite.path)}
        if (names := self._names_played()) != list(self.policies.values()):
            settings["tuned rules"] = names
        return settings

    def files(self, inputs: Inputs) -> Hashes:
        return Plan.files(replace(self, policies={n: n for n in self._names_played()}), inputs)

    def _names_played(self) -> list[str]:
        """Return the policies' names, where a tuned rule's label stands for one in each setting."""
        names = (
            self.suite.name_behind(label, setting)
            for label in self.policies.values()
            for setting in range(len(self.tasks))
        )
        return list(dict.fromkeys(names))
