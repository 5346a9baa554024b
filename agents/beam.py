"""One step of a beam search, which keeps the likeliest partial solutions."""

import numpy as np

from agents.architecture import MASKED
from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import kernel


@kernel
def likeliest(log_likelihood: Floats, log_probs: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """Return the parent, action and log-likelihood of the `width` likeliest extensions of paths.

    `log_likelihood` is (paths,), and `log_probs` is (paths, actions). Path 0's likeliest extension
    always comes first, so that path stays the greedy one. Of equals, the earlier wins.
    """
    n_paths, n_actions = log_probs.shape
    # Each path's best extension is in the running, so a full beam takes none below them all.
    floor = np.inf if n_paths == width else MASKED / 2
    for path in range(n_paths):
        floor = min(floor, log_likelihood[path] + log_probs[path].max())
    extensions = np.empty(log_probs.size, np.int64)  # each as its index in the flat `log_probs`
    values = np.empty(log_probs.size)
    count = 0
    for path in range(n_paths):
        for action in range(n_actions):
            extensions[count] = path * n_actions + action
            values[count] = log_likelihood[path] + log_probs[path, action]
            count += 0 if values[count] < floor else 1  # a branch here would be mispredicted
    ranking = -values[:count]
    ranking[np.searchsorted(extensions[:count], log_probs[0].argmax())] = -np.inf
    kept = np.argsort(ranking, kind="mergesort")[:width]
    return extensions[kept] // n_actions, extensions[kept] % n_actions, values[kept]
