"""One of the settings of a suite that tests transfer."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class SuiteSetting:
    """A named way to set up an env, with the number of episodes that a suite plays in it.

    Attributes:
        name: A short name, which the rows hold in their column `setting`.
        description: One line on what sets it apart from the suite's other settings.
        settings: The arguments of `gym.make`.
        episodes: How many episodes it has.
        held_out: Whether it is kept from the training, tuning and choice of all that we ship.
    """

    name: str
    description: str
    settings: Mapping[str, object]
    episodes: int
    held_out: bool = False
