"""Run policies on the same networks, beside each network's optimum."""

import inspect
import json
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from baselines.catalogue import catalogue_of, draw_episode
from baselines.episode import AnyEpisode, CompareOptions
from baselines.own_measures import Measures, mean_of, named_measures
from baselines.policies.adapters import as_policy, labelled
from baselines.policies.protocol import play
from baselines.policies.trained_settings import outside_training
from baselines.presentation import PRESENTATIONS
from baselines.reference import Row
from femto_gym import OFFLINE, InputError, Network, Scenario
from femto_gym.checks import check_known, whole_number
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.scenario import SCENARIO_SETTINGS

MAX_EPISODES = 1_000_000
Policies = Iterable[object] | Mapping[str, object]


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
    **settings: object,
) -> pd.DataFrame:
    """Let policies play the same networks, and return a row for each policy and episode.

    docs/comparing.md explains the columns. An error or Ctrl-C on the way carries the table so far,
    as its attribute `finished`.

    Args:
        policies: A list, or a dict by label. Each is an object with `predict`, a function from a
            Network to a Schedule, or a name as on the command line: a baseline's, a shipped
            agent's, a run's folder or "module:name", perhaps with arguments ("greedy:gamma=3").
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
        progress: A function that is called with the number of episodes done and the total.
        **settings: Other arguments of `gym.make`, such as `preset` or `handover_s`.

    Raises:
        InputError: If an argument is unknown or out of range, or a policy cannot be played as it
            was made. A policy's own error passes through, with a note of its episode.
    """
    problem = problem_named(env)
    parameters = inspect.signature(compare).parameters
    known = [name for each in PROBLEMS.values() for name in each.free_settings()]
    known += ["observation", *SCENARIO_SETTINGS, *parameters]
    check_known("argument", settings, dict.fromkeys(known))
    named = {"order": order, "csi_error_db": csi_error_db, "objective": objective}
    settings |= {name: value for name, value in named.items() if value != parameters[name].default}
    if not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario must be a Scenario, not {scenario!r}")
    sources = {"scenario": scenario, "networks": networks, "traces": traces}
    tasks = tasks_from(problem, sources | settings)
    for_models = ("order", "observation", *problem.action_settings)
    fixed = tuple(name for name in for_models if name in settings)
    options = CompareOptions(seed, time_limit, tolerance, fixed)
    by_label = labelled(policies)
    if not by_label:
        raise InputError("policies is empty")
    comparison = Comparison(by_label, tasks, episodes, options, measures)
    if "observation" in settings and all(each.built_in for each in comparison.policies.values()):
        warnings.warn("observation has no effect here: no built-in rule reads it", stacklevel=2)
    return comparison.play(progress)


