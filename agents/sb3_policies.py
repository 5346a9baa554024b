"""The station-set network as Stable-Baselines3 policies.

`PPO(StationSetPolicy, env)`, `A2C(StationSetPolicy, env)`, `MaskablePPO(MaskableStationSetPolicy,
env)` and `DQN(StationSetQPolicy, env)`, with `policy_kwargs={"width": ..., "depth": ...}`.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from agents.own.architecture import OwnArchitecture
from agents.own.network import OwnNetwork
from agents.station_set.base import SetArchitecture
from agents.station_set.forms import SET_ARCHITECTURES
from agents.station_set.inputs import FeatureColumns
from agents.station_set.problems import check_unscaled, default_tasks
from femto_gym import InputError
from femto_gym.core.actions import STATION, action_kind_of
from femto_gym.core.registry import problem_named
from femto_gym.core.simulator import FEATURE_LIMIT
from femto_gym.core.task import Task

_MLP_SETTINGS = {"net_arch", "activation_fn", "ortho_init"}
_LOG_STD = -2.0  # offsets that vary by more than the margin would hand users over at random
_RETURN_SCALE = 0.1  # returns are about 0.1, and an untrained layer's outputs about 1
_NOT_ROWS = 'the station-set policies need observation="stations", unwrapped'


class _RowLayout(NamedTuple):
    """The features in a station's row, and a task of the problem that gives such rows."""

    task: Task
    feature_names: tuple[str, ...]

    @classmethod
    def from_spaces(
        cls, observations: spaces.Space[Any], actions: spaces.Space[Any]
    ) -> "_RowLayout":
        """Read the layout from the marks that our envs put on their observation space.

        A space without marks, as in a model of an early release, must fit only one known layout.
        """
        if isinstance(observations, spaces.Dict) and "edges" in observations.spaces:
            raise InputError(f"{_NOT_ROWS}; train a network of your own on a graph with agents.fit")
        n_stations = spaces.flatdim(actions)
        if made_for := dict(getattr(observations, "made_for", {})):
            task = problem_named(made_for.pop("env")).from_arguments(made_for)
            names = tuple(getattr(observations, "feature_names", None) or task.feature_names)
            candidates = [cls(task, names)]
        else:
            tasks = default_tasks(action_kind_of(actions))
            candidates = [cls(task, task.feature_names) for task in tasks]
        fitting = [
            layout
            for layout in candidates
            if observations.shape == (n_stations * len(layout.feature_names),)
        ]
        if len({layout.columns for layout in fitting}) != 1:
            raise InputError(_NOT_ROWS)
        return fitting[0]

    @property
    def columns(self) -> FeatureColumns:
        return FeatureColumns.by_name(self.task.training.features, self.feature_names)


