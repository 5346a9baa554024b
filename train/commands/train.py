"""`femto train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from train.sources.options import Many, Sources


def train(
    *,
    out: Path,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    config: Path | None = None,
    resume: bool = False,
    checkpoint_every: int | None = None,
    mix: Annotated[list[str] | None, Many] = None,
    order: str | None = None,
    reward: str | None = None,
    width: int | None = None,
    depth: int | None = None,
    learning_rate: float | None = None,
    start_from: str | None = None,
    model: str | None = None,
    device: str = "cpu",
    sources: Sources = Sources(),  # noqa: B008
) -> None:
    """Train an agent.

    Args:
        out: The run's folder.
        algo: group-ppo, shortlist-ppo, ppo, maskable-ppo, a2c, dqn, imitation or es. Each env has
            its default.
        steps: Env steps in all. The default depends on the learner, as do width's and depth's.
        seed: The same seed gives the same weights (0).
        config: Settings from a TOML file or a run.json; flags win over it.
        resume: Go on from the last checkpoint in --out.
        checkpoint_every: Steps between validations and checkpoints.
        mix: Settings to vary, as NAME=VALUE,VALUE.
        order: The env's order of users.
        reward: The env's reward, for the libraries' learners.
        width: Width of the policy network.
        depth: Its number of blocks, or of rounds for imitation.
        learning_rate: In place of the learner's own.
        start_from: A shipped agent or a run, whose weights this run starts with.
        model: A torch module of your own to train, as module:Class or file.py:Class. A run that
            has one needs it again to resume.
        device: Where to train: cpu, a GPU such as cuda:1, or auto for a GPU if there is one.
    """
    from agents.runs.fitting import starting_settings
    from agents.runs.folder import RECORD
    from agents.runs.scores import score_text
    from femto_gym.support.extras import require_extra
    from train.runs.advice import comparison_advice, resume_command
    from train.runs.flags import settings_from_flags
    from train.sources.assumptions import say_assumptions
    from train.terminal import TimeLeft, note

    require_extra("rl", "femto train")
    from agents.runs.trainer import run_training  # only now, as it loads torch

    stored = starting_settings(out if resume else None, config, model)
    flags = {
        "algo": algo,
        "steps": steps,
        "seed": seed,
        "checkpoint_every": checkpoint_every,
        "order": order,
        "reward": reward,
        "width": width,
        "depth": depth,
        "learning_rate": learning_rate,
        "start_from": start_from,
    }
    settings = settings_from_flags(stored, flags, sources, mix)
    say_assumptions(settings.tasks())

    time_left = TimeLeft()

    def report(record: dict[str, Any]) -> None:
        total = f"{settings.steps:,}"
        done = f"{record['steps']:>{len(total)},} of {total} steps"
        left = time_left(record["steps"], settings.steps)
        note(f"{done}  {record['seconds']:5.0f} s  {score_text(record)}  {left}".rstrip())

    try:
        command = shlex.join(["femto", *sys.argv[1:]])
        best = run_training(
            settings, out, resume=resume, device=device, command=command, report=report
        )
    except KeyboardInterrupt as interrupt:
        if (out / RECORD).exists():
            interrupt.add_note(f"Go on with: {resume_command(settings, out, device)}")
        raise
    print(f"Best {score_text(best)}, at step {best['steps']:,}.")
    print(comparison_advice(settings, out))
