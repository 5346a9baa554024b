"""The policies that give each arriving file a station."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from baselines.catalogue import TINY_SCENARIO, Algorithms, Catalogue, Ranges
from baselines.episode import CompareOptions
from baselines.policies.protocol import Policy
from baselines.problems.traffic import rules
from baselines.problems.traffic.episode import TrafficEpisode
from baselines.problems.traffic.presentation import TrafficPresentation
from baselines.problems.traffic.reference import TrafficReference
from baselines.problems.traffic.search import BestStations
from femto_gym import Arrivals, InputError
from femto_gym.core.task import Task
from femto_gym.problems.traffic.state import TrafficState
from femto_gym.problems.traffic.task import TrafficTask

_MOST_LISTED = 6


class TrafficCatalogue(Catalogue[TrafficTask]):
    """The catalogue of the traffic env, whose functions map a `TrafficState` to a station."""

    task_type = TrafficTask
    algorithms: ClassVar[Algorithms] = {
        "strongest": rules.strongest,
        "range-expansion": rules.range_expansion,
        "best-share": rules.best_share,
        "alpha": rules.alpha_optimal,
        "least-harm": rules.least_harm,
        "least-delay": rules.least_delay,
        "least-cost": rules.least_cost,
        "best-stations": BestStations,
    }
    ranges: ClassVar[Mapping[str, Ranges]] = {
        "range-expansion": {"bias_db": (-30, 30)},
        "alpha": {"alpha": (-15, 10)},
        "least-harm": {"a": (-1, 2), "b": (-4, 2), "c": (-1, 3)},
        "least-delay": {
            "all_on": (-0.5, 1.5),
            "sharing": (0, 3),
            "harm": (0, 12),
            "spill": (-1, 3),
            "home": (-1, 3),
            "busy": (-3, 3),
            "small": (-3, 5),
        },
        "least-cost": {
            "all_on": (-0.5, 1.5),
            "sharing": (0, 3),
            "harm": (0, 16),
            "spill": (-1, 3),
            "home": (-1, 2),
            "density": (0, 2),
            "busy": (-1, 3),
            "idle": (0, 15),
        },
    }
    reference_type = TrafficReference
    episode_type = TrafficEpisode
    presentation = TrafficPresentation

    def tasks(
        self, problem: type[Task], sources: Sequence[Mapping[str, Any]], settings: dict[str, Any]
    ) -> list[Task]:
        """Build a task for each source, or for each entry of a list of `arrivals`.

        Such a list has an entry for each network, or else all its entries play on the one network.
        """
        if settings.get("reward") is not None:
            raise InputError("reward has no effect on a comparison; give measures instead")
        several = settings.get("arrivals")
        if not isinstance(several, list | tuple):
            return super().tasks(problem, sources, settings)
        if not several or len(sources) not in (1, len(several)):
            raise InputError(f"arrivals has {len(several)} entries for {len(sources)} networks")
        return [
            problem.from_arguments(
                {**sources[index % len(sources)], **settings, "arrivals": arrivals}
            )
            for index, arrivals in enumerate(several)
        ]

    def default_policies(self, tasks: Sequence[TrafficTask]) -> list[str]:
        """Name the rules and the agents. `best-stations` takes too long on large networks."""
        names = [name for name in self.algorithms if name != "best-stations"]
        return [*names, "pretrained-traffic", "pretrained-traffic-2"]

    def pictured_policies(self, task: TrafficTask) -> list[str]:
        return ["strongest", "best-share", "pretrained-traffic"]

    def hindsight(self, policy: Policy) -> str:
        if not isinstance(policy.given, BestStations):
            return ""
        return "needs the later arrivals, which no env shows; it plays in a comparison alone"

    def decision(self, answer: object, state: object) -> int:
        assert isinstance(state, TrafficState)
        unchecked: Any = answer  # numpy's arrays have `__index__`, and most of them refuse it
        try:
            station = operator.index(unchecked)
        except TypeError:
            raise InputError(f"it returned {type(answer).__name__}, not a station") from None
        if not 0 <= station < len(state.allowed) or not state.allowed[station]:
            raise InputError(
                f"it returned station {station} for user {state.user}, who may take only "
                f"{', '.join(map(str, np.flatnonzero(state.allowed)))}"
            )
        return station

    def record(self, task: TrafficTask, options: CompareOptions) -> dict[str, Any]:
        """Return the settings that a report stores, with any function by its name."""
        return {
            name: getattr(value, "__qualname__", type(value).__name__) if callable(value) else value
            for name, value in super().record(task, options).items()
        }

    def details(self, task: TrafficTask, several: bool) -> list[str]:
        """Describe the amount of traffic, and each other setting that is not at its default."""
        settings = self.record(task, CompareOptions())
        default = TrafficTask()
        changed = [
            f"{name} {_short(value)}"
            for name, value in settings.items()
            if name == "load" or (name != "n_files" and value != default.setting(name))
        ]
        if isinstance(task.arrivals, Arrivals):
            return [f"{len(task.arrivals):,} files", *changed]
        return [f"{task.n_files:,} files", *changed] if "n_files" in settings else changed

    def tiny(self, task: TrafficTask) -> Task:
        return TrafficTask(source=TINY_SCENARIO, n_files=4, observation=task.observation)


def _short(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"of {len(value)} numbers" if len(value) > _MOST_LISTED else str(list(value))
    return str(value)