class Comparison:
    """Policies and tasks, checked and ready to play. The episodes may be played in any order.

    Args:
        policies: Whatever `compare` takes.
        tasks: Tasks of one problem, which differ in their networks. The episodes take them in turn.
        passes: How often each task is played: by default 100 times if it draws networks, else once.
        options: The seed and the limits.
        measures: The user's own measures.
    """

    def __init__(
        self,
        policies: Policies,
        tasks: Sequence[Task],
        passes: int | None,
        options: CompareOptions,
        measures: Measures | None = None,
    ) -> None:
        task = tasks[0]
        if passes is None:
            passes = 100 if isinstance(task.source, Scenario) else 1
        self.tasks = tasks
        self.options = options
        self.episodes = len(tasks) * whole_number("episodes", passes, 1, MAX_EPISODES)
        self._catalogue = catalogue_of(task)
        self._measures = named_measures(measures, task)
        self._columns = PRESENTATIONS[self._catalogue.task_type.env_id].columns
        self.policies = {
            label: as_policy(label, policy, task, options)
            for label, policy in labelled(policies).items()
        }
        self._outside: dict[tuple[str, int], str] = {}  # by a policy's label and a task's id
        self._warm_up()

    def play(self, progress: Callable[[int, int], object] | None = None) -> pd.DataFrame:
        """Play every episode, and return the table. An error carries any rows as `finished`."""
        rows: list[Row] = []
        try:
            for number in range(self.episodes):
                rows += self.rows(number)
                if progress is not None:
                    progress(number + 1, self.episodes)
        except BaseException as error:
            error.__dict__["finished"] = self.table(rows)
            raise
        return self.table(rows)

    def episode(self, number: int) -> AnyEpisode:
        """Draw the episode with this number."""
        return draw_episode(self.tasks[number % len(self.tasks)], self.options, number)

    def rows(self, number: int) -> list[Row]:
        """Play the episode with this number, and return a row for each policy."""
        return self.rows_of(self.episode(number))

    def rows_of(self, episode: AnyEpisode) -> list[Row]:
        """Play an episode that is already drawn, and return a row for each policy."""
        return [self._row(episode, label) for label in self.policies]

    def _row(self, episode: AnyEpisode, label: str) -> Row:
        policy = self.policies[label]
        rollout = episode.play(label, policy)
        cells = episode.cells(rollout) | {
            "policy": label,
            "episode": episode.number,
            "seconds": rollout.seconds,
            "hindsight": bool(self._catalogue.hindsight(policy)),
            "network_id": episode.network_id,
            "env": episode.task.env_id,
            "replaced_actions": rollout.replaced_share(),
            "outside_training": self._outside_training(label, episode.task),
        }
        for name, measure in self._measures.items():
            with episode.blaming(f"measure {name}"):
                cells[name] = mean_of(measure, rollout.outcomes())
        return {name: cells[name] for name in (*self._columns, *cells) if name in cells}

    def _outside_training(self, label: str, task: Task) -> str:
        key = (label, id(task))  # `tasks` keeps each alive, and hashing a network would be slow
        if key not in self._outside:
            self._outside[key] = outside_training(self.policies[label], task)
        return self._outside[key]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make a table of the rows, with the comparison's settings in `attrs` for `save_report`.

        The settings are JSON text, which pandas copies cheaply.
        """
        task, options = self.tasks[0], self.options
        settings = {
            "seed": options.seed,
            "env": task.env_id,
            **self._catalogue.record(task, options),
            "time_limit": options.time_limit,
            "tolerance": options.tolerance,
            "scenario": _scenario_record(task),
        }
        table = pd.DataFrame(rows)
        table.attrs["settings"] = json.dumps(settings)
        return table

    def _warm_up(self) -> None:
        """Keep compilation out of the times, and refuse bad arguments before any long work."""
        tiny = draw_episode(self._catalogue.tiny(self.tasks[0]), self.options)
        for policy in self.policies.values():
            if policy.built_in:
                play(policy, tiny.rollout(), tiny.start())
            elif policy.trained_on is not None:
                _compile_env(policy.trained_on, tiny.start().rng)


def _compile_env(trained_on: Task, rng: np.random.Generator) -> None:
    """Step a tiny episode of a model's env, without the model, which may fit one size alone."""
    task = catalogue_of(trained_on).tiny(trained_on)
    simulator = task.started(task.draw(rng, 1), 1, rng)
    action = task.action_kind.placeholder(task.source.n_stations)
    while not simulator.single_view()[2]:
        simulator.step(action)
    simulator.outcomes(np.arange(1))


def _scenario_record(task: Task) -> object:
    if not isinstance(task.source, Scenario):
        return None
    try:
        return task.source.to_dict()
    except InputError:  # its channel is a function that has no name to store
        return repr(task.source)


def tasks_from(problem: type[Task], arguments: Mapping[str, object]) -> list[Task]:
    """Build a task for each of the "networks" or "traces" in `arguments`, or else a single one.

    The other arguments are those of `gym.make`.
    """
    settings = dict(arguments)
    scenario, networks, traces = (
        settings.pop(name, None) for name in ("scenario", "networks", "traces")
    )
    if traces is not None and (scenario is not None or networks is not None):
        raise InputError("give traces without scenario and networks")
    if scenario is not None and networks is not None:
        raise InputError("give scenario or networks, not both")
    if traces is not None:
        sources = _given_sources("trace", traces)
    elif networks is not None:
        sources = _given_sources("network", networks)
    else:
        sources = [{} if scenario is None else {"scenario": scenario}]
    return catalogue_of(problem).tasks(problem, sources, settings)


def _given_sources(name: str, given: object) -> list[dict[str, object]]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    sources: list[dict[str, object]] = [{name: source} for source in several]
    if not sources:
        raise InputError(f"{name}s is empty")
    return sources