class _ScoresAndValue(nn.Module):
    """A policy network with a value head. It stands where SB3's MLP extractor does.

    A network of the user's own shows no hidden states, so a station-set network stands beside it
    to feed the value head.
    """

    def __init__(
        self, architecture: SetArchitecture | OwnArchitecture, layout: _RowLayout | None
    ) -> None:
        super().__init__()
        width = architecture.width
        self.network = architecture.new_module()
        if isinstance(architecture, OwnArchitecture):
            self.critic = architecture.head.new_module()
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        # A task can judge only rows like its own.
        can_judge = layout is not None and layout.task.feature_names == layout.feature_names
        self._judge = layout.task if layout and can_judge else None

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the scores, (batch, stations), and the values, (batch, 1)."""
        if self._judge is not None:
            check_unscaled(observations.detach().cpu().numpy(), self._judge)
        if isinstance(self.network, OwnNetwork):
            scores = self.network(observations)
            _, hidden = self.critic.scores_and_hidden(self.network.inputs(observations)[0])
        else:
            scores, hidden = self.network.scores_and_hidden(observations)
        summary = torch.cat([hidden.mean(1), hidden.amax(1)], dim=1)
        return scores, _RETURN_SCALE * self.value(summary)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[1]


class _SetPolicy(BasePolicy):
    """The part of a policy that takes `width` and `depth`, and hands them to SB3's own saving.

    A learner gives the `architecture` of its run in their place.
    """

    _needs_station = False  # whether the algorithm can learn no other kind of action

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        *args: object,
        width: int = 48,
        depth: int = 2,
        architecture: SetArchitecture | OwnArchitecture | None = None,
        **kwargs: Any,
    ) -> None:
        kind = action_kind_of(action_space)
        if self._needs_station and kind is not STATION:
            raise InputError(
                f"{type(self).__name__} picks a station, and this env takes {kind.description}; "
                "use StationSetPolicy with PPO or A2C"
            )
        self._layout = None
        if not isinstance(architecture, OwnArchitecture):
            self._layout = layout = _RowLayout.from_spaces(observation_space, action_space)
            architecture = architecture or SET_ARCHITECTURES[kind](
                width, depth, len(layout.feature_names), layout.columns
            )
        # SB3's own loading names every argument, these too, and only it names the schedule.
        if "lr_schedule" not in kwargs and (unused := sorted(kwargs.keys() & _MLP_SETTINGS)):
            raise InputError(
                f"{unused[0]} does not apply to a station-set policy; set width and depth"
            )
        self._architecture = architecture
        super().__init__(observation_space, action_space, *args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        size = {"width": self._architecture.width, "depth": self._architecture.depth}
        return super()._get_constructor_parameters() | size


class _SetActorCritic(_SetPolicy):
    """An actor and a critic on one network, whose scores are the action head's own parameters."""

    any_size = True  # read by `baselines.compare`
    action_dist: Any  # the two libraries declare unrelated types for it
    log_std_init: float

    def predict(
        self, observation: NDArray[Any] | dict[str, NDArray[Any]], *args: Any, **kwargs: Any
    ) -> tuple[NDArray[Any], tuple[NDArray[Any], ...] | None]:
        """Call SB3's own `predict`, on the spaces for the observation's number of stations."""
        trained_on = (self.observation_space, self.action_space, self.action_dist)
        n_features = self._architecture.n_features
        n_stations = np.shape(np.asarray(observation))[-1] // n_features
        distribution_type: type = type(self.action_dist)
        size = n_stations * n_features
        self.observation_space = spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (size,))
        self.action_space = self._architecture.action_kind.space(n_stations)
        self.action_dist = distribution_type(n_stations)
        try:
            return super().predict(observation, *args, **kwargs)
        finally:
            self.observation_space, self.action_space, self.action_dist = trained_on

    def _build(self, lr_schedule: Schedule) -> None:
        if self._architecture.action_kind.head == "gaussian":  # all stations share one deviation
            self.log_std = nn.Parameter(torch.full((1,), self.log_std_init + _LOG_STD))
        self.add_module("mlp_extractor", _ScoresAndValue(self._architecture, self._layout))
        self.add_module("action_net", nn.Identity())
        self.add_module("value_net", nn.Identity())
        settings = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)


class StationSetPolicy(_SetActorCritic, ActorCriticPolicy):
    """Our policy network for Stable-Baselines3's PPO and A2C, in place of "MlpPolicy".

    It scores every station with the same layers, so a model plays networks of any size. It takes
    `width` and `depth` in `policy_kwargs`. The observation must be a row of features for each
    station, as the env gives it. The action can be a station, or a number or a flag for each.
    """


class MaskableStationSetPolicy(_SetActorCritic, MaskableActorCriticPolicy):
    """Our policy network for sb3-contrib's MaskablePPO, in place of "MlpPolicy".

    It takes what `StationSetPolicy` takes, but the action must be a station.
    """

    _needs_station = True


class _DuelingQ(QNetwork):
    """The dueling head of Wang et al. (2016), with the scores as advantages."""

    def forward(self, obs: PyTorchObs) -> Tensor:
        scores, value = self.q_net(obs)
        # DQN explores masked actions too; the floor gives them a finite, poor value.
        advantage = (scores - scores.amax(1, keepdim=True)).clamp(min=-100)
        q_values: Tensor = value + _RETURN_SCALE * advantage
        return q_values


class StationSetQPolicy(_SetPolicy, DQNPolicy):
    """Our policy network for Stable-Baselines3's DQN. It takes `width` and `depth`."""

    _needs_station = True

    def make_q_net(self) -> QNetwork:
        q_network = _DuelingQ(**self._update_features_extractor(self.net_args))
        q_network.add_module("q_net", _ScoresAndValue(self._architecture, self._layout))
        return q_network.to(self.device)
