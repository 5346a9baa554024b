"""The user's torch module, with our masks and the action's head around it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol, Self

import torch
from torch import Tensor, nn
from torch.nn.parameter import is_lazy

from agents.architecture import MASKED
from agents.flat import count_stations
from agents.modules import PolicyNetwork, one_thread
from agents.own.model import OwnModel
from agents.station_set.base import SetArchitecture
from agents.station_set.inputs import OWN_KIND
from agents.station_set.network import leaning_logits, moved_numbers
from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.actions import NUMBER_PER_STATION


class Blueprint(Protocol):
    """The attributes of an `OwnArchitecture` from which its module is built."""

    @property
    def model(self) -> OwnModel: ...

    @property
    def head(self) -> SetArchitecture: ...

    @property
    def n_edge_features(self) -> int: ...

    @property
    def n_stations(self) -> int: ...


class OwnNetwork(PolicyNetwork):
    """A network from flat observations, (batch, numbers), to the stations' scores.

    Attributes:
        model: The user's module.
        architecture: The `OwnArchitecture` that it was built for.
    """

    kind = OWN_KIND
    keeps_dtypes = True

    def __init__(self, architecture: Blueprint) -> None:
        head = architecture.head
        super().__init__(head.width, head.depth, head.n_features)
        self.architecture = architecture
        self.model = _built(architecture)
        if any(map(is_lazy, self.model.parameters())):
            n = architecture.n_stations
            zeros = torch.zeros(2, n * (self.n_features + n * architecture.n_edge_features))
            with torch.no_grad():
                self.model.eval()(*self._copies(self.inputs(zeros)))
        self.train()

    @classmethod
    def unseeded(
        cls, architecture: Blueprint, arrays: Mapping[str, Floats32] | None = None
    ) -> Self:
        """Build a module in eval mode, with any weights, and leave torch's generator as it was."""
        with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
            network = cls(architecture)
            if arrays is not None:
                network.load_state_dict({name: torch.tensor(each) for name, each in arrays.items()})
        return network.eval()

    @staticmethod
    def on_arrays(module: nn.Module, inputs: Floats32) -> Floats32:
        """Return the scores in eval mode, on whichever device the module is."""
        assert isinstance(module, OwnNetwork)
        was_training = module.training
        if was_training:
            module.eval()
        try:
            with one_thread(), torch.no_grad():
                device = next(module.parameters()).device
                return module(torch.from_numpy(inputs).flatten(1).to(device)).cpu().numpy()  # type: ignore[no-any-return]
        finally:
            if was_training:
                module.train()

    def inputs(self, observations: Tensor) -> tuple[Tensor, ...]:
        """Split flat observations into the stations' rows and, if they are graphs, the edges."""
        batch, length = observations.shape
        n_edge_features = self.architecture.n_edge_features
        n = count_stations(length, self.n_features, n_edge_features)
        if not n_edge_features:
            return (observations.reshape(batch, n, -1),)
        edges, rows = observations.split([n * n * n_edge_features, n * self.n_features], dim=1)
        return rows.reshape(batch, n, -1), edges.reshape(batch, n, n, -1)

    def forward(self, observations: Tensor) -> Tensor:
        """Return the scores, (batch, stations), with MASKED where a station may not be chosen."""
        inputs = self.inputs(observations)
        rows, head = inputs[0], self.architecture.head
        scores = self.own_scores(inputs)
        if head.action_kind.head != "gaussian":
            # The user's own mask may be minus infinity, and must not rank below ours.
            scores = scores.clamp(min=MASKED / 2)
        if head.columns.mask is not None:
            scores = scores.masked_fill(rows[..., head.columns.mask] <= 0, MASKED)
        if not math.isfinite(scores.detach().sum().item()):
            raise InputError(self._why_not_finite())
        if head.columns.last_action is None:
            return scores
        after = moved_numbers if head.action_kind is NUMBER_PER_STATION else leaning_logits
        return after(scores, rows[..., head.columns.last_action])

    def own_scores(self, inputs: tuple[Tensor, ...]) -> Tensor:
        """Return the user's module's scores for some `inputs`, before the mask and the head."""
        return self._shaped(self.model(*self._copies(inputs)), inputs[0]).float()

    def _copies(self, inputs: tuple[Tensor, ...]) -> list[Tensor]:
        """Copy the inputs in the module's precision, so that it may change them in place."""
        dtype = next(self.model.parameters()).dtype
        layout = torch.contiguous_format
        return [part.to(dtype, copy=True, memory_format=layout) for part in inputs]

    def _shaped(self, output: object, rows: Tensor) -> Tensor:
        """Return the module's output as (batch, stations), or raise InputError."""
        batch, n = rows.shape[:2]
        if isinstance(output, Tensor):
            if output.shape == (batch, n):
                return output
            # A last layer of one unit leaves an axis, and `squeeze()` takes a batch of one's too.
            squeezed = tuple(size for size in (batch, n) if size != 1)
            if output.shape in ((batch, n, 1), squeezed):
                return output.reshape(batch, n)
        got = tuple(output.shape) if isinstance(output, Tensor) else f"a {type(output).__name__}"
        raise InputError(
            f"the model {self.architecture.model.name} must return a score for each station: "
            f"from an input of {tuple(rows.shape)} a tensor of {(batch, n)}, and not {got}"
        )

    def _why_not_finite(self) -> str:
        name = self.architecture.model.name
        if all(weights.isfinite().all() for weights in self.parameters()):
            return (
                f"the model {name} returns scores that are NaN or infinite; note that features can "
                "be 0 or negative"
            )
        return (
            f"some weights of the model {name} are NaN or infinite; if training made them so, try "
            "a lower learning_rate"
        )


def _built(architecture: Blueprint) -> nn.Module:
    """Call the user's class or function, and raise InputError unless it gives a module to train."""
    model = architecture.model
    if model.build is None:
        raise InputError(
            f"the run trains the model {model.name}, which is not imported unasked. Add "
            f"--model {model.importable_name}, or model={model.short_name} in Python"
        )
    sizes = {"n_features": architecture.head.n_features}
    if architecture.n_edge_features:
        sizes["n_edge_features"] = architecture.n_edge_features
    try:
        module = model.build(*sizes.values())
    except Exception as error:  # the user's own code runs here
        raise InputError(
            f"the model {model.name} cannot be built from ({', '.join(sizes)}) = "
            f"({', '.join(map(str, sizes.values()))}): {type(error).__name__}: {error}"
        ) from error
    if not isinstance(module, nn.Module):
        raise InputError(
            f"the model {model.name} must give a torch.nn.Module, not a {type(module).__name__}"
        )
    if not any(weights.requires_grad for weights in module.parameters()):
        raise InputError(
            f"the model {model.name} has no parameters to train; layers in a plain list do not "
            "count, and need a torch.nn.ModuleList"
        )
    return module
