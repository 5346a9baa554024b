"""A trace from a log of links over time."""

from dataclasses import replace
from typing import Any

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import MAX_LINKS, InputError
from femto_gym.files import formats
from femto_gym.files.links import reading
from femto_gym.files.links.from_table import measure_rows
from femto_gym.files.links.header import with_header
from femto_gym.files.links.options import LINK_ROLES, LinkOptions, Radio, refuse_if_set, take_radio
from femto_gym.files.links.plausibility import SERVING_ONLY, check_plausible, serving_only
from femto_gym.files.messages import LOG, File, about, doubt, percent, what_was_read
from femto_gym.files.tables.choice import Choice, checked_choice
from femto_gym.files.tables.clocks import SECOND
from femto_gym.files.tables.labels import without_totals
from femto_gym.files.tables.stamps import read_stamps, time_columns
from femto_gym.files.traces.timeline import Moments, Timeline, Timing, check_repeats
from femto_gym.generation.movement.timed import Timed
from femto_gym.network import Network


def load_trace(
    path: File,
    quantity: str | None = None,
    unit: str | None = None,
    *,
    frame_s: float = Timing.frame_s,
    n_frames: int | None = None,
    start_s: float | None = None,
    max_gap_s: float | None = None,
    absent: str | None = "leave",
    time_unit: str | float | None = None,
    **options: Any,
) -> Timed[Network | None]:
    """Read a log of links over time as the mobile env's `trace`.

    A link keeps its latest value for up to `max_gap_s`. docs/traces.md has the details.

    Args:
        path: A CSV or xlsx table of links, with a column of times.
        quantity: What a link's value is, as for `load_network`.
        unit: The unit of the values.
        frame_s: The seconds from one frame to the next.
        n_frames: How many frames follow frame 0. By default they cover the file.
        start_s: The seconds from the earliest row to frame 0.
        max_gap_s: The longest gap between a user's rows that is bridged. The usual default is 5.
        absent: What happens to a user who is missing for longer. With "leave" it comes and goes,
            "drop" leaves it out, "trim" keeps the longest run of frames that has everyone, and
            "hold" keeps it as it last was.
        time_unit: The unit of times that are numbers, where the heading does not tell.
        **options: The other options of `load_network`. `columns` may pick the "time" too.

    Returns:
        A Network for each frame, with only the users who are present, or None if nobody is.

    Raises:
        InputError: If the file cannot be read, is ambiguous or is past a limit.
    """
    timing = Timing(frame_s, n_frames, start_s, max_gap_s, absent)
    radio = take_radio(options)
    log = LogFile(path, time_unit=time_unit, quantity=quantity, unit=unit, **options)
    trace, summary = log.read(timing, radio)
    LOG.info(summary)
    return trace


