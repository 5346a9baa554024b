"""A comparison on a suite as plain data, which any worker can play episode by episode."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from baselines.policies.named_agents import is_agent
from baselines.suites.bench import SuiteComparison, SuiteOptions, method_label
from baselines.suites.catalogue import Suite
from baselines.suites.storage import Stored
from femto_gym import InputError
from train.work.plan import Plan, as_data
from train.work.store import hash_of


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
        return cls(names, as_data([suite.task]), suite.episodes, options, suite=suite, runs=runs)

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
        return super().settings() | {"runs": self.runs, "stored rows": hash_of(self.suite.path)}
