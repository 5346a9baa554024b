"""Read the arguments of a batched env's `reset`: its seeds, its mask and each env's options."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from femto_gym.arrays import Ints
from femto_gym.checks import InputError, check_known, whole_number

RESET_MASK = "reset_mask"

Seeds = int | Sequence[int | None] | Ints | None


def masked_envs(reset_mask: object, n_envs: int) -> Ints:
    """Return the indices of the envs that `reset_mask` flags."""
    mask = np.asarray(reset_mask)
    if mask.dtype != bool or mask.shape != (n_envs,):
        raise InputError(
            f"reset_mask must be an array of {n_envs} bools, not one of {mask.dtype} with the "
            f"shape {mask.shape}"
        )
    if not mask.any():
        raise InputError("reset_mask must be True for at least one env")
    return np.flatnonzero(mask)


def is_list_of_seeds(seed: Seeds) -> bool:
    """Return whether `seed` has an entry for each env."""
    return seed.ndim > 0 if isinstance(seed, np.ndarray) else isinstance(seed, list | tuple | range)


def own_generators(seed: Seeds, envs: Ints, n_envs: int) -> dict[int, np.random.Generator]:
    """Return the generator of a single env for each of `envs` that `seed` gives a seed.

    As in Gymnasium's own vector envs, an int stands for `[seed, seed + 1, ...]`.
    """
    if seed is None:
        return {}
    seeds: list[object]
    if is_list_of_seeds(seed):
        seeds = list(np.asarray(seed, dtype=object))
    else:
        first = whole_number("seed", seed, 0)
        seeds = list(range(first, first + n_envs))
    if len(seeds) != n_envs:
        raise InputError(f"seed has {len(seeds)} entries for {n_envs} envs")
    return {
        env: seeding.np_random(whole_number("seed", seeds[env], 0))[0]
        for env in envs.tolist()
        if seeds[env] is not None
    }


def options_for_each(
    options: Mapping[str, Any], known: Sequence[str], n_envs: int
) -> list[dict[str, Any]]:
    """Return each env's reset options, or an empty list if `options` is empty.

    An option in the plural, such as "networks", is a list with an entry for each env.
    """
    singulars = {name.removesuffix("s") + "s": name for name in known}
    check_known("option", options, list(dict.fromkeys([*singulars, *known, RESET_MASK])))
    lists: dict[str, list[Any]] = {}
    for key, value in options.items():
        name = singulars.get(key, key)
        if name in lists:
            raise InputError(f"give the option {name} or {name}s, not both")
        # A name such as "arrivals" is its own plural, so there the value tells.
        is_list = key in singulars and (key != name or isinstance(value, list | tuple))
        lists[name] = list(value) if is_list else [value] * n_envs
        if len(lists[name]) != n_envs:
            raise InputError(f"{key} has {len(lists[name])} entries for {n_envs} envs")
    if not lists:
        return []
    return [{name: values[env] for name, values in lists.items()} for env in range(n_envs)]
