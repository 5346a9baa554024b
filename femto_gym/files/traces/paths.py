"""Users' paths from a table of positions over time, beside a file of sites."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of
from femto_gym.files.messages import LOG, File, about, count, doubt, option, what_was_read
from femto_gym.files.positions.columns import DEGREES, METRES, PATH_ROLES, SITE_ROLES
from femto_gym.files.positions.district import District, inside
from femto_gym.files.positions.points import Positions, read_positions
from femto_gym.files.sites import open_positions
from femto_gym.files.tables.choice import Choice, check_apart, checked_choice
from femto_gym.files.tables.labels import labels, numbered, one_user
from femto_gym.files.tables.stamps import SECOND, read_stamps, time_columns
from femto_gym.files.traces.recorded import SUMO
from femto_gym.files.traces.timeline import Moments, Timeline, Timing, check_repeats
from femto_gym.generation.movement.timed import Timed
from femto_gym.layout import Layout

MAX_POSITIONS = 2_000_000
_FASTER_THAN_A_TRAIN_MPS = 150
_SHARED = f"if two users share a name, set {option('user_columns', 'user=A,B')}, or else "


def load_paths(
    sites: File,
    paths: File,
    *,
    frame_s: float = Timing.frame_s,
    n_frames: int | None = None,
    start_s: float | None = None,
    max_gap_s: float | None = None,
    absent: str | None = "leave",
    time_unit: str | float | None = None,
    repeats: str | None = None,
    centre: tuple[float, float] | None = None,
    radius_m: float | None = None,
    tier: str = "femto",
    columns: Choice | None = None,
    user_columns: Choice | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Layout, Timed[Floats]]:
    """Read sites, and users' positions over time, as the mobile env's `layout` and `paths`.

    `paths` is a table, SUMO's floating-car data, an ns-2 or BonnMotion file, GPX or a GeoLife
    track. A user moves straight from one row to the next, and is at NaN while it is absent. The
    options for time are `load_trace`'s and the rest `load_layout`'s; `user_columns` may pick the
    "time" and the "user". See docs/traces.md.

    Returns:
        The layout, and the positions as (frames + 1, users, 2), with NaN for an absent user.

    Raises:
        InputError: If a file cannot be read, is ambiguous or is past a limit.
    """
    timing = Timing(frame_s, n_frames, start_s, max_gap_s, absent)
    opening = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    files = PathFiles(sites, paths, columns, user_columns, time_unit, repeats, **opening)
    layout, frames, summaries = files.read(timing, centre, radius_m, tier)
    for summary in summaries:
        LOG.info(summary)
    return layout, frames


class PathFiles:
    """Sites and positions that have been read, and can give any district at any `Timing`."""

    def __init__(
        self,
        sites: File,
        paths: File,
        columns: Choice | None = None,
        user_columns: Choice | None = None,
        time_unit: str | float | None = None,
        repeats: str | None = None,
        **opening: str | None,
    ) -> None:
        """`opening` holds `sheet`, `encoding` and `decimal`, which are for both files."""
        if repeats is not None:
            one_of("repeats", repeats, ("mean", "last"))
        choice = dict(checked_choice(user_columns, ("time", "user", *PATH_ROLES)))
        if {"user", "name"} <= choice.keys():
            raise InputError("user_columns takes user or name, which mean the same, but not both")
        time = choice.pop("time", None)
        choice = {"name" if role == "user" else role: pick for role, pick in choice.items()}
        wanted = [(sites, SITE_ROLES, columns), (paths, PATH_ROLES, choice)]
        self.sites, (of_users,) = open_positions(wanted, opening)
        geographic = self.sites.geographic
        with about(paths):
            table, naming = of_users.table, of_users.namings[:1]
            clock, taken = time_columns(table, time), {*chain(*naming), *of_users.found.values()}
            check_apart(table, clock, taken, "user_columns")
            # A receiver with no fix, or SUMO with no vehicle, writes a row with empty coordinates.
            pair = [of_users.found.get(axis, 0) for axis in (DEGREES if geographic else METRES)]
            located = table.each(lambda cell: cell.casefold() not in ("", "nan"), pair).any(axis=1)
            kept = table.subset(located) if located.any() else table
            rows = read_positions(replace(of_users, table=kept, namings=naming), geographic)
            times, fact = read_stamps(kept, clock, time_unit)
            if not located.all():
                timed = (table.rows[:, clock] != "").all(axis=1)
                with suppress(InputError):  # a note among the rows has no time
                    times = read_stamps(table.subset(timed), clock, time_unit)[0][located[timed]]
            user, names = numbered(kept, rows.naming, labels(kept, rows.naming))
            _check_details(rows, user[:, 0])
            advice = _SHARED if naming else one_user(kept, {*clock, *taken}, "user_columns")
            if repeats is None and table.source in ("", SUMO):  # GPS gives two fixes in one second
                fault = f"another position at the same time; {advice}"
                check_repeats(kept, times, user, rows.points, fault)
        segments = [kept.width - 1] if table.source and "segment" in table.keys else []
        segment = kept.each(int, segments, int)[:, 0] if segments else None
        self.moments = Moments(times, user[:, 0], names, fact, bool(table.source), segment)
        unlocated = [] if table.source else _rows(~located, "with no position")
        self.left_out = unlocated + rows.left_out(clock + segments)
        self.rows, self.repeats = rows, repeats

    def read(
        self,
        timing: Timing,
        centre: tuple[float, float] | None = None,
        radius_m: float | None = None,
        tier: str = "femto",
    ) -> tuple[Layout, Timed[Floats], list[str]]:
        """The layout, (users, 2) for each frame, and a line for each file on what was read."""
        district, moments = District(self.sites, centre, radius_m, tier), self.moments
        with about(self.rows.file):
            within = inside(self.rows, district.origin, radius_m)
            within |= moments.segment is not None  # its legs may cross the district's edge
            moments = moments._replace(times=moments.times[within], user=moments.user[within])
            timeline = Timeline(moments, timing, MAX_POSITIONS)
            paths = self._paths(timeline, moments, self.rows.metres(district.origin)[within])
            present = timeline.covered
            if moments.segment is not None and radius_m is not None:
                offsets = paths - (0 if self.rows.geographic else district.origin)
                present = present & (np.linalg.norm(offsets, axis=2) <= radius_m)
            kept, taken = timeline.settle(present)
        paths, users = paths[taken, kept], timeline.users[kept]
        paths[taken < 0] = np.nan
        paths.flags.writeable = False

        first_rows = np.unique(self.moments.user, return_index=True)[1]
        # Access lists may name the others too.
        everyone = self.rows.take(np.append(first_rows[users], np.delete(first_rows, users)))
        layout = district.with_users(everyone, np.arange(len(first_rows)) < len(users))
        first_places = paths[(taken >= 0).argmax(axis=0), np.arange(len(users))]
        names = tuple(moments.names[user] for user in users)
        layout = replace(layout, user_positions=first_places, user_names=names)

        stays = (taken[1:] >= 0) & (taken[:-1] >= 0)
        steps = np.linalg.norm(paths[1:][stays] - paths[:-1][stays], axis=1)
        facts = everyone.facts(count(len(users), "user")) + timeline.facts
        facts += [f"mean speed {steps.mean() / timing.frame_s:.3g} m/s"] if steps.size else []
        left_out = timeline.left_out + _rows(~within, "outside the district") + self.left_out
        summary = what_was_read(everyone.file, facts, left_out)
        return layout, Timed(paths, timing.frame_s), [district.summary, summary]

    def _paths(self, timeline: Timeline, moments: Moments, points: Floats) -> Floats:
        """(frames, users, 2), as if nobody were absent."""
        paths, leaps = np.empty((*timeline.covered.shape, 2)), []
        for user, own in enumerate(timeline.rows):
            times, starts, n = np.unique(moments.times[own], return_index=True, return_counts=True)
            places = points[own[starts + n - 1]]
            if self.repeats == "mean":
                places = np.add.reduceat(points[own], starts) / n[:, None]
            paths[:, user].T[:] = [np.interp(timeline.ticks, times, axis) for axis in places.T]
            speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) * SECOND / np.diff(times)
            if speeds.max(initial=0) > _FASTER_THAN_A_TRAIN_MPS:
                leap = f"{speeds.max():,.0f} m/s at {times[speeds.argmax()] / SECOND:,.10g} s"
                leaps.append(f"user {moments.names[timeline.users[user]]} moves at {leap}")
        if leaps:
            doubt(f"{leaps[0]}; check the units, and that no two users share a name")
        return paths


def _check_details(rows: Positions, user: Ints) -> None:
    """A user has one packet and one access list for the whole trace."""
    for role in sorted(rows.found.keys() & {"packet", "access"}):
        cells = rows.table.rows[:, (column := rows.found[role])]
        for row in np.flatnonzero(cells != cells[np.unique(user, return_index=True)[1][user]]):
            name = labels(rows.table, rows.naming)[row]
            message = f"the {role} of user {name} must be the same in all its rows"
            raise rows.table.error(int(row), column, message)


def _rows(which: Bools, why: str) -> list[str]:
    return [f"{count(int(which.sum()), 'row')} {why}"] if which.any() else []
