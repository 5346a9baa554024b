"""The settings that say when files arrive and how large they are, and the drawing of such files."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.arrivals import MAX_BITS, MAX_FILES, Arrivals
from femto_gym.checks import InputError, real_number, whole_number
from femto_gym.support.fields import set_fields

DEFAULT_LOAD = 0.8
NIGHT_FACTOR = 0.15  # the lowest of the profile "day", whose highest is 1
MAX_PROFILE = 10_000
MAX_SURGES = 100_000  # how many times `surge_s` an episode may last

_PARTS_OF_A_DAY = 288  # five minutes each
_STEPS_PER_SURGE = 10  # a surge's factor changes this often in `surge_s`
_MOST_STEPS_AT_A_TIME = 256
_MOST_FILES_AT_A_TIME = 10_000
_MOST_DRAWS = 200  # of an episode that has no file to measure


class Presence(NamedTuple):
    """The users who ask for files from the end of the presence before until `end_s`."""

    end_s: float
    users: Ints
    homes: Ints  # each one's strongest station; only surges read it
    n_stations: int


@dataclass(frozen=True, kw_only=True)
class Demand:
    """The settings of the traffic env's random files. docs/demand.md explains them."""

    load: float | None = None
    files_per_s: float | None = None
    n_files: int = 400
    file_bits: float = 4e6
    duration_s: float | None = None
    warm_up_s: float = 0.0
    profile: str | tuple[float, ...] | None = None
    surges: float = 0.0
    surge_s: float = 30.0
    file_spread: float = 0.0

    def __post_init__(self) -> None:
        if self.load is not None and self.files_per_s is not None:
            raise InputError("give load or files_per_s, not both")
        if self.files_per_s is None:
            load = DEFAULT_LOAD if self.load is None else self.load
            set_fields(self, load=real_number("load", load, 1e-4, 1e6))
        else:
            set_fields(self, files_per_s=real_number("files_per_s", self.files_per_s, 1e-4, 1e12))
        set_fields(
            self,
            n_files=whole_number("n_files", self.n_files, 1, MAX_FILES),
            file_bits=real_number("file_bits", self.file_bits, 1, MAX_BITS),
            warm_up_s=real_number("warm_up_s", self.warm_up_s, 0, 1e12),
            profile=_checked_profile(self.profile),
            surges=real_number("surges", self.surges, 0, 3),
            surge_s=real_number("surge_s", self.surge_s, 1e-3, 1e9),
            file_spread=real_number("file_spread", self.file_spread, 0, 5),
        )
        if self.duration_s is None:
            if self.profile is not None:
                raise InputError("profile needs duration_s, of which each factor has an equal part")
            return
        set_fields(self, duration_s=real_number("duration_s", self.duration_s, 1e-6, 1e12))
        if self.warm_up_s >= self.duration_s:
            raise InputError(
                f"warm_up_s={self.warm_up_s:g} is past the episode's end at "
                f"duration_s={self.duration_s:g}, so no file would be measured"
            )

    def expected_files(self, files_per_s: float) -> float:
        """Return the mean number of an episode's files at this rate, with all users present."""
        if self.duration_s is None:
            return self.n_files
        if isinstance(self.profile, tuple):
            return files_per_s * self.duration_s * float(np.mean(self.profile))
        return files_per_s * self.duration_s * ((1 + NIGHT_FACTOR) / 2 if self.profile else 1)

    def check_size(self, files_per_s: float) -> None:
        """Raise InputError if an episode at this rate would be past a limit."""
        if (expected := self.expected_files(files_per_s)) > MAX_FILES:
            raise _too_many_files(self, f"about {expected:,.0f}")
        lasts_s = self.duration_s or self.n_files / files_per_s
        if self.surges and lasts_s > MAX_SURGES * self.surge_s:
            raise InputError(
                f"an episode of {lasts_s:,.0f} s is past the limit of {MAX_SURGES:,} times "
                f"surge_s={self.surge_s:g}"
            )


