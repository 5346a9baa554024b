import numpy as np


def loss(distance_m, is_macro, rng):
    return 40 + 30 * np.log10(distance_m)
