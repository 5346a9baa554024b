"""A network with its files, the bound on their delay, and the row of a policy."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from baselines.episode import CompareOptions, Episode, SimulatorRollout
from baselines.problems.traffic import rules
from baselines.problems.traffic.presentation import TrafficPresentation
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from baselines.reports.quantities import quantiles_text
from femto_gym import InputError, Scenario
from femto_gym.arrays import Floats
from femto_gym.core.simulator import single_info
from femto_gym.core.task import Task
from femto_gym.problems.traffic import rates
from femto_gym.problems.traffic.task import TrafficTask


class TrafficRollout(SimulatorRollout):
    def outcomes(self) -> list[Any]:
        return [self.simulator.downloads(0)]


class TrafficEpisode(Episode):
    task_type, presentation, versus = TrafficTask, TrafficPresentation, "strongest"
    algorithms = {  # noqa: RUF012
        "strongest": rules.strongest,
        "range-expansion": rules.range_expansion,
        "best-share": rules.best_share,
        "alpha": rules.alpha_optimal,
        "least-harm": rules.least_harm,
        "least-delay": rules.least_delay,
    }

    @classmethod
    def tasks(
        cls, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """A list of arrivals has an entry for each network, or else all are played on the one."""
        if not isinstance(several := settings.get("arrivals"), list | tuple):
            return super().tasks(problem, sources, settings)
        if not several or len(sources) not in (1, len(several)):
            raise InputError(f"arrivals has {len(several)} entries for {len(sources)} networks")
        return [
            problem.from_arguments(
                {**sources[index % len(sources)], **settings, "arrivals": arrivals}
            )
            for index, arrivals in enumerate(several)
        ]

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        return [*cls.algorithms, "pretrained-traffic"]

    @classmethod
    def pictured_policies(cls, task: Any) -> list[str]:
        return ["strongest", "best-share", "pretrained-traffic"]

    @classmethod
    def details(cls, task: Any, several: bool) -> list[str]:
        """The amount of traffic, and whatever else is not the default."""
        given, default = task.arguments(), vars(TrafficTask)
        names = [
            name for name in cls.record(task, CompareOptions()) if given[name] != default[name]
        ]
        others = [f"{name} {given[name]}" for name in names if name != "n_files"]
        return [f"{task.n_steps:,} files", *others]

    @classmethod
    def tiny(cls, task: Any) -> Task:
        small = Scenario(n_users=4, n_stations=2)
        return replace(task, source=small, n_files=4, arrivals=None)  # type: ignore[no-any-return]

    @classmethod
    def bounds(cls, task: Any, data: Any, seconds: float) -> Floats:
        """The mean delay with no queue and no interference."""
        best = rates.link_rates(data.networks, rates.snr(data.networks), task.rate).max(axis=1)
        delays = np.minimum(data.bits / np.take_along_axis(best, data.users, axis=1), task.drop_s)
        return np.asarray(
            delays.mean(axis=1, where=np.arange(delays.shape[1]) < data.counts[:, None])
        )

    @staticmethod
    def decision(answer: Any, state: Any) -> int:
        try:
            station = operator.index(answer)
        except TypeError:
            raise InputError(f"it returned {type(answer).__name__}, not a station") from None
        if not 0 <= station < len(state.allowed) or not state.allowed[station]:
            raise InputError(
                f"it returned station {station} for user {state.user}, who may take only "
                f"{', '.join(map(str, np.flatnonzero(state.allowed)))}"
            )
        return station

    def rollout(self) -> TrafficRollout:
        return TrafficRollout(self.task, self.data)

    def cells(self, rollout: Any) -> dict[str, Any]:
        (downloads,), outcome = rollout.outcomes(), rollout.simulator.outcomes(np.arange(1))
        gap = self.gap(self.task, outcome["mean_delay"].item(), self.reference["lower_bound"])
        own = {"gap": gap, "throughput_quantiles": quantiles_text(downloads.throughputs)}
        return single_info(outcome) | own | self.reference

    @cached_property
    def reference(self) -> dict[str, Any]:
        """With `strongest`'s delay, so that a table has its ratios whichever policies it holds."""
        simulator = self.rollout().simulator
        while (state := simulator.decision_state(0)) is not None:
            simulator.step(rules.strongest(state))
        return super().reference | {"strongest_delay": simulator.values().item()}

    def _identity(self) -> list[Any]:
        """New files on a given network are a new sample, and the same files are not."""
        networks, *files = self.data
        return [networks.service_times, networks.received_dbm, *files]

    def picture(self, rollouts: Mapping[str, Any], kind: str) -> bytes:
        from baselines.problems.traffic.pictures import Queueing  # matplotlib is slow to load

        runs = {label: rollout.outcomes()[0] for label, rollout in rollouts.items()}
        queueing = Queueing(runs, self.task.interference == "full")
        if kind == "gif":
            return queueing.animation()
        return figure_bytes(queueing.picture(), kind, PICTURE_DPI)