def draw_steady(
    demand: Demand, rng: np.random.Generator, files_per_s: Floats, n_users: int
) -> tuple[Floats, Ints, Floats]:
    """Draw `n_files` Poisson arrivals for uniform users, at each of these constant rates.

    Returns their times, users and sizes, each (rates, files).
    """
    # File by file, so that a longer episode begins as a shorter one does.
    draws = rng.random((len(files_per_s), demand.n_files, 2))
    gaps_s = -np.log1p(-draws[..., 0]) / files_per_s[:, None]
    users = (n_users * draws[..., 1]).astype(np.int64)
    return gaps_s.cumsum(axis=1), users, _draw_sizes(demand, rng, users.shape)


def draw_changing(
    demand: Demand,
    rng: np.random.Generator,
    files_per_s: float,
    n_users: int,
    presences: Callable[[], Iterable[Presence]],
) -> Arrivals:
    """Draw one episode's files, as a Poisson process whose rate is constant in pieces.

    The rate is `files_per_s` where every factor is 1 and `n_users` are present. `presences` starts
    the episode's sequence of the users who are present.
    """
    demand.check_size(files_per_s)
    for _ in range(_MOST_DRAWS):
        batches = _batches(demand, rng, files_per_s, n_users, presences())
        times_s, users = _collected(demand, batches)
        if len(times_s) and (demand.duration_s is None or times_s[-1] >= demand.warm_up_s):
            return Arrivals(times_s, users, _draw_sizes(demand, rng, times_s.shape))
    raise InputError(
        f"no file arrived after warm_up_s={demand.warm_up_s:g} in {_MOST_DRAWS} draws of an "
        "episode; raise duration_s, the load or the profile's factors"
    )


def _collected(demand: Demand, batches: Iterable[tuple[Floats, Ints]]) -> tuple[Floats, Ints]:
    """Join batches of times and users until the episode is full."""
    times_s, users, count = [np.zeros(0)], [np.zeros(0, np.int64)], 0
    for new_times_s, new_users in batches:
        times_s.append(new_times_s)
        users.append(new_users)
        count += len(new_users)
        if demand.duration_s is None and count >= demand.n_files:
            count = demand.n_files
            break
        if count > MAX_FILES:
            raise _too_many_files(demand, f"over {MAX_FILES:,}")
    return np.concatenate(times_s)[:count], np.concatenate(users)[:count]


def _batches(
    demand: Demand,
    rng: np.random.Generator,
    files_per_s: float,
    n_users: int,
    presences: Iterable[Presence],
) -> Iterator[tuple[Floats, Ints]]:
    """Yield the times and users of the files, a short stretch of time at a time."""
    factors = _Factors(demand, rng)
    most_files = _MOST_FILES_AT_A_TIME
    if demand.duration_s is None:
        most_files = min(most_files, demand.n_files)
    longest_s = min(most_files / (files_per_s * factors.profile.max()), factors.longest_stretch_s)
    start_s, last_s = 0.0, demand.duration_s or math.inf
    for presence in presences:
        end_s = min(presence.end_s, last_s)
        while start_s < end_s and len(presence.users):
            stop_s = min(end_s, math.nextafter(start_s + longest_s, math.inf))
            edges_s, by_group = factors.between(start_s, stop_s, presence.n_stations)
            yield _draw_pieces(rng, edges_s, by_group * files_per_s / n_users, presence)
            start_s = stop_s
        if end_s == last_s:
            return
        start_s = end_s


def _draw_pieces(
    rng: np.random.Generator, edges_s: Floats, user_rates: Floats, presence: Presence
) -> tuple[Floats, Ints]:
    """Draw the sorted times and the users of the files between these edges.

    `user_rates` is (pieces, groups), where the users of each home are a group, or all are one.
    """
    n_groups = user_rates.shape[1]
    if n_groups == 1:
        members, sizes = presence.users, np.array([len(presence.users)])
    else:
        members = presence.users[presence.homes.argsort(kind="stable")]
        sizes = np.bincount(presence.homes, minlength=n_groups)
    widths_s = edges_s[1:] - edges_s[:-1]
    counts = rng.poisson(user_rates * sizes * widths_s[:, None]).ravel()
    pieces, groups = np.divmod(np.arange(len(counts)).repeat(counts), n_groups)
    when, who = rng.random((2, len(pieces)))
    times_s = edges_s[pieces] + when * widths_s[pieces]
    users = members[(sizes.cumsum() - sizes)[groups] + (who * sizes[groups]).astype(np.int64)]
    order = times_s.argsort(kind="stable")
    return times_s[order], users[order]


