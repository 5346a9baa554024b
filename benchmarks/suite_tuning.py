"""Tune the rules of a suite of several settings, and store their arguments beside its rows.

python -m benchmarks.suite_tuning SUITE                    whatever is not yet tuned
python -m benchmarks.suite_tuning SUITE --rules NAME...    those rules, from the start

Each rule is first fitted to all settings that are not held out. From there it is fitted to each
setting alone. Every result is stored at once, so the first command goes on after a stop.
Afterwards, python -m benchmarks.suites SUITE plays the rows.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from baselines.catalogue import catalogue_of
from baselines.policies.names import split_arguments
from baselines.suites.catalogue import suite_named
from baselines.suites.transfer_suite import TransferSuite
from baselines.suites.tuned_rules import TunedRules
from baselines.tuning.tuner import Tuner
from femto_gym import InputError
from femto_gym.checks import check_known, real_number
from train.work.failures import WorkFailedError
from train.work.workers import attempt, run_locally

SHARE = 1 / 4
# With these, tuning the transfer suite's rules takes about as long as training its agent.
_TRIALS_PER_ARGUMENT = 6
_LEAST_TRIALS = 12
_LEAST_EPISODES = 2


class _Job(NamedTuple):
    rule: str
    start: str  # the name that the search starts from
    setting: str | None  # None for all that are not held out


@dataclass(frozen=True)
class Tuning:
    """The tuning of a suite's rules.

    Attributes:
        suite: The suite.
        share: How many episodes each setting is tuned on, as a share of those that the suite has of
            it. So the small settings, which are noisy and cheap, get the most.
        trials: The most sets of arguments that one search tries. By default it follows from the
            rule's number of arguments.
    """

    suite: TransferSuite
    share: float = SHARE
    trials: int | None = None

    def run(self, anew: list[str], workers: int = 1) -> None:
        """Tune the rules `anew` from the start, or with none of those, whatever is missing."""
        suite = self.suite
        check_known(f"tuned rule of {suite.name}", anew, suite.tuned)
        tuned = TunedRules.read(suite.tuned_path)
        for rule in anew:
            tuned.once.pop(rule, None)
            tuned.for_each.pop(rule, None)
        rules = anew or suite.tuned
        check_known("rule with ranges", rules, catalogue_of(suite.problem).ranges)
        jobs = [_Job(rule, rule, None) for rule in rules if rule not in tuned.once]
        for job, name in self._results(jobs, workers):
            tuned.once[job.rule] = name
            tuned.write(suite.tuned_path)
        jobs = [
            _Job(rule, tuned.once[rule], part.name)
            for rule in rules
            for part in suite.parts
            if part.name not in tuned.for_each.get(rule, {})
        ]
        for job, name in self._results(jobs, workers):
            tuned.for_each.setdefault(job.rule, {})[str(job.setting)] = name
            tuned.write(suite.tuned_path)

    def _results(self, jobs: list[_Job], workers: int) -> Iterator[tuple[_Job, str]]:
        if workers == 1:
            outcomes = ((job, attempt(self.tune, job)) for job in jobs)
        else:
            outcomes = run_locally(self.tune, {job: job for job in jobs}, workers)
        for job, outcome in outcomes:
            if "error" in outcome:
                raise WorkFailedError(f"{job.rule}, {job.setting or 'once'}: {outcome['error']}")
            (row,) = outcome["rows"]
            print(f"{job.setting or 'once'}: {row['name']}", flush=True)
            yield job, row["name"]

    def tune(self, job: _Job) -> list[dict[str, str]]:
        """Fit one rule, and return its new name as the one row of a worker's job."""
        suite = self.suite
        settings = [
            [task] * max(_LEAST_EPISODES, math.ceil(self.share * part.episodes))
            for part, task in zip(suite.parts, suite.tasks, strict=True)
            if part.name == job.setting or (job.setting is None and not part.held_out)
        ]
        # An argument that a name sets would stay fixed, unless it is given a range.
        stated = catalogue_of(suite.problem).ranges[job.rule]
        ranges = {name: stated[name] for name in split_arguments(job.start)[1]}
        trials = self.trials or max(_LEAST_TRIALS, _TRIALS_PER_ARGUMENT * len(stated))
        name = Tuner(job.start, settings, ranges, episodes=1, trials=trials, seed=0).run()
        return [{"name": str(name)}]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite")
    parser.add_argument("--rules", nargs="+", default=[])
    parser.add_argument("--share", type=float, default=SHARE, help="of as many episodes as it has")
    parser.add_argument("--trials", type=int, help="of each search (6 for each argument)")
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_args()
    try:
        suite = suite_named(given.suite)
        if not isinstance(suite, TransferSuite):
            raise InputError(f"{suite.name} has one setting; femto tune fits a rule to it")
        share = real_number("--share", given.share, 0, 10)
        Tuning(suite, share, given.trials).run(given.rules, given.workers)
    except (InputError, WorkFailedError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
