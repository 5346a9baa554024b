"""From the options to what is played. An option that cannot apply is refused."""

from collections.abc import Iterator, Mapping
from typing import Any

from baselines.policies.names import parse_value
from femto_gym import InputError, Layout, Scenario
from femto_gym.core.sources import as_json
from femto_gym.core.task import PROBLEMS, Task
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
    SITE_OPTIONS,
    TABLE_OPTIONS,
    TIMING_OPTIONS,
    Sources,
    pairs,
)

Arguments = dict[str, Any]
_FRAME_SETTINGS = ("frame_s", "n_frames")
_AS_SETTINGS = {"users": "n_users", "stations": "n_stations", "radius": "radius_m"}


def all_tasks(sources: Sources, **settings: Any) -> list[Task]:
    """One for each network or trace in the files, or else the scenario's, with `settings`."""
    problem, tasks = sources.problem, []
    for arguments in _arguments(sources, settings):
        if not (sources.network or sources.trace):
            own = _take(arguments, _own_settings())
            arguments = own | {"scenario": Scenario.from_dict(arguments)}
        tasks.append(problem.from_arguments(arguments | sources.given("csi_error_db", "objective")))
    return tasks


def one_task(sources: Sources, **settings: Any) -> Task:
    _check_is_one(sources)
    return all_tasks(sources, **settings)[0]


def scenario_settings(sources: Sources, earlier: Mapping[str, Any] | None = None) -> Arguments:
    """The settings of the scenario and the env as JSON, on top of a run's `earlier` ones."""
    earlier = dict(earlier or {})
    _check_is_one(sources)
    frames = {name: earlier[name] for name in _FRAME_SETTINGS if name in earlier}
    (settings,) = _arguments(sources, frames)
    return earlier | {name: as_json(value) for name, value in settings.items()}


def network_labels(sources: Sources) -> list[str]:
    """One for each task from a file: its path, or "path[2]" in a 3-D array."""
    if traces := sources.trace or sources.paths:
        return list(map(str, traces))
    return [label for file in _network_files(sources) for label in file.labels]


def _check_is_one(sources: Sources) -> None:
    for name, files in sources.given("network", "trace", "paths").items():
        if len(files) > 1:
            raise InputError(f"this command takes one {name} file")
    for file in _network_files(sources) if "network" in sources.problem.sources else ():
        if (count := len(file.labels)) > 1:
            raise InputError(
                f"{file.path} is a 3-D array of {count} networks, and this command takes one"
            )


def _arguments(sources: Sources, base: Arguments) -> list[Arguments]:
    """For each task, those of `gym.make` that say what is played. --set wins over `base`."""
    settings = base | {k: parse_value(v) for k, v in pairs("--set", sources.set).items()}
    flags = sources.given(*_AS_SETTINGS, "access", "preset")
    for option, value in flags.items():
        if (name := _AS_SETTINGS.get(option, option)) in settings and settings[name] != value:
            raise InputError(
                f"the option {option} is {value}, but the setting {name} is {settings[name]}; "
                "give only one of them"
            )
    if "trace" in sources.problem.sources:
        sources.refuse(("network",), "holds one moment; give a log over time as --trace")
    else:
        envs = " or ".join(each.name for each in PROBLEMS.values() if "trace" in each.sources)
        sources.refuse(("trace", "paths"), f"needs --env {envs}")
    if not (sources.trace or sources.paths):
        sources.refuse(("time_unit", *TIMING_OPTIONS), "needs --trace or --paths")
    if sources.network or sources.trace:
        return list(_of_links(sources, settings))
    for_links = tuple(name for name in TABLE_OPTIONS if not (sources.paths and name == "repeats"))
    sources.refuse(for_links, "needs --network or --trace")
    settings |= {_AS_SETTINGS.get(option, option): value for option, value in flags.items()}
    if sources.sites is not None:
        return list(_of_sites(sources, settings))
    sources.refuse(SITE_OPTIONS, "needs --sites")
    sources.refuse(FILE_OPTIONS, "needs --sites or --network")
    return [settings]


def _of_sites(sources: Sources, settings: Arguments) -> Iterator[Arguments]:
    """One for each file of paths, or else for the sites alone."""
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


def _of_links(sources: Sources, settings: Arguments) -> Iterator[Arguments]:
    """One for each log, or for each network in the network files."""
    kind = "--trace" if sources.trace else "a network file"
    sources.refuse(SCENARIO_OPTIONS, f"cannot be used with {kind}")
    for name in settings.keys() - {*RADIO_SETTINGS, *_own_settings()}:
        raise InputError(f"the setting {name} cannot be used with {kind}")
    radio = Radio(**_take(settings, RADIO_SETTINGS))
    if sources.trace:
        timing = _take_timing(sources, settings)
        options = sources.for_readers("time_unit", *TABLE_OPTIONS, *FILE_OPTIONS)
        for path in sources.trace:
            log = read_once([path], LogFile, path, **options)
            trace, summary = log.read(timing, radio)
            say_once(log, summary)
            yield settings | {"trace": trace, "frame_s": timing.frame_s}
    for file, (networks, summary) in [(file, file.read(radio)) for file in _network_files(sources)]:
        say_once(file, summary)
        yield from (settings | {"network": network} for network in networks)


def _network_files(sources: Sources) -> list[NetworkFile]:
    if not sources.network:
        return []
    sources.refuse(SCENARIO_OPTIONS, "cannot be used with a network file")
    options = LinkOptions(**sources.for_readers(*TABLE_OPTIONS, *FILE_OPTIONS))
    files = [read_once([path], NetworkFile, path, options) for path in sources.network]
    for file in (file for file in files if file.over_time):
        raise InputError(
            f"{file.path} holds links over time; give it as --trace with --env mobile, merge a "
            "user's rows with --repeats mean, or make each a user with --columns user=HEADING"
        )
    return files


def _own_settings() -> tuple[str, ...]:
    """Those of any env that --set takes. A problem refuses another's by name."""
    names = (name for problem in PROBLEMS.values() for name in problem.free_settings())
    return tuple(name for name in names if name != "csi_error_db")  # which has a flag


def _take(settings: Arguments, names: tuple[str, ...]) -> Arguments:
    """Remove those of `names` that are there, and return them."""
    return {name: settings.pop(name) for name in names if name in settings}


def _take_timing(sources: Sources, settings: Arguments) -> Timing:
    """The frames' settings leave `settings`, as the readers apply them."""
    if "paths" in settings:
        raise InputError("the setting paths cannot be used with --paths or --trace")
    return Timing(**_take(settings, _FRAME_SETTINGS), **sources.given(*TIMING_OPTIONS))
