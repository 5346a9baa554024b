"""The policies for one network."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from baselines.catalogue import TINY_SCENARIO, Algorithms, Catalogue, Ranges
from baselines.episode import AnyEpisode, CompareOptions
from baselines.problems.offline.episode import NetworkEpisode, ObjectiveTaskT
from baselines.problems.offline.presentation import NetworkPresentation
from baselines.problems.offline.reference import NetworkReference
from baselines.reference import Reference
from baselines.registry import ALGORITHMS
from femto_gym import InputError, Network, Schedule
from femto_gym.core.task import Task
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.problems.offline.objective_task import DEFAULT_ORDER
from femto_gym.problems.offline.task import OfflineTask

# The field of a network that each of these policies reads, and that a given network may lack.
_NEEDS = {"range-expansion": "received_dbm", "a3": "received_dbm", "selfish-gain": "transmit_dbm"}
_MOST_LINKS_TO_SEARCH = 2_000  # by default; a beam on a city takes longer than all else together


class NetworkCatalogue(Catalogue[ObjectiveTaskT]):
    """The catalogue of the offline env, and of the outage env, which derives from it."""

    task_type: ClassVar[type[Task]] = OfflineTask
    algorithms: ClassVar[Algorithms] = ALGORITHMS
    ranges: ClassVar[Mapping[str, Ranges]] = {
        "rounding": {"rho": (1, 20)},
        "greedy": {"gamma": (1, 20)},
        "potential": {"scale": (0.1, 10)},
        "range-expansion": {"bias_db": (-20, 30)},
        "pricing": {"step": (0.01, 2)},  # more rounds only cost more time
    }
    reference_type: ClassVar[type[Reference[Any, Any]]] = NetworkReference
    episode_type: ClassVar[type[AnyEpisode]] = NetworkEpisode
    presentation = NetworkPresentation
    plays_models_of: ClassVar[tuple[str, ...]] = ("offline", "online", "outage")
    has_planners = True

    def default_policies(self, tasks: Sequence[ObjectiveTaskT]) -> list[str]:
        names = list(ALGORITHMS)
        for agent in ("pretrained", "pretrained-2"):
            names.append(agent)
            if all(task.n_links <= _MOST_LINKS_TO_SEARCH for task in tasks):
                names.append(f"{agent}:search=64")
        return applicable(names, tasks)

    def pictured_policies(self, task: ObjectiveTaskT) -> list[str]:
        return ["selfish", self.presentation.versus, "exact"]

    def settings(self, task: ObjectiveTaskT, options: CompareOptions) -> dict[str, Any]:
        return {
            "time_limit": options.time_limit,
            "tolerance": options.tolerance,
            "objective": task.objective,
            "order": task.setting("order"),
        }

    def decision(self, answer: object, state: object) -> object:
        if not isinstance(answer, Schedule):
            raise InputError(f"it returned {type(answer).__name__}, not a Schedule")
        return answer.assignment

    def record(self, task: ObjectiveTaskT, options: CompareOptions) -> dict[str, Any]:
        return {
            "order": task.setting("order") if "order" in options.fixed else DEFAULT_ORDER,
            "csi_error_db": float(task.csi_error_db),
            "time_limit": options.time_limit,
            "tolerance": options.tolerance,
            "objective": task.objective,
            "motion": {},
        }

    def details(self, task: ObjectiveTaskT, several: bool) -> list[str]:
        phrases = []
        if task.csi_error_db:
            phrases.append(f"{task.csi_error_db:g} dB of channel error")
        if task.objective != DEFAULT_OBJECTIVE:
            phrases.append(f"objective {task.objective}")
        return phrases

    def tiny(self, task: ObjectiveTaskT) -> Task:
        settings = {name: task.setting(name) for name in task.model_settings}
        return self.task_type(source=TINY_SCENARIO, **settings)


def applicable(names: Iterable[str], tasks: Sequence[Task]) -> list[str]:
    """Leave out of `names` the policies that need a field which some given network lacks."""
    networks = [task.source for task in tasks if isinstance(task.source, Network)]
    unplayable = {
        name
        for name, field in _NEEDS.items()
        if any(getattr(network, field) is None for network in networks)
    }
    return [name for name in names if name not in unplayable]
