"""From the flags of `femto train` to a run's settings, and from those to a comparison's flags."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from baselines.catalogue import catalogue_of
from baselines.policies.names import parse_value
from femto_gym import OFFLINE, InputError
from femto_gym.core.registry import problem_named
from train.runs.settings import RunSettings
from train.sources.options import Sources, pairs
from train.sources.tasks import one_task, scenario_settings

_FILE_FLAGS = {"network": "--network", "layout": "--sites", "paths": "--paths", "trace": "--trace"}


def check_applied(settings: RunSettings, **flags: Any) -> None:
    """The scenario and the mix can hold these too, and would win over a flag."""
    for name, value in flags.items():
        used = settings.mix.get(name, [settings.scenario.get(name, value)])
        if value is not None and used != [value]:
            raise InputError(f"{name} is {value} by its flag, but the scenario or mix has another")


def comparison_command(settings: RunSettings, out: Path) -> str:
    """The command for networks like the run's. A file is left to the user, who needs another."""
    words, problem = ["femto", "compare"], problem_named(settings.env)
    if settings.env != OFFLINE:
        words += ["--env", settings.env if ":" in settings.env else problem.name]
    for name in ("objective", "csi_error_db"):
        if getattr(settings, name) != getattr(RunSettings, name):
            words += [f"--{name.replace('_', '-')}", str(getattr(settings, name))]
    for name, value in (settings.scenario | {"network": settings.network}).items():
        if value is not None and name in _FILE_FLAGS:
            words += [_FILE_FLAGS[name], "FILE"]
        elif value is not None:
            words += ["--set", f"{name}={value}"]
    return shlex.join(
        [*words, "--policies", *catalogue_of(problem).presentation.versus.split(), str(out)]
    )


def with_networks(
    values: dict[str, Any], sources: Sources, mix: list[str] | None
) -> dict[str, Any]:
    values = values | sources.given("env", "csi_error_db", "objective")
    if mix:
        lists = pairs("--mix", mix).items()
        values["mix"] = {name: list(map(parse_value, text.split(","))) for name, text in lists}
    if sources.network:
        return values | {"network": one_task(sources).json_arguments()["network"]}
    scenario = values.get("scenario", {})
    if isinstance(scenario, dict):
        values["scenario"] = scenario_settings(replace(sources, env=values.get("env")), scenario)
    return values
