"""The stations' queues of several episodes side by side: the one simulator of arriving files."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.core.simulator import Arrays
from femto_gym.network import Network
from femto_gym.problems.traffic import events, rates
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.measures import measures_of, throughputs_of
from femto_gym.problems.traffic.mobility import FrameReader
from femto_gym.problems.traffic.records import (
    NONE,
    File,
    Link,
    QueueArrays,
    Row,
    Station,
    Totals,
    record_type,
)
from femto_gym.problems.traffic.state import Downloads
from femto_gym.support.jit import bound_call

Entry = TypeVar("Entry", bound=np.generic)

MAX_FILES_AT_ONCE = 20_000_000  # in all rows, where each takes about 100 bytes


class Queues:
    """Stations that share their time evenly among their files, and interfere while they send.

    Each *row* plays one episode. `TrafficTask.queues` makes them with a task's settings. After
    `start`, a problem either chooses each file's station with `place`, or lets periods pass with
    `serve_until`, in which files go to the strongest station that accepts them.

    Attributes:
        idle_power: The share of its power that a station with no file sends, at a `start`.
        totals: What happened during the latest `place` or `serve_until`. Its arrays are reused.
        replaced: (rows,). Whether the latest `place` was given a station that is no candidate.
        arrays: The state itself, for compiled code. `start` may replace it with a larger one.
    """

    def __init__(
        self,
        n_rows: int,
        n_stations: int,
        *,
        rate: rates.Rate,
        idle_power: float,
        candidate_db: float,
        drop_s: float,
        warm_up_s: float,
    ) -> None:
        self.idle_power = idle_power
        self._rate = rate
        self._candidate_db = candidate_db
        self._drop_s = drop_s
        self._warm_up_s = warm_up_s
        self.arrays = QueueArrays(
            rows=np.zeros(n_rows, record_type(Row)),
            stations=np.zeros((n_rows, n_stations), record_type(Station)),
            links=np.zeros((n_rows, 0), record_type(Link)),
            files=np.zeros((n_rows, 0), record_type(File)),
            snr=np.zeros((n_rows, 0, n_stations)),
            candidates=np.zeros((n_rows, 0, n_stations), bool),
        )
        self.arrays.rows["user"] = NONE
        self.arrays.rows["frame_end_s"] = np.inf
        self.totals = Totals(
            elapsed_s=np.zeros(n_rows),
            file_seconds=np.zeros(n_rows),
            finished=np.zeros(n_rows, np.int64),
            finished_delay_s=np.zeros(n_rows),
            busy_s=np.zeros((n_rows, n_stations)),
        )
        self.replaced = np.zeros(n_rows, bool)
        self._chosen = np.zeros(n_rows, np.int64)
        self._episodes: dict[int, tuple[Traffic, int]] = {}  # by row, with its index among them
        self._frames: dict[int, FrameReader] = {}  # of the rows whose users move
        self._networks: dict[int, Network] = {}  # of the rows that were asked for theirs

    def start(self, rows: Ints, traffic: Traffic, from_zero: bool = False) -> None:
        """Begin these episodes, with empty queues, in these rows.

        A row's clock stands at its first arrival, which suits `place`. With `from_zero` it stands
        at 0 s, which suits `serve_until`.
        """
        networks, n_files = traffic.networks, traffic.times_s.shape[1]
        assert networks.band is not None
        n_users = networks.service_times.shape[2]
        self._make_room(traffic.mobility[0].n_users if traffic.mobility else n_users, n_files)
        start_s = traffic.times_s[:, 0]

        new = np.zeros(len(rows), self.arrays.rows.dtype)
        new["start_s"] = start_s
        new["now_s"] = -start_s if from_zero else 0.0
        new["warm_up_s"] = self._warm_up_s - start_s
        new["frame_end_s"] = np.inf
        new["drop_s"] = self._drop_s
        new["bandwidth_hz"] = networks.band.bandwidth_hz
        new["share"], new["ceiling"], new["least_sinr"] = rates.rate_curve(self._rate)
        new["n_files"] = traffic.counts
        new["user"] = traffic.users[:, 0]
        new["revisions"] = self.arrays.rows["revisions"][rows]
        self.arrays.rows[rows] = new

        stations = self.arrays.stations
        stations[rows] = 0
        stations["sends"][rows] = stations["idle_power"][rows] = self.idle_power

        files = self.arrays.files[:, :n_files]
        files["time_s"][rows] = traffic.times_s - start_s[:, None]
        files["user"][rows] = traffic.users
        files["bits"][rows] = traffic.bits
        files["delay_s"][rows] = np.nan

        for index, row in enumerate(rows.tolist()):
            self._episodes[row] = traffic, index
            self._networks.pop(row, None)
            self._frames.pop(row, None)
            if traffic.mobility:
                self._frames[row] = FrameReader(traffic.mobility[index])
                self._take_frame(row, self._frames[row].at(0.0 if from_zero else start_s[index]))
        if not traffic.mobility:
            snr, candidates = self._links_of(networks)
            self.arrays.snr[rows, :n_users] = snr
            self.arrays.candidates[rows, :n_users] = candidates

    def place(self, stations: ArrayLike) -> list[int]:
        """Give each row's next file its entry of `stations`, and serve until the file after it.

        After a row's last file its queues drain, and from then on the row is left alone. A station
        that is no candidate of the file's user is replaced by the strongest.

        Returns:
            The rows whose users have moved meanwhile.
        """
        self._chosen[:] = stations
        return self._go_on(self._place_and_serve) if self._place_and_serve(False) else []

    def serve_until(self, until_s: ArrayLike, accepting: ArrayLike = True) -> list[int]:
        """Let time pass, and give the files that arrive the strongest candidate that accepts them.

        A file that no station accepts is dropped at once, with the delay `drop_s`.

        Args:
            until_s: (rows,), or one time for all. It is on the clock of the arrivals, and must
                not lie in the past. A file of that very moment is left for the next call. Infinity
                plays all files to their end.
            accepting: (rows, stations). Which stations take new files.

        Returns:
            The rows whose users have moved meanwhile.
        """
        shape = self.arrays.stations.shape
        ends_s = np.array(np.broadcast_to(until_s, shape[0]), float)
        flags = np.array(np.broadcast_to(accepting, shape), bool, order="C")

        def serve(resume: bool) -> bool:
            return events.serve_until(self.arrays, self.totals, ends_s, flags, resume)

        return self._go_on(serve) if serve(False) else []

    def set_idle_power(self, shares: ArrayLike) -> None:
        """Set the share of its power that each of (rows, stations) sends while it has no file.

        It holds from now until the row's next `start`. A sleeping station has 0.
        """
        stations = self.arrays.stations
        changed = (stations["idle_power"] != shares).any(axis=1)
        stations["idle_power"] = shares
        for row in np.flatnonzero(changed).tolist():
            events.take_new_powers(self.arrays, self.totals, row)

    @property
    def next_users(self) -> Ints:
        """(rows,). The user of the file that arrives next, or -1 after the last file."""
        return np.array(self.arrays.rows["user"])

    @property
    def files_in_service(self) -> Ints:
        """(rows, stations). How many files each station has."""
        return np.array(self.arrays.stations["files"])

    def episode(self, row: int) -> tuple[Traffic, int]:
        """Return the episodes that a row was started with, and the index of its own among them."""
        return self._episodes[row]

    def network(self, row: int) -> Network:
        """Return a row's network. Where users move, it is the latest frame that had any."""
        if row not in self._networks:
            traffic, index = self._episodes[row]
            frame = self._frames[row].latest if row in self._frames else None
            networks, index = (traffic.networks, index) if frame is None else (frame, 0)
            self._networks[row] = networks.network(index)
        return self._networks[row]

    def users_present(self, row: int) -> Ints:
        """Return the index among all of the episode's users of each user of `network(row)`."""
        if row in self._frames:
            return self._frames[row].latest_users
        return np.arange(self._episodes[row][0].networks.service_times.shape[2])

    def column(self, row: int, user: int) -> int:
        """Return the index in `network(row)` of a user who is present."""
        if row not in self._frames:
            return user
        return int((self._frames[row].latest_users == user).argmax())

    def measures(self, rows: Ints) -> Arrays:
        """Return the traffic env's measures of these drained rows, without their warm-up."""
        files, counts = self.arrays.files, self.arrays.rows["n_files"][rows]
        firsts = np.array([self._first_measured(row) for row in rows.tolist()])
        measures: Arrays = {}
        # Rows with the same span of files are measured in one call.
        for first, count in set(zip(firsts.tolist(), counts.tolist(), strict=True)):
            alike = (firsts == first) & (counts == count)
            measured = files[:, first:count]
            bits, delays, dropped = (
                measured[name][rows[alike]] for name in ("bits", "delay_s", "dropped")
            )
            for name, values in measures_of(bits, delays, dropped > 0).items():
                measures.setdefault(name, np.empty(len(rows)))[alike] = values
        return measures

    def downloads(self, row: int, with_warm_up: bool = False) -> Downloads:
        """Return what became of a drained row's files, by default from the warm-up's end on."""
        traffic, index = self._episodes[row]
        first = 0 if with_warm_up else self._first_measured(row)
        files = self.arrays.files[row, first : traffic.counts[index]].copy()
        delays, dropped = files["delay_s"], files["dropped"] > 0
        return Downloads(
            traffic.networks.network(index) if traffic.mobility else self.network(row),
            traffic.arrivals(index, first),
            files["station"],
            delays,
            throughputs_of(files["bits"], delays, dropped),
            dropped,
            self.arrays.stations["measured_busy_s"][row].copy(),
        )

    def __getstate__(self) -> dict[str, object]:
        """A copy must bind its own arrays."""
        return {name: value for name, value in self.__dict__.items() if name != "_place_and_serve"}

    @cached_property
    def _place_and_serve(self) -> Callable[[bool], bool]:
        arguments = self.arrays, self.totals, self._chosen, self.replaced
        return bound_call(events.place_and_serve, *arguments, later=[False])

    def _go_on(self, advance: Callable[[bool], bool]) -> list[int]:
        """Give new frames to the rows that wait for one, until `advance` is through."""
        moved: set[int] = set()
        frame_needed = True
        while frame_needed:
            for row in self.arrays.rows["needs_frame"].nonzero()[0].tolist():
                self._take_frame(row, self._frames[row].following())
                moved.add(row)
            frame_needed = advance(True)
        return sorted(moved)

    def _take_frame(self, row: int, frame: NetworkBatch | None) -> None:
        arrays, frames = self.arrays, self._frames[row]
        arrays.candidates[row] = False
        if frame is not None:
            snr, candidates = self._links_of(frame)
            arrays.snr[row, frames.latest_users] = snr[0]
            arrays.candidates[row, frames.latest_users] = candidates[0]
        record = arrays.rows[row]
        record["frame_end_s"] = frames.end_s - record["start_s"]
        self._networks.pop(row, None)
        events.take_new_powers(arrays, self.totals, row)

    def _links_of(self, networks: NetworkBatch) -> tuple[Floats, Bools]:
        """Return the SNRs and the candidates, each (networks, users, stations)."""
        assert networks.received_dbm is not None
        snr = rates.snr(networks)
        heard = np.isfinite(networks.service_times) & (snr > 0)
        heard_dbm = np.where(heard, networks.received_dbm, -np.inf)
        near = heard_dbm >= heard_dbm.max(axis=1, keepdims=True) - self._candidate_db
        return snr.transpose(0, 2, 1), near.transpose(0, 2, 1)

    def _first_measured(self, row: int) -> int:
        if not self._warm_up_s:
            return 0
        traffic, index = self._episodes[row]
        return int(traffic.times_s[index, : traffic.counts[index]].searchsorted(self._warm_up_s))

    def _make_room(self, n_users: int, n_files: int) -> None:
        old = self.arrays
        n_links = min(n_files, old.stations.shape[1] * n_users)
        needed = ((old.files, n_files), (old.links, n_links), (old.snr, n_users))
        if all(array.shape[1] >= size for array, size in needed):
            return
        check_files_at_once(len(old.rows), n_files)
        self.arrays = old._replace(
            links=_widened(old.links, n_links),
            files=_widened(old.files, n_files),
            snr=_widened(old.snr, n_users),
            candidates=_widened(old.candidates, n_users),
        )
        self.__dict__.pop("_place_and_serve", None)


def check_files_at_once(n_rows: int, n_files: int) -> None:
    if n_rows * n_files > MAX_FILES_AT_ONCE:
        raise InputError(
            f"{n_rows:,} episodes with n_files={n_files:,} are past the limit of "
            f"{MAX_FILES_AT_ONCE:,} files at once"
        )


def _widened(array: NDArray[Entry], size: int) -> NDArray[Entry]:
    """Return the array with at least `size` entries along its second axis."""
    if size <= array.shape[1]:
        return array
    wider = np.zeros((len(array), size, *array.shape[2:]), array.dtype)
    wider[:, : array.shape[1]] = array
    return wider
