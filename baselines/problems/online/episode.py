"""How a policy plays users who arrive one by one."""

from dataclasses import replace

import numpy as np

from baselines.policies.protocol import Policy
from baselines.problems.offline.episode import NetworkEpisode, NetworkRollout
from baselines.problems.online.hindsight import is_online
from femto_gym import InputError, Network
from femto_gym.arrays import Ints


class OnlineEpisode(NetworkEpisode):
    """A network's episode. The first one also tests a function's claim to be online."""

    def _play(self, policy: Policy) -> NetworkRollout:
        rollout = super()._play(policy)
        is_own_function = not policy.built_in and policy.trained_on is None
        if self.number == 0 and is_own_function and is_online(policy):
            self._check_online(policy, rollout.schedules[0].assignment)
        return rollout

    def _check_online(self, policy: Policy, assignment: Ints) -> None:
        """Refuse a function whose choices for early users change when later users' packets grow."""
        seen = self.data[1].network(0)
        early = seen.n_users // 2

        def repeats_itself(network: Network) -> bool:
            return np.array_equal(policy.begin(self.start())(network)[:early], assignment[:early])

        growth = np.where(np.arange(seen.n_users) < early, 1.0, 64.0)
        bits = None if seen.packet_bits is None else seen.packet_bits * growth
        heavier = replace(seen, service_times=seen.service_times * growth, packet_bits=bits)
        if not repeats_itself(heavier) and repeats_itself(seen):
            raise InputError("it is marked online, but its choices depend on later users")
