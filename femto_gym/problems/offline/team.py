"""Users as agents, who each choose a station alone."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from typing_extensions import TypeVar

from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.core.task import Task
from femto_gym.core.team import Team, Views
from femto_gym.network import Network
from femto_gym.problems.offline.env import FemtoAssocEnv

UsersEnvT = TypeVar("UsersEnvT", bound=FemtoAssocEnv, default=FemtoAssocEnv)

N_LINK_FEATURES = 4
LOG_LIMIT = 8.0
_OF_ONE_TURN = {"user", "action_mask", "illegal_action", "assignment"}


def own_links(network: Network) -> Floats32:
    """Return what each user sees of its own links in the parallel env, as (users, stations · 4).

    A link's values are: whether it is allowed, ln(time / best time), best time / time, and whether
    its station is a macro.
    """
    return side_by_side(link_features(network))


class Users(Team[Task, UsersEnvT]):
    """Users who each see their own links, and take their turns in the network's order."""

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
        size = n_stations * len(self.feature_names)
        self.action_space = spaces.Discrete(n_stations)
        self.observation_space = spaces.Box(0, LOG_LIMIT, (size,))
        self.state_space = spaces.Box(0, LOG_LIMIT, (n_users * (size + 1),))

    def reset(self, env: UsersEnvT, seed: int | None, options: dict[str, Any]) -> Views:
        if options:  # the single env would take another number of users
            env.task.episodes_from_options([options], np.random.default_rng(0), any_users=False)
        env.reset(seed=seed, options=options)
        return self._views(env.reported_network)

    def step(self, env: UsersEnvT, actions: Sequence[ArrayLike]) -> tuple[Views, float, bool, bool]:
        steps = [env.step(action) for action in actions]
        _, reward, terminated, truncated, last = steps[-1]
        stations = last["frame_assignment" if "frame_assignment" in last else "assignment"]
        rows, infos = self._views_after(env, stations, truncated)
        measures = {name: last[name] for name in sorted(last.keys() - _OF_ONE_TURN)}
        for info, step, station in zip(infos, steps, stations.tolist(), strict=False):
            info |= {"illegal_action": step[4]["illegal_action"], "station": station} | measures
        for info in infos[len(steps) :]:  # of those who have just come
            info |= {"illegal_action": False, "station": -1} | measures
        return (rows, infos), reward, terminated, truncated

    def state(self) -> Floats32:
        best = self._seen.best_times
        sizes = np.minimum(np.log1p(best / best.mean()), LOG_LIMIT)
        return np.column_stack([self.rows(self._seen), sizes]).astype(np.float32).ravel()

    def _views_after(self, env: UsersEnvT, stations: Ints, truncated: bool) -> Views:
        """Return the agents' views once they have taken these stations."""
        return self._views(env.reported_network)

    def _views(self, seen: Network) -> Views:
        self._seen = seen
        return self.rows(seen), [{"action_mask": mask} for mask in seen.allowed.T.astype(np.int8)]


def link_features(network: Network) -> list[NDArray[Any]]:
    """Return the four features of `own_links`, each as (stations, users)."""
    times = network.service_times
    macro = np.broadcast_to(network.is_macro[:, None], times.shape)
    return [network.allowed, log_slowdown(times), 1 / (times / network.best_times), macro]


def log_slowdown(times: Floats) -> Floats:
    """Return ln(time / best time) for each link of (stations, users), up to `LOG_LIMIT`."""
    logs: Floats = np.minimum(np.log(times / times.min(axis=0)), LOG_LIMIT)
    return logs


def side_by_side(features: list[NDArray[Any]]) -> Floats32:
    """Join a (stations, users) table for each feature into (users, stations · features)."""
    by_user = np.stack(features, axis=2).swapaxes(0, 1)
    return by_user.reshape(len(by_user), -1).astype(np.float32)
