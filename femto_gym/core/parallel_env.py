"""A problem as a PettingZoo parallel environment."""

import warnings
from collections.abc import Collection, Mapping
from copy import deepcopy
from typing import Any

from gymnasium import spaces
from gymnasium.error import ResetNeeded

from femto_gym.arrays import Floats32
from femto_gym.checks import InputError
from femto_gym.core.configurable import Configurable, add_attributes, named
from femto_gym.core.env import ProblemEnv
from femto_gym.core.registry import TEAMS, env_class, problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.core.team import Team, Views
from femto_gym.network import Network
from femto_gym.support.extras import require_extra

require_extra("pettingzoo", "the multi-agent environment")

from pettingzoo import ParallelEnv  # noqa: E402

_Infos = dict[str, dict[str, Any]]


class FemtoAssocParallelEnv(Configurable, ParallelEnv):  # type: ignore[misc]
    """All users choose at once from their own links, and share the reward.

    There is one step, or with `env="mobile"` one for each frame.

    It takes `gym.make`'s settings, except `order`, `reward` and `observation`.
    """

    metadata = {"name": "femto_assoc_v0", **ProblemEnv.metadata}  # noqa: RUF012

    def __init__(
        self, render_mode: str | None = None, env: str = "offline", **settings: Any
    ) -> None:
        problem = problem_named(env)
        if problem.env_id not in TEAMS:
            names = " or ".join(PROBLEMS[env_id].name for env_id in TEAMS)
            raise InputError(f"env must be {names} when agents choose at once, not {env!r}")
        self.render_mode, self.env_id = render_mode, problem.env_id
        self._refuse_fixed(settings)
        add_attributes(FemtoAssocParallelEnv, problem)
        self._set_up(TEAMS[self.env_id].fixed | settings)
        self._env = self._new_env()
        team: Team = TEAMS[self.env_id](self._task)
        self._team = team
        self.possible_agents, self.state_space = team.names, team.state_space
        self.agents: list[str] = []
        self.observation_spaces = {a: deepcopy(self._spaces[1]) for a in self.possible_agents}
        self.action_spaces = {a: deepcopy(team.action_space) for a in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    @property
    def network(self) -> Network:
        network: Network = self._env.network
        return network

    @network.setter
    def network(self, network: Network) -> None:
        self.configure(network=network)

    @property
    def reported_network(self) -> Network:
        network: Network = self._env.reported_network
        return network

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats32], _Infos]:
        """`options={"network": n}` plays a given network, and `{"trace": frames}` a trace."""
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
        agents, team = self.agents, self._team
        if not agents:
            raise ResetNeeded("no episode is running; call reset() before step()")
        for agent in agents:
            if agent not in actions or not team.accepts(actions[agent]):
                raise InputError(
                    f"{agent} needs {team.action} as its action, not {actions.get(agent)!r}"
                )
        views, reward, terminated, truncated = team.step(self._env, [actions[a] for a in agents])
        present = dict.fromkeys(team.present(), 0.0)  # one who has just come has earned nothing
        rewards = dict.fromkeys(agents, reward)
        rewards |= present | rewards
        observations, infos = self._shown(rewards, views)
        self.agents = [] if terminated or truncated else list(present)
        terminations = {agent: terminated or agent not in present for agent in rewards}
        return observations, rewards, terminations, dict.fromkeys(rewards, truncated), infos

    def state(self) -> Floats32:
        """For a central critic: a row for each user, made flat. It holds the user's observation,
        and then ln(1 + its best time / the mean of those), which no observation tells."""
        if not self._env.episodes_started:
            raise ResetNeeded("there is no state until reset() is called")
        return self._team.state()

    def render(self) -> Any:
        self._env.render_mode = self.render_mode
        try:
            return self._env.render()
        finally:
            self._env.render_mode = None

    def close(self) -> None:
        self._env.close()

    def _with(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], Task]:
        self._refuse_fixed(settings)
        return super()._with(settings)

    def _refuse_fixed(self, settings: Mapping[str, Any]) -> None:
        for name in settings.keys() & TEAMS[self.env_id].fixed.keys():
            raise InputError(f"{name} does not apply when agents choose at once")

    def _spaces_of(self, task: Task) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """The state's, which tells the number of agents, and one agent's observation."""
        team = TEAMS[self.env_id](task)
        return team.state_space, named(team.observation_space, team.feature_names)

    def _label_the_space(self) -> None:
        """A model of one agent plays none of the Gymnasium envs, so it is marked for none."""

    def _new_env(self) -> Any:
        env = env_class(self.env_id)(render_mode=self.render_mode, **self._arguments)
        env.render_mode = None  # or "human" would show each user's turn
        return env

    def _shown(self, agents: Collection[str], views: Views) -> tuple[dict[str, Floats32], _Infos]:
        if self.render_mode == "human":
            self.render()
        rows, infos = views
        return dict(zip(agents, rows, strict=True)), dict(zip(agents, infos, strict=True))
