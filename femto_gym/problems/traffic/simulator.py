"""The traffic env's steps on the queues. A step places one file."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.checks import InputError
from femto_gym.core.actions import Actions
from femto_gym.core.simulator import ILLEGAL_ACTION, Arrays, Observation, Simulator, single_info
from femto_gym.network import Network
from femto_gym.problems.traffic import extension, features, graph
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.estimates import Estimate, survey, unknown_losses
from femto_gym.problems.traffic.queues import Queues
from femto_gym.problems.traffic.records import NONE, record_type
from femto_gym.problems.traffic.state import TrafficState
from femto_gym.support.jit import bound_call

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Reward = Callable[[dict[str, Any]], float]
"""A user's function from a step's info to its reward."""

FEATURE_NAMES = {
    "stations": features.NAMES,
    "extended": (*features.NAMES, *extension.NAMES),
    "graph": graph.NAMES,
}
"""A station's features under each value of the setting `observation`."""

ESTIMATES_IN_A_STATE = (
    "rate_now",
    "rate_all_on",
    "rate_expected",
    "work_s",
    "harm",
    "harm_s",
    "home_share",
    "spill",
)


class TrafficSimulator(Simulator[Traffic]):
    """Plays the traffic env: it places files on `queues`, and observes them.

    Attributes:
        queues: The queues that it plays on.
        estimates: (rows, stations). The `Estimate` records of the latest observation.
    """

    attributes = (*Simulator.attributes, "network", "user")

    def __init__(self, queues: Queues, observation: str, reward: Reward | None = None) -> None:
        self.queues = queues
        shape = queues.arrays.stations.shape
        self.estimates = np.zeros(shape, record_type(Estimate))
        self.rewards = np.zeros(shape[0])
        self.masks = np.ones(shape, bool)
        self._losses = unknown_losses(*shape)
        self._is_extended = observation == "extended"
        self._graph = graph.GraphObserver(*shape) if observation == "graph" else None
        self._row_shape = shape[1], len(FEATURE_NAMES["stations" if self._graph else observation])
        self._own_reward = reward
        self._step_infos = {ILLEGAL_ACTION: queues.replaced, **queues.totals._asdict()}

    def start(self, rows: Ints, episodes: Traffic, rng: np.random.Generator) -> None:
        before = self.queues.arrays
        self.queues.start(rows, episodes)
        if self.queues.arrays is not before:
            self.__dict__.pop("_observe", None)
        self.estimates["is_macro"][rows] = episodes.networks.is_macro
        for alike in rows[:, None] if episodes.mobility else [rows]:
            self._survey(alike)

    def step(self, actions: Actions) -> None:
        playing = () if self._own_reward is None else np.flatnonzero(~self.finished).tolist()
        for row in self.queues.place(actions):
            self._survey(np.array([row]))
        np.negative(self.queues.totals.file_seconds, out=self.rewards)
        for row in playing:
            self.rewards[row] = self._reward_for(row)

    @property
    def finished(self) -> Bools:
        return np.asarray(self.queues.arrays.rows["user"] == NONE)

    def steps_left(self) -> int:
        rows = self.queues.arrays.rows
        return int((rows["n_files"] - rows["next"]).max())

    def observe(self) -> Floats32:
        return self._features(0, len(self.rewards)).reshape(len(self.rewards), -1)

    def observations(self) -> Observation:
        if self._graph is None:
            return super().observations()
        edges = self._graph.edges(self.queues.arrays, 0, len(self.rewards))
        return {"edges": edges, "stations": self.observe().reshape(*self.masks.shape, -1)}

    def infos(self) -> Arrays:
        return {"user": self.queues.next_users, "action_mask": self.masks.copy()}

    def step_infos(self) -> Arrays:
        return self._step_infos

    def single_view(self) -> tuple[Observation, dict[str, Any], bool]:
        if self._graph is not None:
            return super().single_view()
        observation, user = self._features(0, 1).ravel(), self.user(0)
        return observation, {"user": user, "action_mask": self.masks.flatten()}, user == NONE

    def outcomes(self, rows: Ints) -> Arrays:
        return self.queues.measures(rows)

    def values(self) -> Floats:
        return self.outcomes(np.arange(len(self.rewards)))["mean_delay"]

    def user(self, row: int) -> int:
        """Return the user whose file a row is to place, or -1 if the row is finished."""
        return int(self.queues.arrays.rows["user"].item(row))

    def network(self, row: int) -> Network:
        return self.queues.network(row)

    def decision_state(self, row: int) -> TrafficState | None:
        if (user := self.user(row)) == NONE:
            return None
        seen = self._features(row, 1)[0]
        queues = self.queues
        traffic, index = queues.episode(row)
        file = queues.arrays.rows["next"].item(row)
        network = queues.network(row)
        assert network.received_dbm is not None
        stations, estimates = queues.arrays.stations[row].copy(), self.estimates[row].copy()
        return TrafficState(
            network=network,
            time_s=traffic.times_s.item(index, file),
            user=user,
            bits=traffic.bits.item(index, file),
            allowed=self.masks[row].copy(),
            received_dbm=network.received_dbm[:, queues.column(row, user)],
            is_macro=network.is_macro,
            files=stations["files"],
            busy_share=stations["busy_share"],
            features=seen,
            idle_power=queues.idle_power,
            edges=self._graph.edges(queues.arrays, row, 1)[0] if self._graph else None,
            **{name: estimates[name] for name in ESTIMATES_IN_A_STATE},
        )

    def decision_point(self, row: int) -> tuple[int, int | None]:
        return int(self.queues.arrays.rows["next"][row]), None

    def last_decision(self, row: int) -> int:
        arrays = self.queues.arrays
        return int(arrays.files["station"][row, arrays.rows["next"][row] - 1])

    def draw(self, figure: Figure, row: int) -> None:
        from femto_gym.problems.traffic import picture  # matplotlib is slow to load

        picture.draw_queues(figure, self.queues, row)

    def __getstate__(self) -> dict[str, object]:
        """A copy must bind its own arrays."""
        return {name: value for name, value in self.__dict__.items() if name != "_observe"}

    @cached_property
    def _observe(self) -> Callable[[Floats32, int], None]:
        arrays = self.queues.arrays
        scratch = np.empty(arrays.stations.shape[1], np.int64)
        example = np.empty((0, 0, 0), np.float32)
        bound = arrays, self.estimates, self.masks, self._losses, scratch
        return bound_call(features.observe, *bound, later=[example, 0])

    def _features(self, first_row: int, count: int) -> Floats32:
        """Observe `count` rows, and return their features as (rows, stations, features)."""
        seen = np.zeros((count, *self._row_shape), np.float32)
        self._observe(seen, first_row)
        if self._is_extended:
            extension.extend(self.queues.arrays, self.estimates, self.masks, seen, first_row)
        if self._graph is None:
            return seen
        # The usual features were needed only to bring the masks and the estimates up to date.
        arrays = self.queues.arrays
        return self._graph.stations(arrays, self.estimates, self.masks, first_row, count)

    def _survey(self, rows: Ints) -> None:
        """Survey rows in which the same users are present."""
        users = self.queues.users_present(int(rows[0]))
        survey(self.queues.arrays, self.estimates, np.array(rows), np.array(users))
        if self._graph is not None:
            self._graph.survey(self.queues.arrays, np.array(rows), np.array(users))

    def _reward_for(self, row: int) -> float:
        """Call the user's function with the info that the single env would give for this step."""
        assert self._own_reward is not None
        user = self.user(row)
        mask = self.queues.arrays.candidates[row, user] | (user == NONE)
        arrays = {name: values[[row]] for name, values in self._step_infos.items()}
        if user == NONE:
            arrays |= self.outcomes(np.array([row]))
        reward = self._own_reward({"user": user, "action_mask": mask} | single_info(arrays))
        if not isinstance(reward, Real) or not math.isfinite(reward):
            raise InputError(f"the function reward must return a finite number, not {reward!r}")
        return float(reward)
