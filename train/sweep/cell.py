"""A sweep's unit of work: what a worker is sent, and what it does."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from baselines.episode import CompareOptions
from femto_gym.core.registry import problem_named
from train.runs.settings import RunSettings
from train.work.plan import Plan
from train.work.store import Hashes, Rows, digest


@dataclass(frozen=True)
class Cell:
    """One policy on one scenario with one seed.

    `arguments` are the env's, as JSON. `policy` is a name, or the settings of a run to train.
    `later` holds `tolerance`, `measures` and `revision` only if set, so old cells keep their key.
    `files` are those that the policy, the measures and the settings need.
    """

    labels: dict[str, Any]
    env: str
    arguments: dict[str, Any]
    policy: str | dict[str, Any]
    seed: int
    episodes: int
    time_limit: float
    later: dict[str, Any] = field(default_factory=dict)
    files: Hashes = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """A digest of all that the result depends on, the contents of files included."""
        names = ("env", "arguments", "policy", "seed", "episodes", "time_limit")
        return digest({name: getattr(self, name) for name in names} | self.later, self.files)

    def run_folder(self, out: Path) -> Path:
        """Where its agent is trained, if it has one."""
        return out.absolute() / "runs" / self.key

    def job(self, out: Path) -> dict[str, Any]:
        """As plain data, so that any worker can take it."""
        cell = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"cell": cell, "run": str(self.run_folder(out))}


def training_settings(cell: Cell) -> RunSettings:
    assert isinstance(cell.policy, dict)
    shared: dict[str, Any] = {"env": cell.env, "seed": cell.seed}
    others = dict(cell.arguments)
    for name in others.keys() & {"scenario", "network", "csi_error_db", "objective"}:
        shared[name] = others.pop(name)
    for name in others.keys() - problem_named(cell.env).model_settings:
        shared["scenario"] = shared.get("scenario", {}) | {name: others[name]}
    return RunSettings.from_dict(cell.policy | shared)


def run_job(job: dict[str, Any]) -> Rows:
    cell, run = Cell(**job["cell"]), Path(job["run"])
    if isinstance(cell.policy, dict):
        from train.runs.trainer import run_training  # only now, as it loads torch

        run_training(training_settings(cell), run, resume=True, wait=True, command="femto sweep")
    policy = cell.policy if isinstance(cell.policy, str) else str(run)
    options = CompareOptions(cell.seed, cell.time_limit, cell.later.get("tolerance", 0.0))
    tasks, measures = [(cell.env, cell.arguments)], cell.later.get("measures", [])
    plan = Plan({policy: policy}, tasks, cell.episodes, options, measures)
    rows = (row for episode in range(cell.episodes) for row in plan.rows(episode))
    release = {"release": version("femto-gym")}
    return [{name: row[name] for name in row if name != "policy"} | release for row in rows]
