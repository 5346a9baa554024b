"""The agents that benchmarks train."""

from pathlib import Path
from typing import Any

import agents
from agents.runs.settings import RunSettings
from agents.runs.trainer import run_training

SEEDS = (0, 1, 2)


def trained(folder: Path, settings: dict[str, Any]) -> agents.Agent:
    """Train an agent in `folder`, and load it. A run that is there already is resumed or reused."""
    run_training(RunSettings.from_dict(settings), folder, resume=True)
    return agents.load(folder)
