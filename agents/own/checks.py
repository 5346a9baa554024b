"""Try the user's module before a run begins, so that a mistake costs one message and no folder."""

import warnings
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from agents.architecture import MASKED, Architecture
from agents.flat import flat_observations
from agents.modules import arrays_of
from agents.own.architecture import OwnArchitecture
from agents.own.network import OwnNetwork
from agents.station_set.inputs import LEAN
from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.actions import STATION
from femto_gym.core.task import Task

_STEPS = 4
_PRECISIONS = (torch.float32, torch.float64)
_WHOLE_NUMBERS = (torch.bool, torch.uint8, torch.int8, torch.int16, torch.int32, torch.int64)


def check_model(
    architecture: Architecture, tasks: Iterable[Task], *, needs_gradient: bool, is_new: bool
) -> None:
    """Raise InputError if the user's module cannot be trained on `tasks`, or stored afterwards.

    It is tried on the first observations of an episode, for each number of stations in the tasks.
    `is_new` says that the run starts from the module's own first weights. This draws from torch's
    generator.
    """
    assert isinstance(architecture, OwnArchitecture)
    name = architecture.model.name
    batches = [_observations(task) for task in {t.source.n_stations: t for t in tasks}.values()]
    n_stations = architecture.n_stations
    try:
        network = architecture.new_module()
        _check_storable(network, name)
        for observations in batches:
            n_stations = network.inputs(observations)[0].shape[1]
            _scores(network, observations)
            _scores(network, observations[:1])
        _check_repeatable(architecture, network, batches[0])
        if is_new and architecture.action_kind is not STATION:
            _check_neutral(network, batches[0], name)
        if needs_gradient:
            _check_gradient(network, batches[0], name)
    except InputError:
        raise
    except Exception as error:  # the user's own code runs here
        shapes = f"(batch, {n_stations}, {architecture.n_features})"
        if architecture.n_edge_features:
            shapes += f" and (batch, {n_stations}, {n_stations}, {architecture.n_edge_features})"
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the model {name} fails on an input of {shapes}: {cause}") from error


def _observations(task: Task) -> Tensor:
    """Return a batch from the first steps of an episode. Its size is not the number of stations."""
    rng, n_stations = np.random.default_rng(0), task.source.n_stations
    simulator = task.started(task.draw(rng, 1), 1, rng)
    seen: list[Floats32] = []
    while len(seen) < _STEPS and simulator.steps_left():
        seen.append(flat_observations(simulator, bool(task.edge_feature_names))[0])
        scores = rng.random((1, n_stations))
        if task.action_kind.has_masks:
            scores += simulator.masks
        simulator.step(task.action_kind.decode(scores))
    size = _STEPS + 1 if n_stations == _STEPS else _STEPS
    return torch.from_numpy(np.resize(seen, (size, len(seen[0]))))


def _scores(network: OwnNetwork, observations: Tensor, seed: int = 0) -> Tensor:
    """Return the scores in eval mode, with 0 for the masked stations."""
    torch.manual_seed(seed)
    with torch.no_grad():
        scores: Tensor = network.eval()(observations)
    return scores.masked_fill(scores <= MASKED / 2, 0)


def _differ(first: Tensor, second: Tensor) -> bool:
    """Tell whether two sets of scores differ by more than roundings could explain."""
    return bool((first - second).abs().max() > 1e-4 * max(1.0, first.abs().max().item()))


def _check_storable(network: OwnNetwork, name: str) -> None:
    for key, value in network.model.state_dict(keep_vars=True).items():
        is_dense = isinstance(value, Tensor) and value.layout is torch.strided
        if not is_dense or value.dtype not in (*_PRECISIONS, *_WHOLE_NUMBERS):
            kind = value.dtype if is_dense else "no dense tensor"
            raise InputError(
                f"{key} of the model {name} is {kind}; a run stores only dense tensors of float32, "
                "float64, integers and flags"
            )


def _check_repeatable(
    architecture: OwnArchitecture, network: OwnNetwork, observations: Tensor
) -> None:
    """Make sure that the agent which is loaded later plays as the network that was trained."""
    name = architecture.model.name
    scores = _scores(network, observations)
    torch.manual_seed(1)
    loaded = architecture.module_with(arrays_of(network))
    if _differ(scores, _scores(loaded, observations)):
        raise InputError(
            f"the model {name} gives other scores once it is built anew from its state_dict, so it "
            "could not be saved; keep each random tensor in a parameter or by register_buffer"
        )
    if _differ(scores, _scores(network, observations, seed=1)):
        warnings.warn(
            f"the model {name} draws random numbers in eval mode too, so no seed of a comparison "
            "fixes its play; pass training=self.training to a functional dropout",
            stacklevel=1,
        )
    elif _differ(scores[-1:], _scores(network, observations[-1:])):
        warnings.warn(
            f"the scores of the model {name} depend on the other observations in the batch, so it "
            "will not play as it trains; attention layers need batch_first=True",
            stacklevel=1,
        )


def _check_neutral(network: OwnNetwork, observations: Tensor, name: str) -> None:
    """Warn of first scores that pin every station's number or flag, so that nothing is learned."""
    with torch.no_grad():
        size = network.eval().own_scores(network.inputs(observations)).abs().mean().item()
    if size > LEAN:
        warnings.warn(
            f"the untrained model {name} gives scores of about {size:.2g}, which can hold every "
            "station's action at a limit, where a learner finds no way out; start its last layer "
            "at zero, by torch.nn.init.zeros_ on the weight and the bias",
            stacklevel=1,
        )


def _check_gradient(network: OwnNetwork, observations: Tensor, name: str) -> None:
    scores = network.train()(observations)
    if not scores.requires_grad:
        raise InputError(
            f"the scores of the model {name} have no gradient; do not detach them, or train with es"
        )
    scores.log_softmax(1).amax(1).sum().backward()
    for key, weights in network.model.named_parameters():
        if weights.grad is not None and not weights.grad.isfinite().all():
            raise InputError(f"the gradient of {key} in the model {name} is NaN or infinite")
