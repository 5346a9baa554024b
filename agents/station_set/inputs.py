"""Where a station-set network finds the features that it treats specially. It needs no torch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from femto_gym.core.training import FeatureRoles

KIND, CELL_KIND, FLAG_KIND = "station-set", "cell-set", "flag-set"
SHORTLIST_KIND, OWN_KIND = "shortlist", "own"

STEP = 0.25
"""How far a score of 1 moves a station's number."""

LEAN = 0.05
"""The logit in favour of keeping a station's flag, so that an untrained network changes none.

It must be within the reach of the noise of `es`, which learns nothing while no flag ever flips.
"""


class FeatureColumns(NamedTuple):
    """The place in a station's row of each feature that `FeatureRoles` names, or None."""

    mask: int | None = None
    pooling: int | None = None
    slowdown: int | None = None
    last_action: int | None = None

    @classmethod
    def by_name(cls, roles: FeatureRoles, feature_names: Sequence[str]) -> FeatureColumns:
        """Look up each role's feature in `feature_names`, and raise InputError if it is missing."""
        return cls(
            mask=roles.column("mask", feature_names),
            pooling=roles.column("pooling", feature_names),
            slowdown=roles.column("slowdown", feature_names),
            last_action=roles.column("last_action", feature_names),
        )


# These hold for every agent.json and module that states no columns, so they can never change.
LINK_COLUMNS = FeatureColumns(mask=0, slowdown=1, pooling=2)
CELL_COLUMNS = FeatureColumns(last_action=0, pooling=1)
