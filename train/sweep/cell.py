"""A sweep's unit of work: what a worker is sent, and what it does."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baselines.episode import CompareOptions
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from train.sources.options import fixed_by, kept_by_models
from train.work.plan import Plan
from train.work.store import Hashes, Rows, digest

if TYPE_CHECKING:
    from agents.runs.settings import RunSettings

LEARNER_KEYS = ("algo", "steps", "checkpoint_every", "width", "depth", "learning_rate", "model")
"""The keys of a [train.NAME] table that are no settings of the problem."""


@dataclass(frozen=True)
class Cell:
    """One policy on one scenario with one seed.

    Attributes:
        labels: The values of the grid's axes, the policy's label and the seed.
        env: The problem, by a name that a worker can import.
        arguments: The problem's settings, as plain keyword arguments of `gym.make`.
        policy: A policy's name, or the [train.NAME] table of an agent to train.
        seed: The seed of the episodes, and of the training.
        episodes: The number of episodes to play.
        time_limit: The seconds for each episode's optimum.
        optional: `tolerance`, `measures`, `revision`, a model's `own_settings` and the `fixed`
            settings of models. Each is there only if it is set, so that the cells of releases
            without them keep their keys.
        files: The files that the policy, the measures and the settings need.
    """

    labels: dict[str, Any]
    env: str
    arguments: dict[str, Any]
    policy: str | dict[str, Any]
    seed: int
    episodes: int
    time_limit: float
    optional: dict[str, Any] = field(default_factory=dict)
    files: Hashes = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        """All that the cell's rows depend on, apart from the contents of files."""
        names = ("env", "arguments", "policy", "seed", "episodes", "time_limit")
        return {name: getattr(self, name) for name in names} | self.optional

    @cached_property
    def key(self) -> str:
        """The name of the stored cell: a digest of its settings and of its files' contents."""
        return digest(self.settings, self.files)

    def run_folder(self, out: Path) -> Path:
        """Return the folder in which the cell's agent is trained, if it has one."""
        return out.absolute() / "runs" / self.key

    def job(self, out: Path) -> dict[str, Any]:
        """Return the cell and its run's folder as plain data, which `run_job` takes."""
        cell = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"cell": cell, "run": str(self.run_folder(out))}


def training_settings(cell: Cell) -> "RunSettings":
    """Return the run that trains a cell's agent, on the cell's problem and with its seed."""
    from agents.own.model import OwnModel  # only now, as the user's folder may hide the package
    from agents.runs.settings import RunSettings

    assert isinstance(cell.policy, dict)
    learner = {name: value for name, value in cell.policy.items() if name in LEARNER_KEYS}
    chosen = {name: value for name, value in cell.policy.items() if name not in LEARNER_KEYS}
    if "model" in learner:
        learner["model"] = OwnModel.from_argument(learner["model"])
    shared = dict(cell.arguments)
    for name in kept_by_models(problem_named(cell.env)):
        if name not in cell.labels:
            shared.pop(name, None)  # the scenario leaves it to the learner
        elif name in chosen and chosen[name] != cell.labels[name]:
            raise InputError(
                f"{name} is {cell.labels[name]} in a scenario, but {chosen[name]} in "
                f"train.{cell.labels['policy']}"
            )
    settings = RunSettings.from_dict(
        learner | {"env": cell.env, "seed": cell.seed, "problem": shared | chosen}
    )
    settings.check_reward(chosen.get("reward"))
    return settings


def run_job(job: dict[str, Any]) -> Rows:
    """Train a cell's agent if it has one, play its episodes, and return their rows."""
    cell, run = Cell(**job["cell"]), Path(job["run"])
    if isinstance(cell.policy, dict):
        from agents.runs.trainer import run_training  # only now, as it loads torch

        run_training(training_settings(cell), run, resume=True, wait=True, command="femto sweep")
        model = cell.policy.get("model")
        policy = str(run) if model is None else f"{run}:model={model}"
    else:
        policy = cell.policy
    plan = Plan(
        policies={policy: policy},
        tasks=[(cell.env, cell.arguments)],
        passes=cell.episodes,
        options=CompareOptions(
            cell.seed,
            cell.time_limit,
            cell.optional.get("tolerance", 0.0),
            fixed_by(cell.labels, problem_named(cell.env)),
        ),
        measures=cell.optional.get("measures", []),
    )
    rows = (row for episode in range(cell.episodes) for row in plan.rows(episode))
    release = {"release": version("femto-gym")}
    return [{name: row[name] for name in row if name != "policy"} | release for row in rows]
