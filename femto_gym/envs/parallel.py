"""A PettingZoo parallel environment in which every user picks its station alone."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from femto_gym.arrays import Floats32, Ints
from femto_gym.checks import InputError, check_known
from femto_gym.envs.ids import MOBILE, OFFLINE, full_env_id
from femto_gym.envs.mobile import FemtoAssocMobileEnv
from femto_gym.envs.own_links import (
    LOG_LIMIT,
    N_LINK_FEATURES,
    N_MOBILE_LINK_FEATURES,
    own_links,
    own_mobile_links,
)
from femto_gym.envs.single import FemtoAssocEnv
from femto_gym.envs.sources import as_network, as_trace
from femto_gym.network import Network
from femto_gym.problem.handover import with_handover
from femto_gym.support.extras import require_extra

require_extra("pettingzoo", "the multi-agent environment")

from pettingzoo import ParallelEnv  # noqa: E402

_Infos = dict[str, dict[str, Any]]
_ENVS = {OFFLINE: FemtoAssocEnv, MOBILE: FemtoAssocMobileEnv}
_OF_ONE_TURN = {"user", "action_mask", "illegal_action", "assignment", "frame"}


class FemtoAssocParallelEnv(ParallelEnv):  # type: ignore[misc]
    """All users choose at once from their own links, and share the reward.

    There is one step, or with `env="mobile"` one for each frame.

    It takes `gym.make`'s settings, except `order`, `reward` and `observation`.
    """

    metadata = {"name": "femto_assoc_v0", **FemtoAssocEnv.metadata}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, env: str = OFFLINE, **settings: Any) -> None:
        for name in settings.keys() & {"order", "reward", "observation"}:
            raise InputError(f"{name} does not apply when users choose at once")
        self.render_mode = render_mode
        if full_env_id(env) not in _ENVS:
            raise InputError(
                f"env must be offline or mobile when users choose at once, not {env!r}"
            )
        self._env = _ENVS[full_env_id(env)](render_mode, order="given", reward="sparse", **settings)
        self._env.render_mode = None  # or "human" would show each user's turn
        self._mobile = self._env.task.mobile
        source = self._env.task.source
        self.possible_agents = [f"user_{user}" for user in range(source.n_users)]
        self.agents: list[str] = []
        shape = (source.n_stations * (N_MOBILE_LINK_FEATURES if self._mobile else N_LINK_FEATURES),)
        self.observation_spaces = {a: spaces.Box(0, LOG_LIMIT, shape) for a in self.possible_agents}
        self.action_spaces = {a: spaces.Discrete(source.n_stations) for a in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def network(self) -> Network:
        return self._env.network

    @property
    def reported_network(self) -> Network:
        return self._env.reported_network

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], _Infos]:
        """`options={"network": n}` plays a given network, and `{"trace": frames}` a trace."""
        # PettingZoo's own test sends {"options": 1} to every env.
        given = {name: value for name, value in (options or {}).items() if name != "options"}
        check_known("option", given, ["trace" if self._mobile else "network"])
        if "network" in given:
            given["network"] = first = as_network(given["network"])
        elif "trace" in given:
            given["trace"] = as_trace(given["trace"])
            first = given["trace"][0]
        if given:
            self._env.task.check_fits(first, any_users=False)
        _, info = self._env.reset(seed=seed, options=given)
        self.agents = list(self.possible_agents)
        return self._look(self.reported_network, info)

    def step(
        self, actions: dict[str, int]
    ) -> tuple[dict[str, Floats32], dict[str, float], dict[str, bool], dict[str, bool], _Infos]:
        agents = self.agents
        if not agents:
            raise ResetNeeded("no episode is running; call reset() before step()")
        for agent in agents:
            if agent not in actions or not self.action_spaces[agent].contains(actions[agent]):
                raise InputError(
                    f"{agent} needs a station as its action, not {actions.get(agent)!r}"
                )
        illegal = []
        for agent in agents:  # whose turns come in this order
            _, reward, terminated, truncated, last = self._env.step(actions[agent])
            illegal.append(last["illegal_action"])
        seen, over = self.reported_network, terminated or truncated
        stations: Any = last["assignment"] if over else seen.serving
        observations, infos = self._look(_after(seen, stations) if truncated else seen, last)
        measures = {name: last[name] for name in sorted(last.keys() - _OF_ONE_TURN)}
        for agent, station, masked in zip(agents, stations.tolist(), illegal, strict=True):
            infos[agent] |= {"illegal_action": masked, "station": station} | measures
        if over:
            self.agents = []
        ends = (dict.fromkeys(agents, terminated), dict.fromkeys(agents, truncated))
        return observations, dict.fromkeys(agents, reward), *ends, infos

    def render(self) -> Any:
        self._env.render_mode = self.render_mode
        try:
            return self._env.render()
        finally:
            self._env.render_mode = None

    def close(self) -> None:
        self._env.close()

    def _look(self, seen: Network, info: dict[str, Any]) -> tuple[dict[str, Floats32], _Infos]:
        if self.render_mode == "human":
            self.render()
        masks = zip(self.agents, seen.allowed.T.astype(np.int8), strict=True)
        frame = {"frame": info["frame"]} if self._mobile else {}
        infos = {agent: {"action_mask": mask, **frame} for agent, mask in masks}
        rows = own_mobile_links(seen) if self._mobile else own_links(seen)
        return dict(zip(self.agents, rows, strict=True)), infos


def _after(frame: Network, stations: Ints) -> Network:
    """One more frame in which nobody has moved, from which a learner can bootstrap."""
    times = with_handover(frame.free_times, stations, frame.handover_s)
    return replace(frame, service_times=times, serving=stations)


parallel_env = FemtoAssocParallelEnv
