"""Train in intervals. After each: validate, keep the best agent, and write a checkpoint."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import agents.learners  # noqa: F401  # isort: skip  # first, as it says what to install
import numpy as np
import pandas as pd
import torch
from torch.utils.tensorboard import SummaryWriter

from agents.agent import Agent
from agents.architecture import Weights
from agents.learners import LEARNERS
from agents.learners.base import TrainingPlan, under, with_prefix
from agents.modules import one_thread
from agents.own.checks import check_model
from agents.policy import PlayableNetwork
from agents.runs.devices import checked_device
from agents.runs.first_weights import first_agent
from agents.runs.folder import CHECKPOINT, PROGRESS, opened
from agents.runs.settings import RunSettings
from agents.runs.validation import Validation, best_of
from agents.storage import save
from agents.tensor_file import read_tensors, write_tensors
from baselines.reports.results_file import write_results
from femto_gym import InputError
from femto_gym.arrays import Floats
from femto_gym.support.streams import Purpose, stream
from femto_gym.support.text import naming

Record = dict[str, Any]
"""One validation: "steps", "seconds", and the scores that `Validation.scores` explains."""


def run_training(
    settings: RunSettings,
    folder: Path,
    *,
    resume: bool = False,
    wait: bool = False,
    device: str = "cpu",
    command: str = "",
    report: Callable[[Record], object] = lambda _: None,
) -> Record:
    """Train an agent in `folder`, and return the record of its best checkpoint. Nothing is printed.

    Args:
        settings: What to train.
        folder: The run's folder, which holds the best agent after each validation.
        resume: Whether to go on with a run that the folder holds, rather than refuse it.
        wait: Whether to wait for another process that trains in the folder, rather than refuse.
        device: Where to train, as `checked_device` takes it. A run may resume on another.
        command: What started the run, for its record.
        report: A function that is called with the record of each validation.
    """
    # These refuse bad settings before the folder is made.
    plan = _plan(settings, device)
    validated = [task for task, _ in settings.validation_sets() or ()]
    if settings.model is not None:
        with one_thread(), _own_random_numbers():
            check_model(
                plan.architecture(),
                [*plan.tasks, *validated],
                needs_gradient=settings.algo != "es",
                is_new=settings.start_from is None and not (folder / CHECKPOINT).exists(),
            )
    start = None if (folder / CHECKPOINT).exists() else first_agent(settings)
    with (
        opened(folder, settings, resume, command, wait),
        one_thread(),
        _own_random_numbers(),
    ):
        run = _Run(settings, plan, folder, start)
        steps = run.history[-1]["steps"]
        # Events past the last checkpoint are from work that was lost.
        with SummaryWriter(str(folder / "tensorboard"), purge_step=steps) as board:
            while True:
                last = run.history[-1]
                run.publish()
                for key, score in last.items():
                    if key.startswith("validation_"):
                        board.add_scalar(key.replace("_", "/", 1), score, last["steps"])
                board.flush()
                report(last)
                if last["steps"] >= settings.steps:
                    return run.best_record
                run.train_one_interval()


def _plan(settings: RunSettings, device: str) -> TrainingPlan:
    return TrainingPlan(
        algo=settings.algo,
        tasks=settings.tasks(),
        steps=max(1, settings.steps),
        width=settings.width,
        depth=settings.depth,
        learning_rate=settings.learning_rate,
        model=settings.model,
        device=checked_device(device, settings.algo),
    )


@contextmanager
def _own_random_numbers() -> Iterator[None]:
    """Leave the caller's global generators as they were, though training seeds them."""
    of_python, of_numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)  # noqa: NPY002


def _seed_all(seed: int) -> None:
    """Seed every global generator, as a network of the user's own may draw from any."""
    torch.manual_seed(seed)
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002


class _Run:
    """A run's learner, best network and records: from the folder's checkpoint, or else new."""

    def __init__(
        self, settings: RunSettings, plan: TrainingPlan, folder: Path, start: Agent | None
    ) -> None:
        self._settings = settings
        self._folder = folder
        _seed_all(settings.seed)
        self._learner = LEARNERS[settings.algo](plan)
        self._best = self._present_weights()
        self.history: list[Record] = []
        if (folder / CHECKPOINT).exists():
            self._restore()
        else:
            self._set_first_weights(plan, start)
            self._validation = self._new_validation(bounds=None)
            self._validate(steps=0, seconds=0.0)

    @property
    def best_record(self) -> Record:
        """The record of the checkpoint that validation has chosen so far."""
        return best_of(self.history)

    def train_one_interval(self) -> None:
        """Train up to the next multiple of `checkpoint_every`, validate, and write a checkpoint."""
        settings = self._settings
        last = self.history[-1]
        started = time.perf_counter()
        # Each interval has seeds of its own, so that a resumed run equals an unbroken one.
        rng = stream(Purpose.TRAINING, settings.seed, len(self.history))
        _seed_all(int(rng.integers(2**63)))
        every = settings.checkpoint_every
        until = min(settings.steps, (last["steps"] // every + 1) * every)
        steps = self._learner.learn(last["steps"], until, rng)
        if not all(weights.isfinite().all() for weights in self._learner.network.parameters()):
            raise InputError(f"training diverged before step {steps:,}; try a lower learning_rate")
        self._validate(steps, last["seconds"] + time.perf_counter() - started)

    def publish(self) -> None:
        """Write the best agent and progress.csv, which a resumed run can write again."""
        agent = Agent.from_training(PlayableNetwork(self._best), self._settings.tasks())
        save(agent, self._folder, steps=self.best_record["steps"])
        write_results(pd.DataFrame(self.history), self._folder / PROGRESS)

    def _set_first_weights(self, plan: TrainingPlan, start: Agent | None) -> None:
        network = self._learner.network
        if start is not None:
            network.start_from(start.policy_network)
        elif plan.many_stations:
            network.prefer_fast_links()

    def _new_validation(self, bounds: Floats | None) -> Validation:
        if (sets := self._settings.validation_sets()) is None:
            return Validation(self._settings.tasks(), bounds)
        return Validation([task for task, _ in sets], bounds, [count for _, count in sets])

    def _validate(self, steps: int, seconds: float) -> None:
        scores = self._validation.scores(self._learner.network)
        self.history.append({"steps": steps, "seconds": round(seconds, 1), **scores})
        if self.best_record is self.history[-1]:
            self._best = self._present_weights()
        self._write_checkpoint()

    def _present_weights(self) -> Weights:
        architecture, arrays = PlayableNetwork(self._learner.network).weights()
        return Weights(architecture, {name: array.copy() for name, array in arrays.items()})

    def _write_checkpoint(self) -> None:
        state = {name: tensor.cpu().numpy() for name, tensor in self._learner.state().items()}
        tensors = with_prefix("learner", state) | with_prefix("best", self._best.arrays)
        tensors["bounds"] = self._validation.bounds
        note = {"history": self.history, "settings": self._settings.to_dict()}
        write_tensors(self._folder / CHECKPOINT, "checkpoint", tensors, note)

    def _restore(self) -> None:
        with naming(self._folder / CHECKPOINT) as path:
            arrays, note = read_tensors(path, "checkpoint")
            if self._settings.difference(RunSettings.from_dict(note["settings"])) is not None:
                raise InputError("it belongs to a run with other settings")
        tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
        self._learner.restore(under("learner", tensors))
        self._best = self._best._replace(arrays=under("best", arrays))
        self._validation = self._new_validation(arrays["bounds"])
        self.history = note["history"]
