"""Read the files that a command's options name, and return them as settings of `gym.make`."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from femto_gym import InputError, Layout
from femto_gym.core.task import PROBLEMS
from femto_gym.files.links.options import RADIO_SETTINGS, LinkOptions, Radio
from femto_gym.files.load import NetworkFile
from femto_gym.files.sites import SiteFiles
from femto_gym.files.traces.log import LogFile
from femto_gym.files.traces.paths import PathFiles
from femto_gym.files.traces.timeline import Timing
from femto_gym.generation.movement.paths import Paths
from train.sources.memory import read_once, say_once
from train.sources.options import (
    FILE_OPTIONS,
    SCENARIO_OPTIONS,
    TABLE_OPTIONS,
    TIMING_OPTIONS,
    Sources,
)

Arguments = dict[str, Any]
"""Keyword arguments of `gym.make`."""

FRAME_SETTINGS = ("frame_s", "n_frames")
"""The settings by which the readers cut a file of paths or a log into frames."""


def with_sites(sources: Sources, settings: Arguments) -> Iterator[Arguments]:
    """Yield the settings with the layout of --sites: once for each file of paths, or else once."""
    if "layout" in settings:
        raise InputError("the setting layout cannot be used with --sites")
    settings = dict(settings)
    district = sources.given("centre", "tier") | {"radius_m": settings.pop("radius_m", None)}
    if not sources.paths:
        yield settings | {"layout": _layout(sources, district)}
        return
    timing = _take_timing(sources, settings)
    sources.refuse(("user_positions",), "cannot be used with --paths, which place the users")
    options = sources.for_readers("user_columns", "time_unit", "repeats", *FILE_OPTIONS)
    for path in sources.paths:
        files = read_once([sources.sites, path], PathFiles, sources.sites, path, **options)
        layout, paths, summaries = files.read(timing, **district)
        say_once(PathFiles, *summaries)  # so the sites' line is not said anew for each file
        kept = Paths.of(paths).as_setting()
        yield settings | {"layout": layout, "paths": kept, "frame_s": timing.frame_s}


def with_traces(sources: Sources, settings: Arguments) -> Iterator[Arguments]:
    """Yield the settings with the trace of each log in --trace."""
    sources.refuse(("network",), "cannot be used with --trace")
    settings = dict(settings)
    timing = _take_timing(sources, settings)
    radio = _take_radio(sources, settings, "--trace")
    options = sources.for_readers("time_unit", *TABLE_OPTIONS, *FILE_OPTIONS)
    for path in sources.trace or ():
        log = read_once([path], LogFile, path, **options)
        trace, summary = log.read(timing, radio)
        say_once(log, summary)
        yield settings | {"trace": trace, "frame_s": timing.frame_s}


def with_networks(sources: Sources, settings: Arguments) -> Iterator[Arguments]:
    """Yield the settings with each network of the files in --network."""
    settings = dict(settings)
    radio = _take_radio(sources, settings, "a network file")
    # All are read before any is described, so that a refusal is the command's only line.
    contents = [(file, *file.read(radio)) for file in network_files(sources)]
    for file, networks, summary in contents:
        say_once(file, summary)
        for network in networks:
            yield settings | {"network": network}


def network_files(sources: Sources) -> list[NetworkFile]:
    """Open the files of --network, and refuse any that holds a log over time."""
    if not sources.network:
        return []
    sources.refuse(SCENARIO_OPTIONS, "cannot be used with a network file")
    options = LinkOptions(**sources.for_readers(*TABLE_OPTIONS, *FILE_OPTIONS))
    files = [read_once([path], NetworkFile, path, options) for path in sources.network]
    for file in files:
        if file.over_time:
            raise InputError(
                f"{file.path} holds links over time; give it as --trace with --env mobile, merge a "
                "user's rows with --repeats mean, or make each a user with --columns user=HEADING"
            )
    return files


def _layout(sources: Sources, district: Arguments) -> Layout:
    options = sources.for_readers("user_positions", "user_columns", *FILE_OPTIONS)
    paths = [sources.sites, sources.user_positions]
    files = read_once(paths, SiteFiles, sources.sites, **options)
    if files.over_time:
        raise InputError(
            f"{sources.user_positions} holds positions over time; give it as --paths with --env "
            "mobile, or make each row a user with --user-columns name=HEADING"
        )
    layout, summaries = files.read(**district)
    say_once(files, *summaries)
    return layout


def _take_radio(sources: Sources, settings: Arguments, kind: str) -> Radio:
    """Remove the settings that turn a file's links into service times, and return them.

    Any other setting of a scenario is refused, as the `kind` of file leaves it nothing to do.
    """
    sources.refuse(SCENARIO_OPTIONS, f"cannot be used with {kind}")
    of_problems = {name for problem in PROBLEMS.values() for name in problem.own_settings()}
    for name in settings:
        if name not in RADIO_SETTINGS and name not in of_problems:
            raise InputError(f"the setting {name} cannot be used with {kind}")
    taken = _take(settings, RADIO_SETTINGS)
    radio = Radio(**taken)
    if "packet_bits" in taken:
        _warn_if_packets_are_unused(sources, radio.bits)
    return radio


def _warn_if_packets_are_unused(sources: Sources, packet_bits: float) -> None:
    """The reader takes the setting, so a problem without packets cannot refuse it as it would."""
    try:
        sources.problem.from_arguments({"packet_bits": packet_bits})
    except InputError as refusal:
        warnings.warn(str(refusal), stacklevel=1)


def _take_timing(sources: Sources, settings: Arguments) -> Timing:
    """Remove the frames' settings, which the readers apply, and return them with the options."""
    if "paths" in settings:
        raise InputError("the setting paths cannot be used with --paths or --trace")
    return Timing(**_take(settings, FRAME_SETTINGS), **sources.given(*TIMING_OPTIONS))


def _take(settings: Arguments, names: Iterable[str]) -> Arguments:
    return {name: settings.pop(name) for name in names if name in settings}
