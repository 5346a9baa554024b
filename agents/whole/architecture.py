"""How an agent plays with the message-passing network, which reads every link at once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from agents.architecture import MASKED, AgentSettings, Architecture, Forward, Observations, Sampler
from agents.whole.choices import choices_of
from agents.whole.decoding import assign, first_user_log_probs
from agents.whole.forward import KIND, CompiledMessages, Rounds, weight_shapes
from femto_gym import OFFLINE, InputError, Network, Scenario, Schedule
from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.core.simulator import Simulator
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.problems.offline.observations import is_unscaled
from femto_gym.problems.offline.simulator import TurnSimulator

if TYPE_CHECKING:
    from agents.whole.network import MessageNetwork

_ONLY_SETTINGS = {"env_id": OFFLINE, "order": "longest", "objective": DEFAULT_OBJECTIVE}
_KEYS = ("times", "allowed", "loads", "assigned", "user")
_TOO_SLOW = -1000.0  # below every link that the network considers, for when a mask bars those


class MessagePassing(Architecture):
    """The architecture whose forward pass maps `Choices` to each link's log-probability."""

    kind = KIND
    observation = "full"

    def shapes(self) -> dict[str, tuple[int, ...]]:
        return weight_shapes(self.width, self.depth)

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        contiguous = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
        return CompiledMessages(Rounds(**contiguous))

    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> Ints:
        name = agent.name
        if not isinstance(observation, Mapping) or not observation.keys() >= set(_KEYS):
            raise InputError(f'{name} sees the whole network, so it takes observation="full"')
        if not is_unscaled(observation, 0):
            raise InputError(f"{name} takes the env's own observation, which a wrapper has changed")
        parts = [np.asarray(observation[key], dtype=float) for key in _KEYS]
        rows = zip(*(part.reshape(-1, part.shape[-1]) for part in parts), strict=True)
        scores = [_scores(forward, name, row) for row in rows]
        return sampler.choose(np.array(scores, np.float32).reshape(parts[2].shape))

    def check(self, agent: AgentSettings) -> None:
        for name, only in _ONLY_SETTINGS.items():
            if getattr(agent, name) != only:
                raise InputError(f"{name} must be {only} for an agent that sees the whole network")

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        return Schedule(network, assign(forward, network.service_times, agent.search))

    def play(self, forward: Forward, simulator: Simulator) -> int:
        """Plan each network whole, and then take the planned station at each turn."""
        if not isinstance(simulator, TurnSimulator):
            raise InputError(f"a {self.kind} network plays only whole networks, user by user")
        times = simulator.slots.reported
        plans = []
        for slot, users in zip(simulator.rows.slot, simulator.user_orders(), strict=True):
            plans.append(assign(forward, times[users.argsort(), slot].T)[users])
        for stations in np.transpose(plans):
            simulator.step(stations)
        return int(np.size(plans))

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:
        self.solve(forward, Scenario(n_users=8, n_stations=3).sample(0), agent)

    def module_class(self) -> type[MessageNetwork]:
        from agents.whole.network import MessageNetwork

        return MessageNetwork


def _scores(forward: Forward, name: str, observation: tuple[Floats, ...]) -> Floats:
    """Return the current user's score for each station, from an observation's parts in `_KEYS`."""
    times, allowed, loads, assigned, turn = observation
    times = np.where(allowed, np.expm1(times), np.inf).reshape(len(loads), len(turn))
    best = times.min(axis=0)
    user = turn.argmax()
    if np.isinf(best).any():
        raise InputError(f"{name} sees the whole network, and online later users are hidden")
    waiting = np.flatnonzero((assigned == 0) & (turn == 0))
    choices = choices_of(times, np.append(user, waiting), np.expm1(loads))
    scores: Floats = np.maximum(_TOO_SLOW * times[:, user] / best[user], MASKED / 2)
    scores[np.isinf(times[:, user])] = MASKED
    if user in choices.users:
        links = slice(choices.starts[1])
        scores[choices.stations[links]] = first_user_log_probs(forward, choices)
    return scores
