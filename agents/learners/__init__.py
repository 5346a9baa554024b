"""Ways to train a policy network, each behind `base.Learner`."""

from collections.abc import Callable

from femto_gym.support.extras import require_extra

require_extra("rl", "training")

from agents.learners.base import Learner, TrainingPlan  # noqa: E402
from agents.learners.evolution import EvolutionStrategies  # noqa: E402
from agents.learners.group_ppo import GroupPPO  # noqa: E402
from agents.learners.imitation import Imitation  # noqa: E402
from agents.learners.library import LIBRARY, LibraryLearner  # noqa: E402
from agents.learners.shortlist_ppo import ShortlistPPO  # noqa: E402

LEARNERS: dict[str, Callable[[TrainingPlan], Learner]] = {
    "group-ppo": GroupPPO,
    **dict.fromkeys(LIBRARY, LibraryLearner),
    "imitation": Imitation,
    "es": EvolutionStrategies,
    "shortlist-ppo": ShortlistPPO,
}
"""The learners by their names for `--algo`."""
