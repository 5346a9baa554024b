"""FemtoAssocTraffic-v0, single and batched. docs/traffic.md is their reference."""

from femto_gym.core.env import ProblemEnv, RowProperty
from femto_gym.core.vector_env import ProblemVectorEnv
from femto_gym.problems.traffic.simulator import TrafficSimulator
from femto_gym.problems.traffic.task import TrafficTask


class FemtoAssocTrafficEnv(ProblemEnv):
    """Give each file a station as it arrives, so that the mean delay is least.

    A station shares its time evenly among its files, and sends only `idle_power` when it has none.
    The reward is minus the file-seconds until the next arrival, and after the last the system
    drains.

    Attributes:
        network: The network of this episode.
        user: The user whose file is to be placed, or -1 when no episode is running.
    """

    task_type = TrafficTask
    network = RowProperty(TrafficSimulator.network)
    user = RowProperty(TrafficSimulator.user, needs_reset=False)


class FemtoAssocTrafficVectorEnv(ProblemVectorEnv):
    """A batch of `FemtoAssocTrafficEnv`s, as `gym.make_vec` makes it."""

    task_type = TrafficTask
