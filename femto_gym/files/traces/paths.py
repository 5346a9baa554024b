"""Users' paths from a table of positions over time, beside a file of sites."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of
from femto_gym.files.messages import (
    LOG,
    File,
    about,
    count,
    doubt,
    option,
    rows_left_out,
    what_was_read,
)
from femto_gym.files.positions.columns import DEGREES, METRES, PATH_ROLES
from femto_gym.files.positions.district import District, in_district
from femto_gym.files.positions.points import Positions, read_positions
from femto_gym.files.sites import open_positions
from femto_gym.files.tables.choice import Choice, check_apart, checked_choice
from femto_gym.files.tables.clocks import SECOND
from femto_gym.files.tables.labels import advise_on_one_user, labels, numbered
from femto_gym.files.tables.stamps import read_stamps, time_columns
from femto_gym.files.tables.table import Table
from femto_gym.files.traces.sumo import SUMO
from femto_gym.files.traces.timeline import Moments, Timeline, Timing, check_repeats
from femto_gym.generation.movement.timed import Timed
from femto_gym.layout import Layout

MAX_POSITIONS = 2_000_000
_FASTER_THAN_A_TRAIN_MPS = 150
_IF_A_NAME_IS_SHARED = (
    f"if two users share a name, set {option('user_columns', 'user=A,B')}, or else "
)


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

    A user moves straight from one row to the next. docs/traces.md has the details.

    Args:
        sites: A CSV, xlsx or GeoJSON file with a row for each station.
        paths: A table, SUMO's floating-car data, an ns-2 or BonnMotion file, GPX or a GeoLife
            track.
        frame_s: The seconds from one frame to the next.
        n_frames: How many frames follow frame 0. By default they cover the file.
        start_s: The seconds from the earliest row to frame 0.
        max_gap_s: The longest gap between a user's rows that is bridged. The usual default is 5.
        absent: What happens to a user who is missing for longer. With "leave" it comes and goes,
            "drop" leaves it out, "trim" keeps the longest run of frames that has everyone, and
            "hold" keeps it as it last was.
        time_unit: The unit of times that are numbers, where the heading does not tell.
        repeats: Whether a user with several positions at one time takes their "mean" or the "last".
        centre: The middle of a district to keep, as (latitude, longitude) or (x, y) like the file.
        radius_m: The radius of that district.
        tier: "femto" or "macro", for the sites whose tier no column gives.
        columns: Roles for the sites' columns, where the headings do not tell, as in
            {"lat": "north", "lon": "east"}.
        user_columns: Roles for the columns of `paths`, which include the "time" and the "user".
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the file leaves it in doubt.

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
    """A file of sites and a file of paths that have been read, and can give any district's frames.

    The arguments are `load_paths`' own. `opening` holds `sheet`, `encoding` and `decimal`, which
    apply to both files.
    """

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
        if repeats is not None:
            one_of("repeats", repeats, ("mean", "last"))
        self.repeats = repeats
        choice = dict(checked_choice(user_columns, ("time", "user", *PATH_ROLES)))
        if {"user", "name"} <= choice.keys():
            raise InputError("user_columns takes user or name, which mean the same, but not both")
        time_pick = choice.pop("time", None)
        if "user" in choice:
            choice["name"] = choice.pop("user")
        self.sites, (of_users,) = open_positions(
            sites, columns, [(paths, PATH_ROLES, choice)], opening
        )
        with about(paths):
            table = of_users.table
            naming = of_users.namings[0] if of_users.namings else []
            clock = time_columns(table, time_pick)
            taken = {*naming, *of_users.found.values()}
            check_apart(table, clock, taken, "user_columns")

            # A receiver with no fix, or SUMO with no vehicle, writes a row with empty coordinates.
            axes = DEGREES if self.sites.geographic else METRES
            pair = [of_users.found.get(axis, 0) for axis in axes]
            has_value = table.each(lambda cell: cell.casefold() not in ("", "nan"), pair)
            located: Bools = has_value[:, 0] | has_value[:, 1]
            kept = table.subset(located) if located.any() else table
            of_users = replace(of_users, table=kept, namings=of_users.namings[:1])
            self.rows = read_positions(of_users, self.sites.geographic, self.sites)
            times, fact = read_stamps(kept, clock, time_unit)
            if not located.all():
                with suppress(InputError):  # a note among the rows has no time
                    times = _times_since_any_row(table, located, clock, time_unit)

            user, names = numbered(kept, naming, labels(kept, naming))
            _check_details(self.rows, user[:, 0])
            advice = _IF_A_NAME_IS_SHARED
            if not naming:
                advice = advise_on_one_user(kept, {*clock, *taken}, "user_columns")
            if repeats is None and table.source in ("", SUMO):  # GPS gives two fixes in one second
                fault = f"another position at the same time; {advice}"
                check_repeats(kept, times, user, self.rows.points, fault)

        used, segment = clock, None
        if table.source and "segment" in table.keys:
            used = [*clock, table.keys.index("segment")]
            segment = kept.each(int, used[-1:], int)[:, 0]
        self.moments = Moments(
            times, user[:, 0], names, fact, bool(table.source), segment, table.ending
        )
        n_unlocated = 0 if table.source else int((~located).sum())
        self.left_out = rows_left_out(n_unlocated, "with no position") + self.rows.left_out(used)

    def read(
        self,
        timing: Timing,
        centre: tuple[float, float] | None = None,
        radius_m: float | None = None,
        tier: str = "femto",
    ) -> tuple[Layout, Timed[Floats], list[str]]:
        """Return the layout, (users, 2) for each frame, and each file's line on what was read."""
        district = District(self.sites, centre, radius_m, tier)
        has_legs = self.moments.segment is not None
        with about(self.rows.file):
            within = in_district(self.rows, district.origin, radius_m)
            if has_legs:  # which may cross the district between two rows outside it
                within[:] = True
            moments = self.moments._replace(
                times=self.moments.times[within], user=self.moments.user[within]
            )
            timeline = Timeline(moments, timing, MAX_POSITIONS)
            points = self.rows.metres(district.origin)[within]
            paths = self._interpolated(timeline, moments, points)
            present = timeline.covered
            if has_legs and radius_m is not None:
                offsets = paths - (0 if self.rows.geographic else district.origin)
                present = present & (np.linalg.norm(offsets, axis=2) <= radius_m)
            kept, taken = timeline.settle(present)
        users = timeline.users[kept]
        paths = paths[taken, kept]
        paths[taken < 0] = np.nan
        paths.flags.writeable = False

        # The users who are kept come first. The others follow, as access lists may name them.
        first_rows = np.unique(self.moments.user, return_index=True)[1]
        everyone = self.rows.take(np.append(first_rows[users], np.delete(first_rows, users)))
        layout = replace(
            district.with_users(everyone, np.arange(len(first_rows)) < len(users)),
            user_positions=paths[(taken >= 0).argmax(axis=0), np.arange(len(users))],
            user_names=tuple(moments.names[user] for user in users),
        )

        facts = everyone.facts(count(len(users), "user")) + timeline.facts
        stays = (taken[1:] >= 0) & (taken[:-1] >= 0)
        if stays.any():
            steps = np.linalg.norm(paths[1:][stays] - paths[:-1][stays], axis=1)
            facts.append(f"mean speed {steps.mean() / timing.frame_s:.3g} m/s")
        outside = rows_left_out(int((~within).sum()), "outside the district")
        summary = what_was_read(everyone.file, facts, timeline.left_out + outside + self.left_out)
        return layout, Timed(paths, timing.frame_s), [district.summary, summary]

    def _interpolated(self, timeline: Timeline, moments: Moments, points: Floats) -> Floats:
        """Return (frames, users, 2) of positions, as if nobody were absent, and warn of a leap."""
        paths = np.empty((*timeline.covered.shape, 2))
        leaps = []
        for user, own in enumerate(timeline.rows):
            times, starts, n_rows = np.unique(
                moments.times[own], return_index=True, return_counts=True
            )
            if self.repeats == "mean":
                corners = np.add.reduceat(points[own], starts) / n_rows[:, None]
            else:
                corners = points[own[starts + n_rows - 1]]
            for axis in range(2):
                paths[:, user, axis] = np.interp(timeline.ticks, times, corners[:, axis])
            speeds = np.linalg.norm(np.diff(corners, axis=0), axis=1) * SECOND / np.diff(times)
            if speeds.max(initial=0) > _FASTER_THAN_A_TRAIN_MPS:
                leap = f"{speeds.max():,.0f} m/s at {times[speeds.argmax()] / SECOND:,.10g} s"
                leaps.append(f"user {moments.names[timeline.users[user]]} moves at {leap}")
        if leaps:
            doubt(f"{leaps[0]}; check the units, and that no two users share a name")
        return paths


def _times_since_any_row(
    table: Table, located: Bools, clock: list[int], time_unit: str | float | None
) -> Ints:
    """Return the times of the `located` rows, counted from the earliest row of any kind."""
    timed = (table.rows[:, clock] != "").all(axis=1)
    times, _ = read_stamps(table.subset(timed), clock, time_unit)
    return np.asarray(times[located[timed]])


def _check_details(rows: Positions, user: Ints) -> None:
    """Refuse a user whose packet or access list changes from one row to another."""
    for role in sorted(rows.found.keys() & {"packet", "access"}):
        column = rows.found[role]
        cells = rows.table.rows[:, column]
        first_rows = np.unique(user, return_index=True)[1]
        changed = cells != cells[first_rows[user]]
        if changed.any():
            row = int(changed.argmax())
            name = labels(rows.table, rows.naming)[row]
            message = f"the {role} of user {name} must be the same in all its rows"
            raise rows.table.error(row, column, message)
