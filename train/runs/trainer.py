"""Train in intervals. After each: validate, keep the best agent, and write a checkpoint."""

import copy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import agents.learners  # isort: skip  # first, as it says what to install if torch is missing
import pandas as pd
import torch
from torch.utils.tensorboard import SummaryWriter

from agents.learners import LEARNERS
from agents.learners.base import Plan, under, with_prefix
from agents.modules import one_thread
from agents.storage import save
from agents.tensor_file import read_tensors, write_tensors
from baselines.reports.results_file import write_results
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task
from femto_gym.support.streams import Purpose, stream
from femto_gym.support.text import naming
from train.runs.folder import CHECKPOINT, PROGRESS, opened
from train.runs.settings import RunSettings
from train.runs.validation import Validation

Record = dict[str, Any]
"""One validation: steps, seconds and validation_gap."""


def run_training(
    settings: RunSettings,
    folder: Path,
    *,
    resume: bool = False,
    wait: bool = False,
    command: str = "",
    report: Callable[[Record], object] = lambda _: None,
) -> Record:
    """Returns the record of the best checkpoint, which is the agent that the folder holds."""
    tasks = settings.tasks()  # refuses bad settings before the folder is made
    start = None if (folder / CHECKPOINT).exists() else _first_agent(settings)
    with (
        opened(folder, settings, resume, command, wait),
        one_thread(),
        torch.random.fork_rng(devices=[]),
    ):
        run = _Run(settings, tasks, folder, start)
        steps = run.history[-1]["steps"]
        # Events past the last checkpoint are from work that was lost.
        with SummaryWriter(str(folder / "tensorboard"), purge_step=steps) as board:
            while True:
                last = run.history[-1]
                run.publish()
                board.add_scalar("validation/gap", last["validation_gap"], last["steps"])
                board.flush()
                report(last)
                if last["steps"] >= settings.steps:
                    return run.best_record
                run.train_one_interval()


def _first_agent(settings: RunSettings) -> agents.Agent | None:
    """The one to `start_from`. Its features must be the first of this run's."""
    if settings.start_from is None:
        return None
    agent = agents.load(settings.start_from)
    if agent.policy.architecture.kind != settings.architecture:
        raise InputError(
            f"{settings.algo} trains another kind of network than {settings.start_from}"
        )
    for name in ("width", "depth"):
        if (theirs := getattr(agent.policy_network, name)) != getattr(settings, name):
            raise InputError(f"{name} must be {theirs} to start from {settings.start_from}")
    problem = problem_named(agent.env_id)
    known = {
        name: value
        for name, value in agent.way_of_playing().items()
        if name in problem.model_settings
    }
    names = problem.from_arguments(known).feature_names
    if settings.tasks()[0].feature_names[: len(names)] != names:
        raise InputError(f"{settings.start_from} sees another objective or env than this run")
    return agent


class _Run:
    def __init__(
        self,
        settings: RunSettings,
        tasks: tuple[Task, ...],
        folder: Path,
        start: agents.Agent | None,
    ) -> None:
        self._settings, self._folder, self._tasks = settings, folder, tasks
        torch.manual_seed(settings.seed)
        sizes = (max(1, settings.steps), settings.width, settings.depth, settings.learning_rate)
        plan = Plan(settings.algo, self._tasks, *sizes)
        self._learner = LEARNERS[settings.algo](plan)
        self._best = copy.deepcopy(self._learner.network)
        self.history: list[Record] = []
        if (folder / CHECKPOINT).exists():
            self._restore()
        else:
            self._set_first_weights(plan, start)
            self._validation = Validation(self._tasks)
            self._record(steps=0, seconds=0.0)

    @property
    def best_record(self) -> Record:
        return min(self.history, key=lambda record: record["validation_gap"])

    def train_one_interval(self) -> None:
        settings, last, started = self._settings, self.history[-1], time.perf_counter()
        rng = stream(Purpose.TRAINING, settings.seed, len(self.history))
        torch.manual_seed(int(rng.integers(2**63)))
        every = settings.checkpoint_every
        until = min(settings.steps, (last["steps"] // every + 1) * every)
        steps = self._learner.learn(last["steps"], until, rng)
        if not all(weights.isfinite().all() for weights in self._learner.network.parameters()):
            raise InputError(f"training diverged before step {steps:,}; try a lower learning_rate")
        self._record(steps, last["seconds"] + time.perf_counter() - started)

    def publish(self) -> None:
        """Everything here follows from the checkpoint, so a resumed run can write it again."""
        agent = agents.Agent.from_training(self._best, self._tasks)
        save(agent, self._folder, steps=self.best_record["steps"])
        write_results(pd.DataFrame(self.history), self._folder / PROGRESS)

    def _set_first_weights(self, plan: Plan, start: agents.Agent | None) -> None:
        network = self._learner.network
        if start is not None:
            network.start_from(start.policy_network)
        elif plan.many_stations:
            network.prefer_fast_links()

    def _record(self, steps: int, seconds: float) -> None:
        gap = self._validation.gap(self._learner.network)
        self.history.append({"steps": steps, "seconds": round(seconds, 1), "validation_gap": gap})
        if self.best_record is self.history[-1]:
            self._best.load_state_dict(self._learner.network.state_dict())
        tensors = with_prefix("learner", self._learner.state())
        tensors |= with_prefix("best", self._best.state_dict())
        tensors["bounds"] = torch.from_numpy(self._validation.bounds)
        note = {"history": self.history, "settings": self._settings.to_dict()}
        write_tensors(self._folder / CHECKPOINT, "checkpoint", tensors, note)

    def _restore(self) -> None:
        with naming(self._folder / CHECKPOINT) as path:
            arrays, note = read_tensors(path, "checkpoint")
            if self._settings.difference(RunSettings.from_dict(note["settings"])) is not None:
                raise InputError("it belongs to a run with other settings")
        tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
        self._learner.restore(under("learner", tensors))
        self._best.load_state_dict(under("best", tensors))
        self._validation = Validation(self._tasks, arrays["bounds"])
        self.history = note["history"]
