"""The R||Cmax benchmark format: `jobs machines 1`, `machines`, then a line of pairs for each job.

A pair is `machine time`. Machines are stations, counted from 0; jobs are users.
"""

import re

import numpy as np

from femto_gym.checks import InputError, check_size
from femto_gym.network import Network

_HEADER = re.compile(r"\s*(\d+)[^\S\n]+(\d+)[^\S\n]+1\s*\n\s*(\d+)[^\S\n]*(\n|$)")
_HEADER_ALONE = re.compile(r"\s*\d+[^\S\n]+\d+[^\S\n]+1\s*")


def is_rcmax(text: str) -> bool:
    """Tell whether text starts with the header of an R||Cmax file."""
    return bool(_HEADER.match(text) or _HEADER_ALONE.fullmatch(text))


def is_identical_machines(text: str) -> bool:
    """Tell whether text is a P||Cmax file: two counts, and then one time for each job."""
    if not re.fullmatch(r"[\d\s]+", text):
        return False
    rows = [line.split() for line in text.split("\n") if line.strip()]
    numbers = [number for row in rows for number in row]
    counts_first = len(rows[0]) <= 2 and str(len(numbers) - 2) in numbers[:2]
    return counts_first and max(map(len, rows)) > 2


def parse_rcmax(text: str) -> Network:
    """Read the text of an R||Cmax file as a network of service times."""
    header = _HEADER.match(text)
    if header is None:
        raise InputError("the file is truncated after line 1")
    n_users, n_stations, repeated = (int(number[:30]) for number in header.groups()[:3])
    check_size(n_stations, n_users)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if repeated != n_stations:
        raise InputError(f"line {lines[1][0]}: {repeated} machines, after {n_stations} above")
    jobs = lines[2:]
    if len(jobs) < n_users:
        raise InputError(
            f"the file is truncated at line {lines[-1][0]}: it has {len(jobs)} of {n_users} jobs"
        )
    if len(jobs) > n_users:
        raise InputError(f"line {jobs[n_users][0]}: more than the {n_users} jobs of the header")
    times = np.full((n_stations, n_users), np.nan)
    for user, (number, line) in enumerate(jobs):
        try:
            times[:, user] = _job_times(line.split(), n_stations, user)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    # Where lines end in white space, a last one that does not may have lost digits.
    if n_users > 1 and jobs[-2][1][-1].isspace() and not text[-1].isspace():
        raise InputError(
            f"line {jobs[-1][0]} looks truncated; if it is whole, end it with a newline"
        )
    return Network(times)


def _job_times(words: list[str], n_stations: int, user: int) -> list[float]:
    if len(words) != 2 * n_stations:
        cause = "is truncated" if len(words) < 2 * n_stations else "is too long"
        raise InputError(f"the job {cause}: {len(words)} numbers for {n_stations} pairs")
    times: dict[int, float] = {}
    for machine, time in zip(words[::2], words[1::2], strict=True):
        try:
            station, seconds = int(machine), float(time)
        except ValueError:
            raise InputError(f"'{machine} {time}' is not a machine and a time") from None
        if not 0 <= station < n_stations or station in times:
            raise InputError(f"machine {station} is repeated, or outside 0 to {n_stations - 1}")
        if not seconds > 0:
            raise InputError(f"user {user} takes {time} at station {station}; it must be positive")
        times[station] = seconds
    return [times[station] for station in range(n_stations)]
