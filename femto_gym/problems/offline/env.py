"""FemtoAssoc-v0, single and batched. docs/environment.md is their reference."""

from typing import ClassVar

from femto_gym.core.env import ProblemEnv, RowProperty
from femto_gym.core.task import Task
from femto_gym.core.vector_env import ProblemVectorEnv
from femto_gym.problems.offline.simulator import TurnSimulator
from femto_gym.problems.offline.task import OfflineTask


class FemtoAssocEnv(ProblemEnv):
    """Assign one user at each step, so as to finish every download soonest.

    Attributes:
        network: The true network of this episode.
        reported_network: The network as policies see it, which differs only under `csi_error_db`.
        user: The user whose turn it is, or -1 when no episode is running.
        user_order: This episode's users, in the order of their turns.
        assignment: Each user's station so far, or -1 for a user who still waits.
    """

    task_type: ClassVar[type[Task]] = OfflineTask
    network = RowProperty(TurnSimulator.network)
    reported_network = RowProperty(TurnSimulator.reported_network)
    user = RowProperty(TurnSimulator.user, needs_reset=False)
    user_order = RowProperty(TurnSimulator.user_order, needs_reset=False)
    assignment = RowProperty(TurnSimulator.assignment, needs_reset=False)


class FemtoAssocVectorEnv(ProblemVectorEnv):
    """A batch of `FemtoAssocEnv`s, as `gym.make_vec` makes it."""

    task_type: ClassVar[type[Task]] = OfflineTask
