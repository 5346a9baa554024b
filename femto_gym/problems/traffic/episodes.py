"""The episodes of the traffic env: networks with the files that their users ask for."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.arrivals import Arrivals
from femto_gym.association.batch import NetworkBatch
from femto_gym.problems.traffic.mobility import Mobility


class Traffic(NamedTuple):
    """Several episodes of arriving files, as `TrafficTask.draw` gives them to `Queues.start`.

    Attributes:
        networks: Each episode's network. Where users move, it is the frame that sets the load.
        times_s: (episodes, files). When each file arrives.
        users: (episodes, files). The user of each file.
        bits: (episodes, files). The size of each file.
        counts: (episodes,). How many files each episode has. The entries after them are filling.
        mobility: Each episode's frames, or nothing if the users stand still.
    """

    networks: NetworkBatch
    times_s: Floats
    users: Ints
    bits: Floats
    counts: Ints
    mobility: tuple[Mobility, ...] = ()

    @classmethod
    def stacked(
        cls, networks: NetworkBatch, files: Sequence[Arrivals], mobility: Sequence[Mobility] = ()
    ) -> Self:
        """Return the episodes in which each network gets its entry of `files`."""
        counts = np.array([len(each) for each in files])
        longest = counts.max()
        return cls(
            networks,
            np.array([np.resize(each.times_s, longest) for each in files]),
            np.array([np.resize(each.users, longest) for each in files]),
            np.array([np.resize(each.bits, longest) for each in files]),
            counts,
            tuple(mobility),
        )

    def arrivals(self, episode: int, first: int = 0) -> Arrivals:
        """Return an episode's files, from the one with the index `first` on."""
        files = episode, slice(first, self.counts[episode])
        return Arrivals(self.times_s[files], self.users[files], self.bits[files])
