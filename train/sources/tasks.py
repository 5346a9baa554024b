"""Turn a command's options into the tasks that it plays. An option that cannot apply is refused."""

from collections.abc import Mapping
from dataclasses import replace

from femto_gym import InputError
from femto_gym.core.earlier import warn_of_overridden_preset, without_replaced
from femto_gym.core.task import PROBLEMS, Task
from train.sources.arrivals import log_of_requests, options_left_to_log, with_arrivals
from train.sources.files import (
    FRAME_SETTINGS,
    Arguments,
    network_files,
    with_networks,
    with_sites,
    with_traces,
)
from train.sources.options import (
    FILE_OPTIONS,
    SITE_OPTIONS,
    TABLE_OPTIONS,
    TIMING_OPTIONS,
    Sources,
    kept_by_models,
)
from train.sources.words import parse_settings

_SETTING_OF_OPTION = {
    "users": "n_users",
    "stations": "n_stations",
    "radius": "radius_m",
    "access": "access",
    "preset": "preset",
}


def all_tasks(sources: Sources, **settings: object) -> list[Task]:
    """Return a task for each network or trace in the files, or else one for the scenario.

    `settings` are further keyword arguments of `gym.make`, such as a sweep's.
    """
    problem = sources.problem
    of_models = kept_by_models(problem)
    settings |= parse_settings(sources.set)
    earlier = {name: value for name, value in _of_run(sources).items() if name not in of_models}
    return [problem.from_arguments(each) for each in _arguments(sources, settings, earlier)]


def one_task(sources: Sources, **settings: object) -> Task:
    """Return the task that the options describe, and refuse files that hold several."""
    _check_is_one(sources)
    return all_tasks(sources, **settings)[0]


def scenario_settings(sources: Sources, earlier: Mapping[str, object] | None = None) -> Arguments:
    """Return the keyword arguments of `gym.make` that the options give, on top of `earlier` ones.

    They are not checked yet, as the caller may have more to add.
    """
    _check_is_one(sources)
    earlier = {**(earlier or {}), **_of_run(sources)}
    (arguments,) = _arguments(sources, parse_settings(sources.set), earlier)
    return arguments


def network_labels(sources: Sources) -> list[str]:
    """Return a label for each task that comes from a file: its path, or "path[2]" in an array."""
    if traces := sources.trace or sources.paths:
        return [str(path) for path in traces]
    return [label for file in network_files(sources) for label in file.labels]


def _of_run(sources: Sources) -> Arguments:
    """Return the problem's settings in the run that --like names, if it names one."""
    run = sources.run
    return {} if run is None else run.typical_arguments()


def _check_is_one(sources: Sources) -> None:
    for name, files in sources.given("network", "trace", "paths").items():
        if len(files) > 1:
            raise InputError(f"this command takes one {name} file")
    _check_problem_takes_files(sources)
    for file in network_files(sources):
        if (count := len(file.labels)) > 1:
            raise InputError(
                f"{file.path} is a 3-D array of {count} networks, and this command takes one"
            )


def _arguments(sources: Sources, settings: Arguments, earlier: Arguments) -> list[Arguments]:
    """Return the keyword arguments of each task.

    The options must agree with `settings`. Both win over the `earlier` settings of a stored run.
    """
    settings = settings | _of_flags(sources, settings)
    _check_problem_takes_files(sources)
    of_networks = _without_options_of_log(sources)
    _refuse_idle_options(of_networks)
    settings = with_arrivals(sources, settings)
    sources = of_networks
    warn_of_overridden_preset(settings, earlier)
    if sources.trace or sources.paths:  # their readers apply the frames' settings
        settings = {name: earlier[name] for name in FRAME_SETTINGS if name in earlier} | settings
        earlier = {name: value for name, value in earlier.items() if name not in FRAME_SETTINGS}
    if sources.trace:
        found = list(with_traces(sources, settings))
    elif sources.network:
        found = list(with_networks(sources, settings))
    elif sources.sites is not None:
        found = list(with_sites(sources, settings))
    else:
        found = [settings]
    earlier = without_replaced(sources.problem, earlier, settings)
    return [earlier | arguments for arguments in found]


def _without_options_of_log(sources: Sources) -> Sources:
    """Return the options that are left for the networks, once a log of requests has its own."""
    unset: Arguments = dict.fromkeys(options_left_to_log(sources))
    if log_of_requests(sources) is not None and not (sources.trace or sources.paths):
        unset["start_s"] = None
    return replace(sources, **unset)


def _of_flags(sources: Sources, settings: Arguments) -> Arguments:
    """Return the settings that have flags of their own, and refuse any that `settings` deny."""
    flagged = sources.given("csi_error_db", "objective")
    for name, value in flagged.items():
        if settings.get(name, value) != value:
            raise InputError(f"{name} is {value} by its flag, but {settings[name]} by --set")
    for option, value in sources.given(*_SETTING_OF_OPTION).items():
        name = _SETTING_OF_OPTION[option]
        if settings.get(name, value) != value:
            raise InputError(
                f"the option {option} is {value}, but the setting {name} is {settings[name]}; "
                "give only one of them"
            )
        flagged[name] = value
    return flagged


def _check_problem_takes_files(sources: Sources) -> None:
    known = sources.problem.settings()
    if "network" not in known and "trace" in known:
        sources.refuse(("network",), "holds one moment; give a log over time as --trace")
    for name in sources.given("network", "trace", "paths", "arrivals"):
        if name not in known:
            takers = [problem.name for problem in PROBLEMS.values() if name in problem.settings()]
            sources.refuse((name,), f"needs --env {' or '.join(takers)}")


def _refuse_idle_options(sources: Sources) -> None:
    """Refuse the options for reading a kind of file that was not given."""
    if not (sources.trace or sources.paths):
        sources.refuse(("time_unit", "start_s"), "needs --trace or --paths, or a log as --arrivals")
        sources.refuse(TIMING_OPTIONS, "needs --trace or --paths")
    if sources.network or sources.trace:
        return
    for_links = list(TABLE_OPTIONS)
    if sources.paths:
        for_links.remove("repeats")
    sources.refuse(for_links, "needs --network or --trace")
    if sources.sites is None:
        sources.refuse(SITE_OPTIONS, "needs --sites")
        sources.refuse(FILE_OPTIONS, "needs --sites or --network, or a log as --arrivals")
