"""What the architectures' torch modules share, and the way between them and plain weights."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from femto_gym.arrays import Floats32


class PolicyNetwork(nn.Module):
    """The trainable form of an architecture, whose state dict has the architecture's `shapes()`.

    Attributes:
        kind: The architecture's name in `agents.registry`.
        keeps_dtypes: Whether the weights are stored as they are, and not in single precision.
    """

    kind: str
    keeps_dtypes = False

    def __init__(self, width: int, depth: int, n_features: int) -> None:
        super().__init__()
        self.width = width
        self.depth = depth
        self.n_features = n_features

    @staticmethod
    def on_arrays(module: nn.Module, inputs: Any) -> NDArray[Any]:
        """Run the architecture's forward pass through `module`, which may be of any class.

        The type of `inputs` is whatever the architecture's compiled forward pass takes.
        """
        return run(module, torch.from_numpy(inputs))

    def start_from(self, other: nn.Module) -> None:
        """Copy the weights of another network of the same kind."""
        self.load_state_dict(other.state_dict())

    def prefer_fast_links(self) -> None:
        """Bias untrained weights towards fast links, unless the architecture is so by design."""


def module_of(build: Callable[[], PolicyNetwork], arrays: Mapping[str, Floats32]) -> PolicyNetwork:
    """Return the module that `build` makes, with a copy of `arrays` as its weights."""
    with torch.device("meta"):  # so that it draws none of the user's random numbers
        module = build()
    with torch.inference_mode(False):  # or it could never be trained
        tensors = {name: torch.tensor(array) for name, array in arrays.items()}
        module.load_state_dict(tensors, assign=True)
    return module


def arrays_of(module: nn.Module) -> dict[str, Floats32]:
    """Return a module's state dict as numpy arrays, which may share the module's memory."""
    tensors = module.state_dict()
    if isinstance(module, PolicyNetwork) and module.keeps_dtypes:
        return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
    return {name: tensor.cpu().float().numpy() for name, tensor in tensors.items()}


def run(module: nn.Module, inputs: torch.Tensor | tuple[torch.Tensor, ...]) -> Floats32:
    """Call a module with all its hooks, in single precision on the CPU wherever it is kept."""
    moved = {
        name: tensor.cpu().float()
        for name, tensor in module.named_parameters()
        if not tensor.is_cpu or tensor.dtype != torch.float32
    }
    with one_thread(), torch.inference_mode():
        output = torch.func.functional_call(module, moved, (inputs,)) if moved else module(inputs)
    return np.array(output.numpy())


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit torch to one thread within the block.

    More threads slow such small networks down, and make sums depend on the number of cores.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
