"""Random streams that cannot meet, whatever seeds users choose."""

from enum import IntEnum

import numpy as np

from femto_gym.checks import whole_number

MAX_SEED = 2**32 - 1


class Purpose(IntEnum):
    """What a random stream is for. Each purpose has streams of its own under one seed."""

    POLICY = 1
    SERVICE_ORDER = 2
    TRAINING = 3
    VALIDATION = 4
    TUNING = 5
    TUNING_SEARCH = 6
    MIX = 7


def episode_stream(seed: int, episode: int) -> np.random.Generator:
    """Return the stream that draws a comparison's episode. Episode 0 is `reset(seed=seed)`'s."""
    return np.random.default_rng([whole_number("seed", seed, 0, MAX_SEED), episode])


def suite_stream(episode: int) -> np.random.Generator:
    """Return the stream that draws a standard suite's episode.

    Every other stream uses numpy's PCG64, as `reset(seed=...)` does. A suite uses another
    generator, so that no seed can reproduce its episodes.
    """
    return np.random.Generator(np.random.Philox(key=episode))


def stream(purpose: Purpose, seed: int, index: int = 0) -> np.random.Generator:
    """Return the stream number `index` that a seed has for one purpose."""
    entropy = whole_number("seed", seed, 0, MAX_SEED)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(purpose, index)))
