"""FemtoAssocOffsets-v0, single and batched. docs/offsets.md is their reference."""

from femto_gym.core.env import ProblemEnv, RowProperty
from femto_gym.core.vector_env import ProblemVectorEnv
from femto_gym.problems.offsets.simulator import OffsetsSimulator
from femto_gym.problems.offsets.task import OffsetsTask


class FemtoAssocOffsetsEnv(ProblemEnv):
    """Set each cell's offset before each frame. Users then move, and hand over by event A3.

    Attributes:
        network: The true frame just played. Its `serving` holds the stations before it.
        reported_network: That frame as users reported it, which differs only under `csi_error_db`.
        assignment: Each user's station in that frame.
    """

    task_type = OffsetsTask
    network = RowProperty(OffsetsSimulator.network)
    reported_network = RowProperty(OffsetsSimulator.reported_network)
    assignment = RowProperty(OffsetsSimulator.assignment)


class FemtoAssocOffsetsVectorEnv(ProblemVectorEnv):
    """A batch of `FemtoAssocOffsetsEnv`s, as `gym.make_vec` makes it."""

    task_type = OffsetsTask
