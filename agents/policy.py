"""An agent's network: plain weights, until somebody asks for its torch module."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING

from agents.architecture import Architecture, Forward, Weights
from agents.registry import ARCHITECTURES, DEFAULT
from agents.weights import PickledWeights
from femto_gym.support.extras import require_extra

if TYPE_CHECKING:
    from agents.modules import PolicyNetwork


class PlayableNetwork:
    """A policy network in either of its forms: plain weights, or a torch module.

    Weights play through the architecture's compiled forward pass, and a module through torch.
    A module's owner may give it other weights, layers or hooks at any time, and only calling the
    module honours them all.
    """

    def __init__(self, source: Weights | PolicyNetwork | PickledWeights) -> None:
        self.source = source.migrated() if isinstance(source, PickledWeights) else source

    @property
    def architecture(self) -> Architecture:
        """The network's kind and size. A module that names no kind counts as a station-set."""
        if isinstance(self.source, Weights):
            return self.source.architecture
        kind = ARCHITECTURES.get(getattr(self.source, "kind", DEFAULT), ARCHITECTURES[DEFAULT])
        return kind.from_module(self.source)

    def module(self) -> PolicyNetwork:
        """Return the network as a torch module, through which it plays from then on."""
        if isinstance(self.source, Weights):
            require_extra("rl", "an agent's policy_network")
            self.source = self.source.architecture.module_with(self.source.arrays)
        return self.source

    def weights(self) -> Weights:
        """Return the network's present weights as numpy arrays."""
        if isinstance(self.source, Weights):
            return self.source
        from agents.modules import arrays_of

        return Weights(self.architecture, arrays_of(self.source))

    def compiled(self) -> PlayableNetwork:
        """Return a network of the present weights alone, which plays without torch."""
        return PlayableNetwork(self.weights())

    def forward(self) -> Forward:
        """Return the network's forward pass on numpy arrays."""
        if isinstance(self.source, Weights):
            return self._compiled_forward
        return partial(self.architecture.module_class().on_arrays, self.source)

    @cached_property
    def _compiled_forward(self) -> Forward:
        return self.architecture.forward(self.weights().arrays)

    def __reduce__(self) -> tuple[type[PlayableNetwork], tuple[Weights | PolicyNetwork]]:
        return PlayableNetwork, (self.source,)  # a copy of a kernel would be compiled anew


Policy = PlayableNetwork  # the name in the pickled agents of earlier releases
