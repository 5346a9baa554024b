"""An agent's network: plain weights, until somebody asks for torch's module."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from agents.forward import Scorer, compiled_scorer
from agents.weights import MESSAGES, Weights
from agents.whole.decoding import Look
from agents.whole.forward import compiled_look
from femto_gym.support.extras import require_extra

if TYPE_CHECKING:
    from agents.modules import PolicyNetwork


class Policy:
    """Once there is a module, its owner may change it at any time, so it is read at each use."""

    def __init__(self, source: Weights | PolicyNetwork) -> None:
        self._source = source

    @property
    def n_features(self) -> int:
        return self._source.n_features

    @property
    def sees_whole_network(self) -> bool:
        """If so it plays by its `look`, and else by its `scorer`."""
        return getattr(self._source, "kind", None) == MESSAGES

    def is_shared_with(self, other: Policy) -> bool:
        return self._source is other._source

    def module(self) -> PolicyNetwork:
        if isinstance(self._source, Weights):
            require_extra("rl", "an agent's policy_network")
            from agents.modules import module_of

            self._source = module_of(self._source)
        return self._source

    def weights(self) -> Weights:
        if isinstance(self._source, Weights):
            return self._source
        from agents.modules import weights_of

        return weights_of(self._source)

    def scorer(self) -> Scorer:
        if isinstance(self._source, Weights):
            return self._unchanging_scorer
        from agents.modules import torch_scorer

        weights = self._compilable()
        return torch_scorer(self._source) if weights is None else compiled_scorer(weights)

    def look(self) -> Look:
        if (weights := self._compilable()) is not None:
            return compiled_look(weights)
        from agents.modules import torch_look

        return torch_look(self.module())

    def _compilable(self) -> Weights | None:
        """The weights, unless the module has been given more than other weights."""
        if isinstance(self._source, Weights):
            return self._source
        from agents.modules import is_plain

        return weights if is_plain(self._source) and (weights := self.weights()).fit else None

    @cached_property
    def _unchanging_scorer(self) -> Scorer:
        return compiled_scorer(self.weights())

    def __reduce__(self) -> tuple[type[Policy], tuple[Weights | PolicyNetwork]]:
        return Policy, (self._source,)  # a copy of a kernel would be compiled anew