class LogFile:
    """A log of links that has been read and checked, and can give its trace at any `Timing`.

    The arguments are `load_trace`'s own. `given` holds the fields of `LinkOptions`.
    """

    def __init__(
        self,
        path: File,
        columns: Choice | None = None,
        time_unit: str | float | None = None,
        **given: Any,
    ) -> None:
        choice = checked_choice(columns, ("time", *LINK_ROLES))
        options = LinkOptions(
            columns={role: choice[role] for role in choice if role != "time"}, **given
        )
        refuse_if_set(options, ("rows",), "a trace, whose rows are moments")
        refuse_if_set(options, ("drop_unlinked",), "a trace; set absent to drop")
        with about(path) as location:
            file = formats.open_file(location, options.encoding)
            if file.kind not in (formats.TEXT, formats.WORKBOOK):
                raise InputError(f"a trace is read from CSV or xlsx, not {file.kind}")
            formats.check_opening_options([file], options.opening)
            table = replace(
                file.table(options.sheet, options.decimal), missing=options.no_link_markers()[1]
            )
            table = with_header(table, choice)
            clock = time_columns(table, choice.get("time"))
            table, totals = without_totals(table, clock, anywhere=False)
            merging = replace(options, repeats=options.repeats or "last")
            found, kept = measure_rows(table, merging, stamps=clock)
            check_plausible(found, merging)
            table = table.subset(np.isin(table.lines, kept.lines))
            times, fact = read_stamps(table, clock, time_unit)
            if options.repeats is None:
                links = found.links if found.whole_reports else found.links[:, 0]
                fault = f"another value at the same time; {found.if_not_repeats}"
                check_repeats(table, times, links, found.values, fault)
            if serving_only(found, times):
                doubt(
                    f"{SERVING_ONLY}; each ends at the user's next row, so no policy has a choice"
                )
                found = replace(found, whole_reports=True)
        self.path, self.repeats = path, merging.repeats
        self.moments = Moments(times, found.user[:, 0], found.user_names or [], fact)
        self.found = replace(found, left_out=found.left_out + totals)

    def read(self, timing: Timing, radio: Radio) -> tuple[Timed[Network | None], str]:
        """Return the trace, and the line that says what was read."""
        found = self.found
        frames: list[Network | None] = []
        n_held = 0  # links whose value is from an earlier frame
        with about(self.path):
            reading.refuse_unused(found, radio)
            timeline = Timeline(self.moments, timing, MAX_LINKS // found.shape[0])
            values, stale = self._turns(timeline, timing)
            linked = np.isfinite(reading.service_times(found, values, radio)[0])
            turn = np.cumsum(timeline.covered, dtype=np.int32).reshape(timeline.covered.shape) - 1
            has_link = np.append(linked.any(axis=0), False)[turn]
            kept, ticks = timeline.settle(timeline.covered & has_link)
            names = np.array(self.moments.names, dtype=object)[timeline.users]
            for taken in ticks:
                users = kept[taken >= 0]
                turns = turn[taken[taken >= 0], users]
                present = replace(found, user_names=[*names[users]])
                table = values[:, turns]
                frames.append(reading.make_network(present, table, radio) if table.size else None)
                n_held += int((stale[:, turns] & linked[:, turns]).sum())
        networks = list(filter(None, frames))
        share = n_held / sum(network.allowed.sum() for network in networks)
        facts = [*reading.facts(found, len(kept), radio), *timeline.facts]
        facts += [f"each link's {self.repeats} in a frame", reading.share_heard(networks)]
        if n_held:
            facts.append(f"{percent(share)} of them from an earlier frame")
        summary = what_was_read(self.path, facts, timeline.left_out + found.left_out)
        return Timed(frames, timing.frame_s), summary

    def _turns(self, timeline: Timeline, timing: Timing) -> tuple[Floats, Bools]:
        """Find each link's value in each turn, which is one covered user in one frame.

        Returns:
            (stations, turns) of values, with the turns in order of frame and then of user, and
            (stations, turns) of flags for the values that the frame before had already.
        """
        found, times, ticks = self.found, self.moments.times, timeline.ticks
        rows, links = np.concatenate(timeline.rows), found.links
        rows = rows[times[rows] >= ticks[0] - max(timeline.max_gap, timing.frame_s * SECOND)]
        rows = rows[np.argsort(times[rows], kind="stable")]
        parts = np.split(rows, np.searchsorted(times[rows], ticks, "right"))

        # A row with no station says that its user heard none, and so ends all its older links.
        ends_links = (links.max(axis=1) < 0) | found.whole_reports
        latest = np.full(found.shape, np.nan)  # each link's latest value
        when = np.full(found.shape, -1)  # the time of that value
        ended = np.full(found.shape[1], -1)  # the time at which each user's older links ended
        values, stale = [], []
        for frame, (tick, part) in enumerate(zip(ticks, parts, strict=False)):
            ending, heard = part[ends_links[part]], links[part] >= 0
            np.maximum.at(ended, found.user[ending, 0], times[ending])
            distinct, link = np.unique(links[part][heard], return_inverse=True)
            np.maximum.at(when.reshape(-1), distinct[link], times[part].repeat(heard.sum(axis=1)))
            new = found.values[0][part][heard]
            latest.flat[distinct] = reading.merged_values(
                found, link, new, len(distinct), self.repeats
            )
            users = timeline.users[timeline.covered[frame]]
            since = when[:, users]
            live = (tick - since <= timeline.max_gap) & (since >= ended[users])
            values.append(np.where(live, latest[:, users], np.nan))
            stale.append(since <= (ticks[frame - 1] if frame else -1))
        return np.hstack(values), np.hstack(stale)
