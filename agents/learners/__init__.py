"""Ways to train the station-set network, each behind `base.Learner`."""

from collections.abc import Callable

from agents.learners.base import Learner, Plan
from agents.learners.group_ppo import GroupPPO
from agents.learners.library import LIBRARY, LibraryLearner

LEARNERS: dict[str, Callable[[Plan], Learner]] = {
    "group-ppo": GroupPPO,
    **dict.fromkeys(LIBRARY, LibraryLearner),
}
