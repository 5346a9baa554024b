"""The 0/1 knapsack with real sizes, by dynamic programming on an expanding core (Pisinger, 1997).

Items come sorted by value per size, the best first. The core grows outward from the *split* item,
the first that the greedy packing leaves out. A *state* is a packing that differs from the greedy
one only within the core. Those that are dominated, or bounded below the best packing, are dropped.
"""

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.support.jit import kernel

_MAX_STATES = 8192
# A state's columns: its totals, the state that it came from, and the item flipped since, or -1.
_SIZE, _VALUE, _SOURCE, _ITEM = range(4)


def workspace() -> Floats:
    """Return scratch space for the `states` of `pack`."""
    return np.empty((_MAX_STATES, 4))


@kernel
def pack(
    values: Floats, sizes: Floats, room: float, floor: float, taken: Bools, states: Floats
) -> tuple[float, int]:
    """Return the most value that fits in `room`, or `floor` if that is more; and the work done.

    `taken` gets the packing, if that beats `floor`. If the rows of `states` run out, the value is
    an upper bound, and `taken` gets the best packing so far.
    """
    n_items = len(values)
    split, size, value = 0, 0.0, 0.0
    while split < n_items and size + sizes[split] <= room:
        size += sizes[split]
        value += values[split]
        split += 1
    for item in range(n_items):
        taken[item] = item < split
    best, best_source, best_item = max(value, floor), 0, -1
    if split == n_items:
        return best, n_items
    rate = values[split] / sizes[split]
    bound = fractional = value + (room - size) * rate
    states[0, _SIZE], states[0, _VALUE] = size, value
    start, end = 0, 1  # the rows of the states that are alive
    left, right = split - 1, split  # the next items on either side of the core
    while start < end and end + 2 * (end - start) + 2 < len(states):
        if right < n_items and (left < 0 or right - split <= split - 1 - left):
            item, sign = right, 1.0
            right += 1
        elif left >= 0:
            item, sign = left, -1.0
            left -= 1
        else:
            bound = best
            break
        if fractional - abs(values[item] - rate * sizes[item]) <= best:
            continue
        # Spare room can earn at most `gain` per size, and an excess costs at least `loss`.
        gain = values[right] / sizes[right] if right < n_items else 0.0
        loss = values[left] / sizes[left] if left >= 0 else np.inf
        more_size, more_value = sign * sizes[item], sign * values[item]
        states[end, _SIZE] = np.inf  # ends the merge of the states with and without the flip
        same = flipped = start  # the next state to take as it is, and the next to take flipped
        row = end + 1
        highest, bound = -np.inf, best
        # The merge counts with flags in place of branches, which the processor could not predict.
        for _ in range(2 * (end - start)):
            flip = states[flipped, _SIZE] + more_size < states[same, _SIZE]
            source = flipped if flip else same
            flipped, same = flipped + flip, same + 1 - flip
            size = states[source, _SIZE] + flip * more_size
            value = states[source, _VALUE] + flip * more_value
            if (value > best) & (size <= room):
                best, best_source, best_item = value, source, item
            upper = value + (room - size) * (gain if size <= room else loss)
            states[row, _SIZE], states[row, _VALUE] = size, value
            states[row, _SOURCE], states[row, _ITEM] = source, item if flip else -1
            row += (value > highest) & (upper > best)
            highest, bound = max(highest, value), max(bound, upper)
        start, end = end + 1, row
    while True:  # from the best state back to the greedy packing
        if best_item >= 0:
            taken[best_item] = best_item >= split
        if best_source == 0:
            return max(best, bound), n_items + 2 * end
        best_item, best_source = int(states[best_source, _ITEM]), int(states[best_source, _SOURCE])
