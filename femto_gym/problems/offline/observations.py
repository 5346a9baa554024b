"""The parts of observations that need no kernel: some objectives' columns, and the "full" one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats32
from femto_gym.core.simulator import Arrays
from femto_gym.objectives.base import Episodes
from femto_gym.objectives.places import Crowd, PlaceObjective
from femto_gym.problems.offline import features
from femto_gym.problems.offline.tallies import SOFT_USERS, SOFT_WORK, USERS, WORK, Tallies

_REGRET_SCALE = 4
LOG_LIMIT = 16.0
CROWDING = {"users": features.USERS, "regret": features.REGRET}
_LINK_FLAG = 1 / (1 + 1 / features.LIMIT)  # 1, once it is squashed


def crowding_features(
    objective: PlaceObjective, episodes: Episodes, tallies: Tallies, online: bool
) -> Floats32:
    """Return the features that a `PlaceObjective` adds, (rows, stations, 6), from current tallies.

    Each of the two features comes in three kinds: for the users assigned so far, with the waiting
    ones on their best links, and with those spread softly.
    """
    reported, rows = episodes.slots.reported, episodes.rows
    n_users, _, n_stations = reported.shape
    known = np.minimum(rows.turn + 1, n_users)
    per_tally = (n_users - known) / known if online else 1.0 * (known < n_users)
    shares = tallies.shares.transpose(1, 0, 2)
    weights = np.multiply.outer([0.0, 1.0, 1.0], per_tally)[..., None]
    crowd = Crowd(
        users=episodes.scores.users.astype(float),
        more_users=weights * np.maximum(shares[[USERS, USERS, SOFT_USERS]], 0),
        more_work=weights * np.maximum(shares[[WORK, WORK, SOFT_WORK]], 0),
    )
    rises = objective.rises(reported, rows, reported[known - 1, rows.slot], crowd)
    regret = objective.log_ratio(rises, rises.min(axis=2, keepdims=True), 1)
    regret = np.minimum(_REGRET_SCALE * regret, features.FAR) * (rows.turn < n_users)[:, None]
    crowded = (crowd.users + crowd.more_users) * (n_stations / n_users)
    values = np.concatenate([crowded, regret]).transpose(1, 2, 0).astype(np.float32, order="C")
    features.squash(values.reshape(-1))
    return values


def full_spaces(n_stations: int, n_users: int) -> dict[str, spaces.Space[Any]]:
    """Return the spaces of the parts of the "full" observation.

    The matrices are flat, because Stable-Baselines3 takes any other shape for an image.
    """
    return {
        "times": spaces.Box(0, LOG_LIMIT, (n_stations * n_users,)),
        "allowed": spaces.Box(0, 1, (n_stations * n_users,)),
        "loads": spaces.Box(0, LOG_LIMIT, (n_stations,)),
        "assigned": spaces.Box(0, 1, (n_users,)),
        "user": spaces.Box(0, 1, (n_users,)),
    }


def crowding_spaces(n_stations: int) -> dict[str, spaces.Space[Any]]:
    """Return the spaces of the parts that a `PlaceObjective` adds to the "full" observation."""
    return {key: spaces.Box(0, features.LIMIT, (n_stations,)) for key in CROWDING}


def flattened(parts: Arrays) -> dict[str, Floats32]:
    """Return the parts of a "full" observation as its space has them: capped, flat and sorted."""
    return {
        key: np.minimum(parts[key], LOG_LIMIT).astype(np.float32).reshape(len(parts[key]), -1)
        for key in sorted(parts)
    }


def is_unscaled(observations: object, width: int) -> bool:
    """Return whether observations still have the flags of links, which scaling or shifting spoils.

    `width` is the number of features of a station.
    """
    if isinstance(observations, Mapping):
        return bool(np.isin(observations.get("allowed", np.nan), (0, 1)).all())
    values = np.asarray(observations)
    if not values.size or values.shape[-1] % width:
        return False
    flags = values.reshape(-1, width)[:, features.ALLOWED]
    return bool(((flags == 0) | (np.abs(flags - _LINK_FLAG) < 1e-3)).all())
