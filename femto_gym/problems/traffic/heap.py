"""The files of a link in the order in which they are due, as a skew heap (Sleator and Tarjan).

Adding or removing a file costs O(log files) on average, whatever the sizes of the files are.
"""

import math
from collections.abc import Sequence

from femto_gym.problems.traffic.records import NONE, File, Link
from femto_gym.support.jit import inlined


@inlined
def push(link: Link, files: Sequence[File], file: int) -> None:
    """Add a file whose `due_bits` is set."""
    files[file].left = files[file].right = NONE
    link.first = _merge(files, link.first, file)
    link.due_bits = files[link.first].due_bits


@inlined
def pop_finished(link: Link, files: Sequence[File]) -> None:
    """Make `link.first` a file in service again. The link must still have one.

    A dropped file stays in the heap until it comes to the top.
    """
    while not math.isnan(files[link.first].delay_s):
        link.first = _merge(files, files[link.first].left, files[link.first].right)
    link.due_bits = files[link.first].due_bits


@inlined
def _merge(files: Sequence[File], one: int, other: int) -> int:
    """Merge the heaps with these two roots, and return the new root."""
    root = parent = NONE
    while one != NONE and other != NONE:
        # Of two files that are due together, the earlier one leaves first.
        if (files[other].due_bits, other) < (files[one].due_bits, one):
            one, other = other, one
        if parent == NONE:
            root = one
        else:
            files[parent].left = one
        parent, one = one, files[one].right
        files[parent].right = files[parent].left
    rest = other if one == NONE else one
    if parent == NONE:
        return rest
    files[parent].left = rest
    return root
