"""Write a policy in either of two ways, and compare it."""

import numpy as np

import baselines
from femto_gym import Network, Scenario, Schedule
from femto_gym.arrays import Floats32
from femto_gym.envs import features


def earliest_of_close_links(network: Network) -> Schedule:
    """A planner sees the whole network, and returns a Schedule."""
    times = network.service_times
    close = Network(np.where(times <= 2 * network.best_times, times, np.inf))
    return Schedule(network, baselines.earliest(close).assignment)


class LeastProjected:
    """A policy with `predict` steps the env: here, to where the projected load ends lowest."""

    def predict(self, observation: Floats32) -> int:
        rows = observation.reshape(-1, features.N_FEATURES)
        return int(np.argmin(rows[:, features.PROJECTED] + 2 * rows[:, features.SLOWDOWN]))


if __name__ == "__main__":
    policies = ["selfish", "sf", earliest_of_close_links, LeastProjected()]
    table = baselines.compare(policies, scenario=Scenario(n_users=50), episodes=50, seed=0)
    print(baselines.summarise(table)[["policy", "gap", "gap_median", "verdict"]])
