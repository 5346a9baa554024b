"""Read the log of requests that --arrivals names, which may stand beside a file of networks."""

import re
from pathlib import Path

from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.files.request_log import RequestLog
from femto_gym.support.functions import names_a_function
from train.sources.files import Arguments
from train.sources.memory import read_once, say_once
from train.sources.options import ARRIVAL_OPTIONS, FILE_OPTIONS, Sources, flag_of, pairs

_IN_ARRIVAL_OPTIONS = ("time_unit", "sheet", "encoding", "decimal")


def log_of_requests(sources: Sources) -> Path | None:
    """Return the path in --arrivals, or None if that is not given or names a function."""
    if sources.arrivals is None or names_a_function(sources.arrivals):
        return None
    return Path(sources.arrivals)


def options_left_to_log(sources: Sources) -> list[str]:
    """Return the options for reading files that go to the log, as no other file takes them."""
    if log_of_requests(sources) is None:
        return []
    names: list[str] = []
    if not sources.given("network", "trace", "sites"):
        names += FILE_OPTIONS
    if not sources.given("trace", "paths"):
        names.append("time_unit")
    return names


def with_arrivals(sources: Sources, settings: Arguments) -> Arguments:
    """Return the settings with the function or the requests of --arrivals, if that is given.

    The reader takes `file_bits`, as the size of every file. --start-s cuts the log as it cuts any
    paths or trace beside it, so that the two stay in step.
    """
    if sources.arrivals is not None and "arrivals" in settings:
        raise InputError("the setting arrivals cannot be used with --arrivals")
    path = log_of_requests(sources)
    if path is None:
        sources.refuse(ARRIVAL_OPTIONS, "needs a log of requests as --arrivals")
        return settings | sources.given("arrivals")
    settings = dict(settings)
    options = _reader_options(sources) | {"file_bits": settings.pop("file_bits", None)}
    try:
        log = read_once([path], RequestLog, path, **options)
    except InputError as refusal:
        raise InputError(_with_flags_of_log(str(refusal), sources)) from None
    renumber = False if sources.renumber is None else sources.renumber
    arrivals, summary = log.read(sources.start_s, settings.get("duration_s"), renumber)
    say_once(log, summary)
    return settings | {"arrivals": arrivals}


def _reader_options(sources: Sources) -> Arguments:
    """Return `RequestLog`'s arguments, from the log's own flags and from those left to it."""
    words = sources.arrival_options
    own: Arguments = dict(words if isinstance(words, dict) else pairs("--arrival-options", words))
    check_known("option in --arrival-options", own, _IN_ARRIVAL_OPTIONS)
    if sources.arrival_columns is not None:
        own["columns"] = sources.for_readers("arrival_columns")["arrival_columns"]
    shared = sources.for_readers("size_unit", *options_left_to_log(sources))
    if twice := sorted(own.keys() & shared.keys()):
        raise InputError(f"the log's {twice[0]} is given twice; leave out {flag_of(twice[0])}")
    return own | shared


def _with_flags_of_log(message: str, sources: Sources) -> str:
    """Make a reader's advice name the log's own flags, where another file takes the usual ones."""
    left = options_left_to_log(sources)
    if "columns" not in left or sources.arrival_columns is not None:
        message = message.replace("--columns", "--arrival-columns")
    for name in _IN_ARRIVAL_OPTIONS:
        if name not in left:
            message = re.sub(f"{flag_of(name)} ?", f"--arrival-options {name}=", message)
    return message
