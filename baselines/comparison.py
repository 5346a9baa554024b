"""Run policies on the same networks, beside each network's optimum."""

import inspect
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from baselines.catalogue import catalogue_of, draw_episode
from baselines.episode import AnyEpisode, CompareOptions
from baselines.own_measures import Measures, mean_of, named_measures
from baselines.policies.adapters import as_policy, labelled
from baselines.policies.protocol import play
from baselines.presentation import PRESENTATIONS
from femto_gym import OFFLINE, InputError, Network, Scenario
from femto_gym.checks import check_known, whole_number
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.objectives import DEFAULT_OBJECTIVE

MAX_EPISODES = 1_000_000
Policies = Iterable[Any] | Mapping[str, Any]


def compare(
    policies: Policies,
    scenario: Scenario | None = None,
    networks: Iterable[Network] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    env: str = OFFLINE,
    order: str = "default",
    csi_error_db: float = 0.0,
    time_limit: float = 10,
    tolerance: float = 0.0,
    objective: str = DEFAULT_OBJECTIVE,
    measures: Measures | None = None,
    traces: Iterable[Sequence[Network]] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Let policies play the same networks, and return a row for each policy and episode.

    docs/comparing.md explains the columns. An error or Ctrl-C on the way carries the table so far,
    as its attribute `finished`.

    Args:
        policies: A list, or a dict by label. Each is a name, an object with `predict`, or a
            function from a Network to a Schedule.
        scenario: What the networks are drawn from; by default, the paper's.
        networks: Given networks, in place of a scenario.
        episodes: How many networks are drawn (100), or how often each given one is played (1).
        seed: The same seed gives the same networks.
        env: "offline", "online", "outage", "mobile", "traffic" or "offsets", or an env's id.
        order: The order of the users' turns: "longest", "given" or "random".
        csi_error_db: The standard deviation of the error on every gain that policies see.
        time_limit: The seconds that `exact` has for each network's optimum.
        tolerance: The gap to its bound at which `exact` may stop.
        objective: What gaps are measured in: "makespan", "mean_wait" or "proportional_fair".
        measures: Functions from a Schedule to a number, each of which adds a column.
        traces: For the mobile env, given traces in place of a scenario.
        progress: It is called with the number of episodes done and the total.
        **settings: The env's other settings, such as the mobile env's `handover_s`.

    Raises:
        InputError: If an argument is unknown or out of range, or a policy cannot be played as it
            was made. A policy's own error passes through, with a note of its episode.
    """
    problem, parameters = problem_named(env), inspect.signature(compare).parameters
    known = [name for each in PROBLEMS.values() for name in each.free_settings()]
    check_known("argument", settings, [*dict.fromkeys(known), *parameters])
    named = {"order": order, "csi_error_db": csi_error_db, "objective": objective}
    settings |= {name: value for name, value in named.items() if value != parameters[name].default}
    tasks = catalogue_of(problem).tasks(problem, _sources(scenario, networks, traces), settings)
    options = CompareOptions(seed, time_limit, tolerance, tuple(settings.keys() & {"order"}))
    if not (policies := labelled(policies)):
        raise InputError("policies is empty")
    return Comparison(policies, tasks, episodes, options, measures).play(progress)


class Comparison:
    """Policies and tasks, checked and ready to play. Its episodes may be played in any order."""

    def __init__(
        self,
        policies: Policies,
        tasks: Sequence[Task],
        passes: int | None,
        options: CompareOptions,
        measures: Measures | None = None,
    ) -> None:
        task, self.tasks, self.options = tasks[0], tasks, options
        if passes is None:
            passes = 100 if isinstance(task.source, Scenario) else 1
        self.episodes = len(tasks) * whole_number("episodes", passes, 1, MAX_EPISODES)
        self._catalogue, self._measures = catalogue_of(task), named_measures(measures, task)
        self._columns = PRESENTATIONS[self._catalogue.task_type.env_id].columns
        self.policies = {
            label: as_policy(label, policy, task, options)
            for label, policy in labelled(policies).items()
        }
        self._warm_up()

    def play(self, progress: Callable[[int, int], object] | None = None) -> pd.DataFrame:
        """The table of all episodes. An error carries the table so far, as `finished`."""
        rows: list[dict[str, Any]] = []
        try:
            for number in range(self.episodes):
                rows += self.rows(number)
                if progress is not None:
                    progress(number + 1, self.episodes)
        except BaseException as error:
            vars(error)["finished"] = self.table(rows)
            raise
        return self.table(rows)

    def episode(self, number: int) -> AnyEpisode:
        return draw_episode(self.tasks[number % len(self.tasks)], self.options, number)

    def rows(self, number: int) -> list[dict[str, Any]]:
        return self.rows_of(self.episode(number))

    def rows_of(self, episode: AnyEpisode) -> list[dict[str, Any]]:
        return [self._row(episode, label) for label in self.policies]

    def _row(self, episode: AnyEpisode, label: str) -> dict[str, Any]:
        rollout = episode.play(label, self.policies[label])
        cells = episode.cells(rollout) | {
            "policy": label,
            "episode": episode.number,
            "seconds": rollout.seconds,
            "hindsight": bool(self._catalogue.hindsight(self.policies[label])),
            "network_id": episode.network_id,
            "env": episode.task.env_id,
        }
        for name, measure in self._measures.items():
            with episode.blaming(f"measure {name}"):
                cells[name] = mean_of(measure, rollout.outcomes())
        return {name: cells[name] for name in (*self._columns, *cells) if name in cells}

    def table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        """The settings ride along for `save_report`, as text, which pandas copies cheaply."""
        table, task, options = pd.DataFrame(rows), self.tasks[0], self.options
        try:
            scenario: Any = task.source.to_dict() if isinstance(task.source, Scenario) else None
        except InputError:  # its channel is a function that has no name to store
            scenario = repr(task.source)
        settings = {
            "seed": options.seed,
            "env": task.env_id,
            **self._catalogue.record(task, options),
        }
        limits = {"time_limit": options.time_limit, "tolerance": options.tolerance}
        table.attrs["settings"] = json.dumps(settings | limits | {"scenario": scenario})
        return table

    def _warm_up(self) -> None:
        """Keep compilation out of the times, and refuse bad arguments before any long work."""
        tiny = draw_episode(self._catalogue.tiny(self.tasks[0]), self.options)
        for policy in self.policies.values():
            if policy.built_in:
                play(policy, tiny.rollout(), tiny.start())
            elif policy.trained_on is not None:
                task = catalogue_of(policy.trained_on).tiny(policy.trained_on)
                rng = tiny.start().rng
                simulator = task.started(task.draw(rng, 1), 1, rng)
                while not simulator.single_view()[2]:
                    simulator.step(0)
                simulator.outcomes(np.arange(1))


def _sources(
    scenario: Scenario | None,
    networks: Iterable[Network] | None,
    traces: Iterable[Sequence[Network]] | None,
) -> list[dict[str, Any]]:
    if traces is not None and (scenario is not None or networks is not None):
        raise InputError("give traces without scenario and networks")
    if scenario is not None and networks is not None:
        raise InputError("give scenario or networks, not both")
    if not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario must be a Scenario, not {scenario!r}")
    if traces is None and networks is None:
        return [{"scenario": scenario or Scenario()}]
    name, given = ("network", networks) if traces is None else ("trace", traces)
    each = [given] if isinstance(given, Network | str) else given
    if not (sources := [{name: source} for source in each]):  # type: ignore[union-attr]
        raise InputError(f"{name}s is empty")
    return sources
