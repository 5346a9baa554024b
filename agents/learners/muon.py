"""Muon (Jordan et al., 2024): Nesterov momentum, with each matrix's step made orthogonal."""

from collections.abc import Callable, Iterable
from typing import overload

import torch
from torch import Tensor

_MOMENTUM = 0.95
_NEWTON_SCHULZ = 3.4445, -4.775, 2.0315


class Muon(torch.optim.Optimizer):
    """Muon for stacks of matrices, (count, rows, columns), which torch's own does not take."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__(parameters, {"lr": 0.0})

    @overload
    def step(self, closure: None = None) -> None: ...

    @overload
    def step(self, closure: Callable[[], float]) -> float: ...

    def step(self, closure: Callable[[], float] | None = None) -> float | None:
        """Update the weights from their gradients, which `closure` first computes if given."""
        loss = None if closure is None else closure()
        self._update()
        return loss

    @torch.no_grad()
    def _update(self) -> None:
        (group,) = self.param_groups
        for weights in group["params"]:
            momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights))
            momentum.mul_(_MOMENTUM).add_(weights.grad)
            weights.sub_(orthogonal(weights.grad + _MOMENTUM * momentum), alpha=group["lr"])


def orthogonal(matrices: Tensor) -> Tensor:
    """Bring each matrix's singular values near 1, by Newton–Schulz iteration."""
    first, third, fifth = _NEWTON_SCHULZ
    result: Tensor = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        square = result.mT @ result
        result = first * result + result @ (third * square + fifth * square @ square)
    return result
