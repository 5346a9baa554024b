"""Moving users as agents, who each choose a station alone in every frame."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats32, Ints
from femto_gym.checks import InputError
from femto_gym.core.mixed_sizes import padded
from femto_gym.core.sources import Trace, as_trace
from femto_gym.core.team import Views
from femto_gym.handover import carried_over, with_handover
from femto_gym.network import Network
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.mobile.env import FemtoAssocMobileEnv
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offline.team import Users, link_features, log_slowdown, side_by_side

N_MOBILE_LINK_FEATURES = 6


def own_mobile_links(frame: Network) -> Floats32:
    """Return what each moving user sees of its own links in a frame, as (users, stations · 6).

    A link's values are those of `own_links`, whose times include the cost of a handover, then
    whether the station serves the user now, and ln(time / best time) without that cost.
    """
    if frame.serving is None:
        raise InputError("own_mobile_links needs a frame of the mobile env")
    serves = np.arange(frame.n_stations)[:, None] == frame.serving
    return side_by_side([*link_features(frame), serves, log_slowdown(frame.free_times)])


def zero_measures(objective: str) -> dict[str, float]:
    """Return a 0 for each measure of a trace and of a frame, for the infos of a reset.

    TorchRL makes room for the keys that it finds in those, and for no others.
    """
    aim = OBJECTIVES[objective]
    names = ("makespan", "mean_wait", "fairness", aim.measure, aim.bound_name)
    zeros = dict.fromkeys(names, 0.0) | {"handovers": 0, "ping_pongs": 0}
    return zeros | {f"frame_{name}": zero for name, zero in zeros.items()}


class MovingUsers(Users[FemtoAssocMobileEnv]):
    """Agents come and go with their users. PettingZoo revives none, so one who returns is new."""

    feature_names = (*Users.feature_names, "serving", "free_log_slowdown")
    rows = staticmethod(own_mobile_links)

    def __init__(self, task: MobileTask) -> None:
        super().__init__(task)
        self._most = task.n_users
        self._now = self.names
        n_agents, self._by_frame = _agents(task, task.movement.trace)
        self.names = [f"user_{agent}" for agent in range(n_agents)]

    def present(self) -> list[str]:
        return self._now

    def reset(self, env: FemtoAssocMobileEnv, seed: int | None, options: dict[str, Any]) -> Views:
        task = env.task
        assert isinstance(task, MobileTask)
        trace = as_trace(options["trace"]) if options else task.movement.trace
        n_agents, by_frame = _agents(task, trace)
        most = max(map(len, by_frame), default=n_agents)
        if n_agents > len(self.names) or most > self._most:
            raise InputError(
                f"the trace has n_users={most} at a time and {n_agents} in all, but the env has "
                f"{self._most} and {len(self.names)}; make an env of this trace"
            )
        env.reset(seed=seed, options={"trace": trace} if options else None)
        self._by_frame = by_frame
        self._most_in_episode = most
        self._find_agents(env.frame)
        rows, infos = self._views(env.reported_network)
        serving = env.network.serving
        assert serving is not None
        zeros = zero_measures(task.objective) | {"frame_assignment": padded(serving, most)}
        for info, station in zip(infos, serving.tolist(), strict=True):
            info |= {"frame": env.frame, "illegal_action": False, "station": station} | zeros
        return rows, infos

    def step(
        self, env: FemtoAssocMobileEnv, actions: Sequence[ArrayLike]
    ) -> tuple[Views, float, bool, bool]:
        (rows, infos), reward, terminated, truncated = super().step(env, actions)
        # TorchRL needs each value of an info to keep its shape while users leave.
        stations = padded(infos[0]["frame_assignment"], self._most_in_episode)
        for info in infos:
            info["frame_assignment"] = stations
        return (rows, infos), reward, terminated, truncated

    def state(self) -> Floats32:
        """Return the present users' rows, and then zeros up to the most who are ever present."""
        present, state = super().state(), np.zeros(self.state_space.shape or (), np.float32)
        state[: len(present)] = present
        return state

    def _find_agents(self, frame: int) -> None:
        by_frame = self._by_frame
        self._now = [self.names[agent] for agent in by_frame[frame - 1]] if by_frame else self.names

    def _views_after(self, env: FemtoAssocMobileEnv, stations: Ints, truncated: bool) -> Views:
        """Return the next frame's views. After the last frame, they show one where nobody moved."""
        seen, acted = env.reported_network, self._now
        if truncated:
            times = with_handover(seen.free_times, stations, seen.handover_s)
            return self._views(replace(seen, service_times=times, serving=stations))
        self._find_agents(env.frame)
        rows, infos = self._views(seen)
        if self._now == acted:
            return rows, infos
        # One who has left sees no link. Its mask is open, as at the end of any episode.
        shown = tuple(dict.fromkeys([*acted, *self._now]))
        at = carried_over(np.arange(len(rows)), self._now, shown, -1).tolist()
        mask = np.ones(seen.n_stations, np.int8)
        rows = np.vstack([rows, np.zeros_like(rows[0])])[at]
        return rows, [infos[row] if row >= 0 else {"action_mask": mask.copy()} for row in at]


def _agents(task: MobileTask, trace: Trace | None) -> tuple[int, list[list[int]]]:
    """Return the number of agents, and the agents of each frame from 1 on.

    The list is empty for a scenario whose users are all present throughout. An agent has its user's
    index, which in a trace goes by first appearance. A user who returns gets the next free number.
    """
    if trace is not None:
        index: dict[str, int] = {}
        names = (map(frame.user_name, range(frame.n_users)) if frame else () for frame in trace)
        users = [[index.setdefault(name, len(index)) for name in each] for each in names][1:]
        n_users = len(index)
    elif (paths := task.movement.motion.paths) is not None and paths.has_absent:
        users = [
            paths.frame(frame + 1)[0].tolist() for frame in range(task.movement.motion.n_frames)
        ]
        n_users = paths.n_users
    else:
        return task.n_users, []
    further, by_frame = itertools.count(n_users), []
    seen: set[int] = set()
    now: dict[int, int] = {}  # each present user's agent
    for present in users:
        before, now = now, {}
        for user in present:
            if user in before:
                now[user] = before[user]
            else:
                now[user] = next(further) if user in seen else user
        seen.update(now)
        by_frame.append(list(now.values()))
    return next(further), by_frame
