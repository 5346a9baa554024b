"""A network, its optimum, and the row of a policy's schedule on it."""

import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, groupby
from statistics import fmean
from typing import Any, ClassVar

import numpy as np

from baselines.algorithms.exact import ExactSchedule, exact
from baselines.episode import CompareOptions, Episode
from baselines.policies.protocol import ModelEnv, Policy, Rollout
from baselines.problems.offline.presentation import NetworkPresentation
from baselines.registry import ALGORITHMS
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from baselines.reports.quantities import quantiles_text
from femto_gym import OFFLINE, ONLINE, InputError, Network, Scenario, Schedule
from femto_gym.arrays import Floats, Ints
from femto_gym.association.measures import bound_of, geometric_mean
from femto_gym.association.order import play_order
from femto_gym.core.task import Task
from femto_gym.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from femto_gym.problems.offline.simulator import Networks
from femto_gym.problems.offline.task import DEFAULT_ORDER, OfflineTask
from femto_gym.support.streams import Purpose, stream

_NEEDS = {"range-expansion": "received_dbm", "a3": "received_dbm", "selfish-gain": "transmit_dbm"}
_MOST_LINKS_TO_SEARCH = 2_000  # by default; a beam on a city takes longer than all else together


class NetworkRollout(Rollout):
    """A decision is each user's station in the network as it is reported."""

    def __init__(self, task: Any, networks: Networks) -> None:
        self.task = task
        self.schedules: list[Schedule] = []  # on the true network
        self._show(networks)

    def state(self) -> Network | None:
        return self.seen

    def apply(self, decision: Ints) -> None:
        self.schedules.append(Schedule(self.network, decision))
        self.seen: Network | None = None

    def outcomes(self) -> list[Any]:
        return self.schedules

    def env_for_model(self, trained_on: Any) -> ModelEnv:
        """Any outage has happened already."""
        arguments = {"network": self.network, "csi_error_db": self.task.csi_error_db}
        env_id = ONLINE if trained_on.online else OFFLINE
        return ModelEnv(env_id, arguments, self._networks, self.network.service_times.shape)

    def _show(self, networks: Networks) -> None:
        true, reported = self._networks = networks
        self.network = true.network(0)
        self.seen = self.network if reported is true else reported.network(0)


