"""FemtoAssocMobile-v0, single and batched. docs/mobile.md is their reference."""

from femto_gym.checks import InputError
from femto_gym.core.env import RowProperty
from femto_gym.problems.mobile.simulator import TraceSimulator
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offline.env import FemtoAssocEnv, FemtoAssocVectorEnv


class FemtoAssocMobileEnv(FemtoAssocEnv):
    """Users move. Each gets a turn in every frame, and a change of station costs air time.

    Attributes:
        frame: The number of the frame in play, from 1.
    """

    task_type = MobileTask
    frame = RowProperty(TraceSimulator.frame, needs_reset=False)


class FemtoAssocMobileVectorEnv(FemtoAssocVectorEnv):
    """A batch of `FemtoAssocMobileEnv`s, as `gym.make_vec` makes it."""

    task_type = MobileTask

    @property
    def frame(self) -> int:
        """The number of the frame that all envs are in, unless a `reset_mask` has parted them."""
        frames: set[int] = set(self.get_attr("frame"))
        if len(frames) > 1:
            raise InputError('the envs are in different frames; get_attr("frame") gives each one')
        return frames.pop()
