"""Turn the flags of `femto train` into a run's settings."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from agents.runs.fitting import chosen_mix
from agents.runs.migration import UNSET_IN_VERSION_1
from agents.runs.settings import RunSettings
from femto_gym import InputError
from femto_gym.core.registry import importable_name
from train.sources.options import Sources, flag_of
from train.sources.tasks import scenario_settings
from train.sources.words import parse_mix, parse_settings

_OF_THE_PROBLEM = ("order", "reward")  # the flags of `femto train` alone that set a problem


def settings_from_flags(
    stored: Mapping[str, Any],
    flags: Mapping[str, object],
    sources: Sources,
    mix_words: list[str] | None,
) -> RunSettings:
    """Return the `stored` settings of a recipe or a run, with the command's flags on top.

    `flags` holds the command's own, with None for each that was not given.
    """
    if sources.env is None and sources.like is None:
        sources = replace(sources, env=stored.get("env"))
    sources = _without_idle_defaults(sources)
    given = {name: value for name, value in flags.items() if value is not None}
    chosen = {name: given.pop(name) for name in _OF_THE_PROBLEM if name in given}
    mix = chosen_mix(stored.get("mix", {}), parse_mix(mix_words or []), "--mix")
    flagged = chosen | sources.given("csi_error_db")
    set_by_words = parse_settings(sources.set)
    for name, value in flagged.items():
        if mix.get(name, [set_by_words.get(name, value)]) != [value]:
            raise InputError(f"{name} is {value} by its flag, but --set or the mix has another")

    earlier = {name: value for name, value in stored.get("problem", {}).items() if name not in mix}
    problem = scenario_settings(sources, earlier) | chosen
    for name in flagged.keys() & mix.keys():  # the mix has the flag's value and no other
        del problem[name]
    described = {"env": importable_name(sources.problem), "problem": problem, "mix": mix}
    settings = RunSettings.from_dict({**stored, **given, **described})
    settings.check_reward(chosen.get("reward"))
    return settings


def _without_idle_defaults(sources: Sources) -> Sources:
    """Drop a flag such as `--objective makespan`, which earlier releases took for any problem."""
    problem = sources.problem
    for name, value in sources.given("csi_error_db", "objective").items():
        if name not in problem.settings() and value == UNSET_IN_VERSION_1[name]:
            warnings.warn(f"{flag_of(name)} has no effect on {problem.env_id}", stacklevel=1)
            unset: dict[str, Any] = {name: None}
            sources = replace(sources, **unset)
    return sources
