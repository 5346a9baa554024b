"""Networks played turn by turn: the core behind the envs of users, their learners and searches."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.association import measures, turns
from femto_gym.association.order import play_order
from femto_gym.checks import MAX_LINKS, InputError
from femto_gym.core.simulator import ILLEGAL_ACTION, Arrays, Observation, Simulator, pick
from femto_gym.network import Network
from femto_gym.objectives import OBJECTIVES
from femto_gym.objectives.base import Episodes, Scores
from femto_gym.objectives.places import PlaceObjective
from femto_gym.problems.offline import features, observations
from femto_gym.problems.offline.objective_task import Networks, TurnSettings
from femto_gym.problems.offline.tallies import Tallies
from femto_gym.support.jit import bound_call

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_A_ROW = ("network", "reported_network", "user", "user_order", "assignment")


class TurnSimulator(Simulator):
    """A step gives one user a station, and a decision is a whole network's assignment.

    Each network is laid out in a *slot*, with its users in the order of their turns. A row plays
    the slot of its own number, until `branch` lets several rows share one.

    Attributes:
        slots: The networks.
        rows: How far each row has come, and the loads that its choices have made.
        users: (turns + 1, slots). The user of each turn, and then -1.
        illegal: (rows,). Whether the last action was masked, and so replaced.
    """

    attributes = (*Simulator.attributes, *_OF_A_ROW)
    full_spaces = staticmethod(observations.full_spaces)

    def __init__(self, task: TurnSettings, n_rows: int, n_stations: int, n_users: int) -> None:
        self.task = task
        self.objective = OBJECTIVES[task.objective]
        self._online = task.online
        self._reward = turns.REWARDS.index(task.reward)
        self._flat = task.observation == "stations"
        self._allocate(n_rows, n_stations, n_users)

    @classmethod
    def started_on(cls, task: TurnSettings, networks: Networks, rng: np.random.Generator) -> Self:
        """Return a started simulator with a row for each of these networks, of any size."""
        simulator = cls(task, *networks[0].service_times.shape)
        simulator.start(np.arange(len(networks[0])), networks, rng)
        return simulator

    def _allocate(self, n_rows: int, n_stations: int, n_users: int) -> None:
        if n_rows * n_stations * max(n_users, n_stations) > 5 * MAX_LINKS:
            raise InputError(
                f"{n_rows:,} networks of {n_stations:,} stations and {n_users:,} users are past "
                f"the limit of {5 * MAX_LINKS:,} links in one batch"
            )
        self.n_stations, self.n_users = n_stations, n_users
        # Each slot's batches and its place in them, until somebody asks for its `Network`s.
        self._origins: dict[int, Any] = {}
        times = np.empty((n_users, n_rows, n_stations))
        self.slots = turns.Slots(
            times=times,
            reported=np.empty_like(times) if self.task.csi_error_db else times,
            is_macro=np.zeros((n_rows, n_stations), dtype=bool),
            bound=np.empty((n_users, n_rows)),
            waiting=np.empty((n_users, n_rows)),
        )
        self.users = np.full((n_users + 1, n_rows), -1)
        self._packet_bits = np.ones((n_rows, n_users))
        rows = turns.Rows(
            slot=np.arange(n_rows),
            turn=np.zeros(n_rows, dtype=np.int64),
            chosen=np.zeros((n_rows, n_users), dtype=np.int64),
            loads=np.zeros((n_rows, n_stations)),
            reported_loads=np.zeros((n_rows, n_stations)),
            cost=np.zeros(n_rows),
        )
        scores = Scores(np.zeros(n_rows), np.zeros((n_rows, n_stations), dtype=np.int64))
        self._bind(rows, scores, Tallies.zeros(n_rows, n_stations))

    def start(self, rows: Ints, episodes: Networks, rng: np.random.Generator) -> None:
        """Begin these networks in `rows`. A simulator that has branched cannot start again."""
        networks, reported = episodes
        if networks.service_times.shape[2] != self.n_users:
            self._allocate(*networks.service_times.shape)
        order = play_order(self.task.order, reported.service_times, networks.staying, rng)
        at = turns.index_of(rows)
        self.users[:-1, at], self.slots.is_macro[at] = order.T, networks.is_macro
        self._packet_bits[at] = 1.0 if networks.packet_bits is None else networks.packet_bits
        self._lay_out(rows, episodes, order)
        self._tallies.start(self.slots.reported, rows, self._online)
        for index, row in enumerate(rows.tolist()):
            self._origins[row] = (episodes, index)

    def _lay_out(self, rows: Ints, networks: Networks, order: Ints) -> None:
        (true, reported), slots = networks, self.slots
        turns.lay_out(true.service_times, order, rows, slots.times)
        if slots.reported is not slots.times:
            turns.lay_out(reported.service_times, order, rows, slots.reported)
        turns.start_rows(slots, self.rows, rows, true.staying)
        self.objective.start(self._episodes, rows, self._online)

    def step(self, actions: Ints | int) -> None:
        self._actions[...] = actions
        self._step()

    def observe(self) -> Floats32:
        table = np.empty(self._table_shape, np.float32)
        self._observe(table, flat := table.ravel())
        more = self._more_features()
        return np.concatenate([table, *more], axis=2).ravel() if more else flat

    def _more_features(self) -> list[Floats32]:
        if not self.objective.n_features:
            return []
        assert isinstance(self.objective, PlaceObjective)
        state = (self._episodes, self._tallies, self._online)
        return [observations.crowding_features(self.objective, *state)]

    def observations(self) -> Observation:
        table = self.observe().reshape(*self.masks.shape, -1)
        if self._flat:
            return table.reshape(len(table), -1)
        columns = observations.CROWDING.items() if self.objective.n_features else ()
        return observations.flattened(self._full() | {key: table[..., at] for key, at in columns})

    def _full(self) -> Arrays:
        """Return the parts of the "full" observation, in the networks' own order of users."""
        rows, turn_of_user = self.rows, np.argsort(self.user_orders(), axis=1)
        times = self.slots.reported[turn_of_user, rows.slot[:, None]].transpose(0, 2, 1)
        known = (turn_of_user <= rows.turn[:, None]) | (not self._online)
        self._unit = unit = times.min(axis=1).mean(axis=1, where=known)
        allowed = np.isfinite(times) & known[:, None, :]
        return {
            "times": np.log1p(np.where(allowed, times, np.inf) / unit[:, None, None]),
            "allowed": allowed,
            "loads": np.log1p(rows.reported_loads / unit[:, None]),
            "assigned": turn_of_user < rows.turn[:, None],
            "user": turn_of_user == rows.turn[:, None],
        }

    def infos(self) -> Arrays:
        users = self.users.take(self.rows.turn * self.users.shape[1] + self.rows.slot)
        return {"user": users, "action_mask": self.masks.copy()}

    def step_infos(self) -> Arrays:
        return {ILLEGAL_ACTION: self.illegal}

    def single_view(self) -> tuple[Observation, dict[str, Any], bool]:
        """Return the only row's observation, info and end, in half the time of the general way."""
        observation = self.observe() if self._flat else pick(self.observations(), 0)
        user = self.users.item(self.rows.turn.item(), 0)
        return observation, {"user": user, "action_mask": self.masks.flatten()}, user < 0

    def branch(self, rows: Ints) -> None:
        """Replace all rows by copies of `rows`, which may repeat, and go on independently."""
        parts: tuple[Any, ...] = (self.rows, self._episodes.scores, self._tallies)
        if len(rows) != len(self.masks):
            self._bind(*(part._make(array[rows] for array in part) for part in parts))
            return
        for part in parts:  # a full beam comes here at every turn, and binding anew would be slow
            for array in part:
                array[:] = array.take(rows, axis=0)

    def _bind(self, rows: turns.Rows, scores: Scores, tallies: Tallies) -> None:
        self.rows, self._tallies = rows, tallies
        kinds = (np.int64, float, bool, np.int64)
        moves = turns.Moves(*(np.zeros(len(rows.turn), kind) for kind in kinds))
        self._episodes = Episodes(self.slots, rows, moves, scores)
        self._actions, self.rewards, self.illegal = moves.action, moves.reward, moves.illegal
        self.masks = np.ones((len(rows.turn), self.n_stations), dtype=bool)
        self._table_shape = (*self.masks.shape, features.N_FEATURES)
        self._bind_kernels()

    def _bind_kernels(self) -> None:
        self._step = self.objective.stepper(self._episodes, self._reward)
        state = (self._tallies, self.rows, self.slots.reported, self._online, self.masks)
        scratch, table = np.empty((2, self.n_stations)), np.empty((0, 0, 0), np.float32)
        self._observe = bound_call(features.observe, *state, scratch, later=[table, table.ravel()])

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_step": None, "_observe": None}  # a copy binds its own arrays

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state.copy()
        self._bind_kernels()

    @property
    def finished(self) -> Bools:
        done: Bools = self.rows.turn == self.n_users
        return done

    def user_orders(self) -> Ints:
        """Return the user of each turn, (rows, turns)."""
        return self.users[:-1].T[self.rows.slot]

    def values(self) -> Floats:
        """Return the objective's value for each row, once all are finished."""
        return self.objective.values(self._episodes, self._packet_bits[self.rows.slot])

    def log_loss(self) -> Floats:
        """Return the logarithm of the objective's loss for each row, once all are finished."""
        return np.log(self.objective.loss(self.values()))

    def assignments(self) -> Ints:
        """Return each user's station, (rows, users), or -1 for a user who still waits."""
        return self._links_taken(np.arange(len(self.rows.turn)))[0]

    def outcomes(self, rows: Ints) -> Arrays:
        slots, (stations, times) = self.rows.slot[rows], self._links_taken(rows)
        bits, objective = self._packet_bits.take(slots, axis=0), self.objective
        outcomes = measures.common_measures(stations, times, bits, self.n_stations)
        if objective.measure not in outcomes:
            outcomes[objective.measure] = TurnSimulator.values(self)[rows]
        bounds = objective.bounds(self._episodes, slots, bits)
        return outcomes | {objective.bound_name: bounds, "assignment": stations}

    def network(self, row: int) -> Network:
        """Return the true network of a row."""
        return self._networks(row)[0]

    def reported_network(self, row: int) -> Network:
        """Return a row's network as policies see it, which differs only under `csi_error_db`."""
        return self._networks(row)[1]

    def user(self, row: int) -> int:
        """Return the user whose turn it is in a row, or -1 if the row is finished."""
        return int(self.users[self.rows.turn[row], row])

    def user_order(self, row: int) -> Ints:
        """Return a row's users in the order of their turns."""
        return self.users[:-1, row].copy()

    def assignment(self, row: int) -> Ints:
        """Return each user's station in a row, or -1 for a user who still waits."""
        return np.array(self._links_taken(np.array([row]))[0][0])

    def decision_state(self, row: int) -> Network | None:
        return None if self.user(row) < 0 else self.reported_network(row)

    def last_decision(self, row: int) -> Ints:
        return self.assignment(row)

    def steps_left(self) -> int:
        return int(self.n_users - self.rows.turn.min())

    def decision_point(self, row: int) -> tuple[int, int | None]:
        user = self.user(row)
        return int(user < 0), user

    def draw(self, figure: Figure, row: int) -> None:
        from femto_gym.problems.offline.picture import draw_turn  # matplotlib is slow to load

        draw_turn(figure, self.network(row), self.assignment(row), self.user(row), self._online)

    def _networks(self, row: int) -> tuple[Network, Network]:
        """Return a row's true and reported network, built on demand as training never asks."""
        if isinstance(self._origins[row][1], int):
            (true, reported), index = self._origins[row]
            network = true.network(index)
            self._origins[row] = (network, network if reported is true else reported.network(index))
        networks: tuple[Network, Network] = self._origins[row]
        return networks

    def _links_taken(self, rows: Ints) -> tuple[Ints, Floats]:
        return turns.taken(self.slots.times, self.rows, rows, self.users)
