"""A problem as a PettingZoo parallel environment."""

import warnings
from collections.abc import Collection, Iterable
from copy import deepcopy
from typing import Any

from gymnasium import spaces
from gymnasium.error import ResetNeeded

from femto_gym.arrays import Floats32
from femto_gym.checks import InputError
from femto_gym.core.configurable import Configurable, add_setting_attributes, with_feature_names
from femto_gym.core.env import Image, ProblemEnv
from femto_gym.core.registry import TEAMS, env_class, problem_named
from femto_gym.core.task import PROBLEMS, Spaces, Task
from femto_gym.core.team import Views
from femto_gym.network import Network
from femto_gym.support.extras import require_extra

require_extra("pettingzoo", "the multi-agent environment")

from pettingzoo import ParallelEnv  # noqa: E402

_Infos = dict[str, dict[str, Any]]


class FemtoAssocParallelEnv(Configurable, ParallelEnv):  # type: ignore[misc]
    """A problem whose agents act at once and share the reward. docs/batches.md describes each.

    Args:
        render_mode: "rgb_array", "human" or None.
        env: The problem's name. The agents are users in "offline" and "mobile", and stations in
            "offsets".
        **settings: The problem's settings, as `gym.make` takes them. Where the agents are users,
            `order`, `reward` and `observation` do not apply.
    """

    metadata = {"name": "femto_assoc_v0", **ProblemEnv.metadata}  # noqa: RUF012

    def __init__(
        self, render_mode: str | None = None, env: str = "offline", **settings: object
    ) -> None:
        problem = problem_named(env)
        if problem.env_id not in TEAMS:
            names = " or ".join(PROBLEMS[env_id].name for env_id in TEAMS)
            raise InputError(f"env must be {names} when agents choose at once, not {env!r}")
        self.render_mode, self.env_id = render_mode, problem.env_id
        self._refuse_fixed(settings)
        add_setting_attributes(FemtoAssocParallelEnv, problem)
        self._set_up({**TEAMS[self.env_id].fixed, **settings})
        self._env = self._new_env()
        team = self._team = TEAMS[self.env_id](self._task)
        self.possible_agents, self.state_space = team.names, team.state_space
        self.agents: list[str] = []
        self.observation_spaces = {a: deepcopy(self._spaces[1]) for a in self.possible_agents}
        self.action_spaces = {a: deepcopy(team.action_space) for a in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Return the space of one agent's observations."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Return the space of one agent's actions."""
        return self.action_spaces[agent]

    @property
    def network(self) -> Network:
        """The true network of the single env that the agents act on."""
        network: Network = self._env.get_wrapper_attr("network")
        return network

    @network.setter
    def network(self, network: Network) -> None:
        self.configure(network=network)

    @property
    def reported_network(self) -> Network:
        """The network as the agents see it, which differs only under `csi_error_db`."""
        network: Network = self._env.get_wrapper_attr("reported_network")
        return network

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], _Infos]:
        """Start an episode, and return the observation and the info of each agent who is present.

        `options={"network": n}` plays a given network, and `{"trace": frames}` a trace.
        """
        known = self._task.reset_options
        given = {name: value for name, value in (options or {}).items() if name in known}
        for name in (options or {}).keys() - {*known, "options"}:  # PettingZoo's test sends that
            hint = ", ".join(known)
            warnings.warn(f"unknown option {name!r} is ignored; known: {hint}", stacklevel=2)
        if self._task is not self._next_task:
            self._take_new_settings()
            self._env.close()
            rng, self._env = self._env.np_random, self._new_env()
            self._env.np_random = rng
        views = self._team.reset(self._env, seed, given)
        self.agents = list(self._team.present())
        return self._shown(self.agents, views)

    def step(
        self, actions: dict[str, Any]
    ) -> tuple[dict[str, Floats32], dict[str, float], dict[str, bool], dict[str, bool], _Infos]:
        """Play an action for each of `agents`. The results also hold any agents who have come."""
        agents, team = self.agents, self._team
        if not agents:
            raise ResetNeeded("no episode is running; call reset() before step()")
        for agent in agents:
            if agent not in actions or not team.accepts(actions[agent]):
                raise InputError(
                    f"{agent} needs {team.action} as its action, not {actions.get(agent)!r}"
                )
        views, reward, terminated, truncated = team.step(self._env, [actions[a] for a in agents])
        rewards = dict.fromkeys(agents, reward)
        for agent in team.present():
            rewards.setdefault(agent, 0.0)  # one who has just come has earned nothing
        present = set(team.present())
        observations, infos = self._shown(rewards, views)
        self.agents = [] if terminated or truncated else list(team.present())
        terminations = {agent: terminated or agent not in present for agent in rewards}
        return observations, rewards, terminations, dict.fromkeys(rewards, truncated), infos

    def state(self) -> Floats32:
        """Return what a central critic sees: a row for each agent, made flat.

        A user's row holds its observation, and then ln(1 + its best time / the mean best time).
        """
        if not self._env.episodes_started:
            raise ResetNeeded("there is no state until reset() is called")
        return self._team.state()

    def render(self) -> Image | None:
        """Draw the episode so far, as the single env does."""
        self._env.render_mode = self.render_mode
        try:
            return self._env.render()
        finally:
            self._env.render_mode = None

    def close(self) -> None:
        """Close the env's window, if it has one."""
        self._env.close()

    def configure(self, **settings: object) -> None:
        """Change any settings from the next reset on. The agents and spaces cannot change."""
        self._refuse_fixed(settings)
        super().configure(**settings)

    def _refuse_fixed(self, names: Iterable[str]) -> None:
        if fixed := [name for name in names if name in TEAMS[self.env_id].fixed]:
            raise InputError(f"{fixed[0]} does not apply when agents choose at once")

    def _spaces_of(self, task: Task) -> Spaces:
        """Return the state's space, which tells the number of agents, and an observation's."""
        fixed = TEAMS[self.env_id].fixed
        self._refuse_fixed(name for name in fixed if task.setting(name) != fixed[name])
        team = TEAMS[self.env_id](task)
        return team.state_space, with_feature_names(team.observation_space, team.feature_names)

    def _label_the_space(self) -> None:
        """A model of one agent plays none of the Gymnasium envs, so it is marked for none."""

    def _new_env(self) -> ProblemEnv:
        env = env_class(self.env_id)(render_mode=self.render_mode, **self._arguments)
        env.render_mode = None  # or "human" would show each user's turn
        return env

    def _shown(self, agents: Collection[str], views: Views) -> tuple[dict[str, Floats32], _Infos]:
        if self.render_mode == "human":
            self.render()
        rows, infos = views
        return dict(zip(agents, rows, strict=True)), dict(zip(agents, infos, strict=True))
