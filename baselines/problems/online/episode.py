"""Which policies know the users who have yet to arrive."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from baselines.episode import CompareOptions
from baselines.policies.names import split_arguments
from baselines.policies.protocol import Policy, Rollout
from baselines.problems.offline.episode import NetworkEpisode, applicable
from baselines.registry import ONLINE_NAMES
from femto_gym import InputError, Network
from femto_gym.arrays import Ints
from femto_gym.problems.online.env import OnlineTask


class OnlineEpisode(NetworkEpisode):
    task_type, versus = OnlineTask, "potential"

    @classmethod
    def default_policies(cls, tasks: Sequence[Any]) -> list[str]:
        return applicable([*ONLINE_NAMES, "sf", "exact", "pretrained-online"], tasks)

    @classmethod
    def fixed(cls, options: CompareOptions) -> tuple[str, ...]:
        """A model of another order has hindsight, and is marked so."""
        return ()

    @classmethod
    def hindsight(cls, policy: Policy) -> str:
        name, arguments = split_arguments(policy.built_in)
        marked = policy.trained_on or policy.given
        inner = marked.func if isinstance(marked, functools.partial) else marked
        if getattr(marked, "online", getattr(inner, "online", False)) is True or (
            name in ONLINE_NAMES and arguments.get("order", "given") == "given"
        ):
            return ""
        return (
            "needs the users who have yet to arrive, so it is no online policy; those are "
            f"{', '.join(ONLINE_NAMES)}, and functions marked online"
        )

    def _play(self, policy: Policy) -> Rollout:
        rollout: Any = super()._play(policy)
        if not (self.number or policy.built_in or policy.trained_on or self.hindsight(policy)):
            self._check_mark(policy, rollout.schedules[0].assignment)
        return rollout  # type: ignore[no-any-return]

    def _check_mark(self, policy: Policy, assignment: Ints) -> None:
        """A function that says it is online must not notice when later users' packets grow."""
        seen = self.data[1].network(0)
        early = seen.n_users // 2

        def repeats_itself(network: Network) -> bool:
            return np.array_equal(policy.begin(self.start())(network)[:early], assignment[:early])

        growth = np.where(np.arange(seen.n_users) < early, 1.0, 64.0)
        bits = None if seen.packet_bits is None else seen.packet_bits * growth
        heavier = replace(seen, service_times=seen.service_times * growth, packet_bits=bits)
        if not repeats_itself(heavier) and repeats_itself(seen):
            raise InputError("it is marked online, but its choices depend on later users")
