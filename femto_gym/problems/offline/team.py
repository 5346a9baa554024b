"""Users as agents, who each choose a station alone."""

from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.core.task import Task
from femto_gym.core.team import Team, Views
from femto_gym.network import Network

N_LINK_FEATURES = 4
LOG_LIMIT = 8.0
_OF_ONE_TURN = {"user", "action_mask", "illegal_action", "assignment"}
_OF_A_NEW_AGENT: Any = (False, -1)  # who has not acted, and has no station


def own_links(network: Network) -> Floats32:
    """(users, stations · 4): allowed, ln(time / best), best / time, and whether it is a macro."""
    return side_by_side(link_features(network))


class Users(Team):
    """Each sees its own links. Their turns in the single env come in the network's order."""

    fixed: ClassVar[Mapping[str, Any]] = {
        "order": "given",
        "reward": "sparse",
        "observation": "stations",
    }
    action = "a station"
    feature_names: tuple[str, ...] = ("allowed", "log_slowdown", "closeness", "is_macro")
    rows: Callable[[Network], Floats32] = staticmethod(own_links)

    def __init__(self, task: Task) -> None:
        n_stations, n_users = task.source.n_stations, task.n_users
        self.names = [f"user_{user}" for user in range(n_users)]
        self.action_space, size = spaces.Discrete(n_stations), n_stations * len(self.feature_names)
        self.observation_space = spaces.Box(0, LOG_LIMIT, (size,))
        self.state_space = spaces.Box(0, LOG_LIMIT, (n_users * (size + 1),))

    def reset(self, env: Any, seed: int | None, options: dict[str, Any]) -> Views:
        if options:  # the single env would take another number of users
            env.task.episodes_from_options([options], np.random.default_rng(0), any_users=False)
        env.reset(seed=seed, options=options)
        return self._views(env.reported_network)

    def step(self, env: Any, actions: Sequence[Any]) -> tuple[Views, float, bool, bool]:
        steps = [env.step(action) for action in actions]
        _, reward, terminated, truncated, last = steps[-1]
        stations = last.get("frame_assignment", last.get("assignment"))
        rows, infos = self._views_after(env, stations, truncated)
        measures = {name: last[name] for name in sorted(last.keys() - _OF_ONE_TURN)}
        own = zip((step[4]["illegal_action"] for step in steps), stations.tolist(), strict=True)
        for info, (illegal, station) in zip_longest(infos, own, fillvalue=_OF_A_NEW_AGENT):
            info |= {"illegal_action": illegal, "station": station} | measures
        return (rows, infos), reward, terminated, truncated

    def state(self) -> Floats32:
        best = self._seen.best_times
        sizes = np.minimum(np.log1p(best / best.mean()), LOG_LIMIT)
        return np.column_stack([self.rows(self._seen), sizes]).astype(np.float32).ravel()

    def _views_after(self, env: Any, stations: Ints, truncated: bool) -> Views:
        return self._views(env.reported_network)

    def _views(self, seen: Network) -> Views:
        self._seen = seen
        return self.rows(seen), [{"action_mask": mask} for mask in seen.allowed.T.astype(np.int8)]


def link_features(network: Network) -> list[Any]:
    times = network.service_times
    macro = np.broadcast_to(network.is_macro[:, None], times.shape)
    return [network.allowed, log_slowdown(times), 1 / (times / network.best_times), macro]


def log_slowdown(times: Floats) -> Floats:
    logs: Floats = np.minimum(np.log(times / times.min(axis=0)), LOG_LIMIT)
    return logs


def side_by_side(features: list[Any]) -> Floats32:
    """From a (stations, users) table for each feature."""
    by_user = np.stack(features, axis=2).swapaxes(0, 1)
    return by_user.reshape(len(by_user), -1).astype(np.float32)