class _Factors:
    """One episode's factors on the rate of arrivals: its profile, times each station's surge."""

    def __init__(self, demand: Demand, rng: np.random.Generator) -> None:
        self._demand, self._rng = demand, rng
        if demand.profile == "day":
            turns = (np.arange(_PARTS_OF_A_DAY) + 0.5) / _PARTS_OF_A_DAY + rng.random()
            self.profile = NIGHT_FACTOR + (1 - NIGHT_FACTOR) * (1 + np.cos(2 * np.pi * turns)) / 2
        else:
            self.profile = np.array(demand.profile or (1.0,))
        n_parts = len(self.profile)
        self._part_ends_s = np.arange(1, n_parts) / n_parts * (demand.duration_s or 0)
        self._step_s = demand.surge_s / _STEPS_PER_SURGE
        self.longest_stretch_s = _MOST_STEPS_AT_A_TIME * self._step_s if demand.surges else math.inf
        self._step = -math.inf  # so that the first step owes nothing to the past
        self._normals: Floats | float = 0.0

    def between(self, start_s: float, stop_s: float, n_stations: int) -> tuple[Floats, Floats]:
        """Cut a stretch, which follows any earlier one, into pieces with constant factors.

        Returns their edges, and their factors: (pieces, stations), or (pieces, 1) without surges.
        """
        cuts = self._part_ends_s
        if self._demand.surges:
            steps = np.arange(start_s // self._step_s + 1, stop_s / self._step_s)
            cuts = np.concatenate([cuts, steps * self._step_s])
        cuts = np.sort(cuts[(start_s < cuts) & (cuts < stop_s)])
        edges_s = np.concatenate([[start_s], cuts, [stop_s]])
        middles_s = (edges_s[1:] + edges_s[:-1]) / 2
        factors = self.profile[self._part_ends_s.searchsorted(middles_s)][:, None]
        if sigma := self._demand.surges:
            normals = [self._normals_at(step, n_stations) for step in middles_s // self._step_s]
            factors = factors * np.exp(sigma * np.array(normals) - sigma**2 / 2)
        return edges_s, factors

    def _normals_at(self, step: float, n_stations: int) -> Floats | float:
        """Advance each station's Ornstein-Uhlenbeck process, of variance 1, to this step."""
        if step > self._step:
            kept = math.exp((self._step - step) / _STEPS_PER_SURGE)
            fresh = self._rng.standard_normal(n_stations)
            self._normals = kept * self._normals + math.sqrt(1 - kept * kept) * fresh
            self._step = step
        return self._normals


def _draw_sizes(demand: Demand, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Sizes are drawn last, so that `file_spread` changes no file's time or user."""
    if not (sigma := demand.file_spread):
        return np.full(shape, demand.file_bits)
    sizes = demand.file_bits * rng.lognormal(-(sigma**2) / 2, sigma, shape)
    return sizes.clip(1, MAX_BITS)


def _checked_profile(profile: object) -> str | tuple[float, ...] | None:
    if profile is None or (isinstance(profile, str) and profile == "day"):
        return profile
    if isinstance(profile, str | bytes) or not isinstance(profile, Sequence | np.ndarray):
        raise InputError(f'profile must be "day" or a list of factors, not {profile!r}')
    if not 1 <= len(profile) <= MAX_PROFILE:
        raise InputError(f"profile must have 1 to {MAX_PROFILE:,} factors, not {len(profile):,}")
    factors = tuple(real_number("a factor of profile", factor, 0, 1e6) for factor in profile)
    if not any(factors):
        raise InputError("profile needs a factor above 0, or no file would arrive")
    return factors


def _too_many_files(demand: Demand, count: str) -> InputError:
    return InputError(
        f"duration_s={demand.duration_s:g} gives {count} files, past the limit of {MAX_FILES:,} "
        "in an episode; lower duration_s or the load"
    )
