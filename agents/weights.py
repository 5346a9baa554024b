"""Where the pickled agents of an early release look for the class of their weights."""

from agents import architecture
from agents.registry import ARCHITECTURES
from femto_gym.arrays import Floats32


class PickledWeights:
    """A network's size and arrays, as that release stored them. Only `pickle` builds one."""

    kind: str
    width: int
    depth: int
    n_features: int
    arrays: dict[str, Floats32]

    def migrated(self) -> architecture.Weights:
        """Return the weights in their present form."""
        sized = ARCHITECTURES[self.kind](self.width, self.depth, self.n_features)
        return architecture.Weights(sized, self.arrays)


Weights = PickledWeights  # the name in the pickles