class NetworkEpisode(Episode):
    """Each measure is the mean over a rollout's schedules: here one, and one a frame in a trace."""

    task_type, presentation, has_planners = OfflineTask, NetworkPresentation, True
    algorithms: ClassVar[Mapping[str, Any]] = ALGORITHMS
    versus = "sf"
    plays_models_of: ClassVar[tuple[str, ...]] = ("offline", "online", "outage")

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        ways = ["", *[":search=64"] * all(t.n_links <= _MOST_LINKS_TO_SEARCH for t in tasks)]
        agents = [agent + way for agent in ("pretrained", "pretrained-2") for way in ways]
        return applicable([*ALGORITHMS, *agents], tasks)

    @classmethod
    def pictured_policies(cls, task: Any) -> list[str]:
        return ["selfish", cls.versus, "exact"]

    @classmethod
    def settings(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        limits = {"time_limit": options.time_limit, "tolerance": options.tolerance}
        return limits | {"objective": task.objective, "order": task.order}

    @classmethod
    def record(cls, task: Any, options: CompareOptions) -> dict[str, Any]:
        order = task.order if options.fixed else DEFAULT_ORDER
        stored = {"order": order, "csi_error_db": float(task.csi_error_db)}
        limits = {"time_limit": options.time_limit, "tolerance": options.tolerance}
        return stored | limits | {"objective": task.objective, "motion": {}}

    @classmethod
    def details(cls, task: Any, several: bool) -> list[str]:
        error = [f"{task.csi_error_db:g} dB of channel error"] * bool(task.csi_error_db)
        return error + [f"objective {task.objective}"] * (task.objective != DEFAULT_OBJECTIVE)

    @classmethod
    def tiny(cls, task: Any) -> Task:
        settings = {name: task.setting(name) for name in task.model_settings}
        return cls.task_type(source=Scenario(n_users=4, n_stations=2), **settings)

    @classmethod
    def bounds(cls, task: Any, data: Any, seconds: float) -> Floats:
        frames, aim = cls._true_frames(data), OBJECTIVES[task.objective]

        def bound(row: int) -> float:
            optima = (exact(f.network(row), seconds / len(frames), 0.0, aim.name) for f in frames)
            return float(np.mean([getattr(optimum, aim.bound_name) for optimum in optima]))

        return np.array([bound(row) for row in range(len(frames[0]))])

    @staticmethod
    def _true_frames(data: Any) -> list[Any]:
        return [data[0]]

    @classmethod
    def gap(cls, task: Any, values: Any, bounds: Any) -> Any:
        return OBJECTIVES[task.objective].gap(values, bounds)

    @staticmethod
    def decision(answer: Any, state: Any) -> Ints:
        if not isinstance(answer, Schedule):
            raise InputError(f"it returned {type(answer).__name__}, not a Schedule")
        return answer.assignment

    def rollout(self) -> NetworkRollout:
        return NetworkRollout(self.task, self.data)

    @cached_property
    def networks(self) -> list[Network]:
        """The true ones, without any cost of handovers."""
        return [frame.network(0) for frame in self._true_frames(self.data)]

    @cached_property
    def optima(self) -> list[ExactSchedule]:
        options, started = self.options, time.perf_counter()
        limits = (options.time_limit, options.tolerance, self.task.objective)
        optima = [exact(network, *limits) for network in self.networks]
        self._optima_seconds = time.perf_counter() - started
        return optima

    def _play(self, policy: Policy) -> Rollout:
        if policy.built_in != "exact" or not self._is_seen_as_it_is():
            return super()._play(policy)
        rollout = self.rollout()
        rollout.schedules, rollout.seconds = [*self.optima], self._optima_seconds
        return rollout

    def _is_seen_as_it_is(self) -> bool:
        return not self.task.csi_error_db

    def measured(self, rollout: NetworkRollout) -> dict[str, Any]:
        """The columns that need no optimum."""
        schedules = rollout.schedules
        order = stream(Purpose.SERVICE_ORDER, self.options.seed, self.number)
        shuffled = [Schedule(each.network, each.assignment, "random", order) for each in schedules]
        means = {name: _mean(schedules, name) for name in ("makespan", "mean_wait", "fairness")}
        means["seconds"] = rollout.seconds
        return means | {"random_order_wait": _mean(shuffled, "mean_wait")}

    def cells(self, rollout: Any) -> dict[str, Any]:
        aim = OBJECTIVES[self.task.objective]
        cells = self.measured(rollout) | _rates(rollout.schedules)
        if aim.measure not in cells:
            cells[aim.measure] = _mean(rollout.schedules, aim.measure)
        gap = aim.gap(cells[aim.measure], self.reference[aim.bound_name])
        return cells | {"gap": 0.0 if abs(gap) < 1e-12 else gap} | self.reference

    @cached_property
    def reference(self) -> dict[str, Any]:
        aim, optima = OBJECTIVES[self.task.objective], self.optima
        longest = fmean(each.best_times.max() for each in self.networks)
        makespan = _mean(optima, "makespan")
        return {
            "lower_bound": _mean(optima, "lower_bound"),
            "upper_bound": _mean(optima, "upper_bound"),
            "proven": all(each.proven for each in optima),
            "objective": aim.name,
            "set_by_one_user": aim.name == "makespan" and longest >= 0.75 * makespan,
        }

    def _identity(self) -> list[Any]:
        """Outages and channel errors on a given network leave it one network."""
        given = isinstance(self.task.source, Network)
        return [each.service_times for each in ([self.task.source] if given else self.networks)]

    def picture(self, rollouts: Mapping[str, Any], kind: str) -> bytes:
        from baselines.problems.offline import pictures  # matplotlib is slow to load

        schedules = {label: run[0] for label, run in runs(rollouts).items()}
        (bound,) = self.chart_bounds()
        measure = OBJECTIVES[self.task.objective].measure
        if kind != "gif":
            return figure_bytes(pictures.picture(schedules, bound, measure), kind, PICTURE_DPI)
        times, staying = self.data[1].service_times, self.networks[0].staying
        users = play_order(self.task.order, times, None, self.start().rng)[0]
        turns = users if staying is None else users[~staying[users]]
        return pictures.animation(schedules, bound, turns, self.task.online, measure)

    def chart_bounds(self) -> list[float]:
        """A chart's dashed line is always a bound on the makespan."""
        if OBJECTIVES[self.task.objective].measure == "makespan":
            return [optimum.lower_bound for optimum in self.optima]
        return [bound_of(each.best_times, each.n_stations) for each in self.networks]


def applicable(names: Iterable[str], tasks: Sequence[Task]) -> list[str]:
    """The policies that need nothing which a given network lacks."""
    given = [task.source for task in tasks if isinstance(task.source, Network)]
    lacking = {name for name in _NEEDS for each in given if getattr(each, _NEEDS[name]) is None}
    return [name for name in names if name not in lacking]


def runs(rollouts: Mapping[str, NetworkRollout]) -> dict[str, list[Schedule]]:
    """Their schedules, under labels that say where `exact` has no proof."""
    labelled = {}
    for label, rollout in rollouts.items():
        proven = all(getattr(schedule, "proven", True) for schedule in rollout.schedules)
        labelled[label if proven else f"{label} (not proven)"] = rollout.schedules
    return labelled


def _mean(schedules: Iterable[Schedule], attribute: str) -> float:
    return fmean(getattr(schedule, attribute) for schedule in schedules)


def _rates(schedules: list[Schedule]) -> dict[str, Any]:
    by_size = groupby(sorted((schedule.rates for schedule in schedules), key=len), len)
    tables = [np.array(list(rates)) for _, rates in by_size]
    return {
        "geometric_mean_rate": fmean(chain(*map(geometric_mean, tables))),
        "fifth_percentile_rate": fmean(chain(*(np.percentile(each, 5, axis=1) for each in tables))),
        "total_rate": fmean(chain(*(each.sum(axis=1) for each in tables))),
        "rate_quantiles": quantiles_text(np.concatenate(tables, axis=None)),
    }
