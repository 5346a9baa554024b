"""The message-passing network in torch, for training. forward.py is its compiled form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from agents.modules import PolicyNetwork, run
from agents.whole.choices import Choices
from agents.whole.forward import DAMPING, KIND, PRIOR, SHARPNESS, ZOOM, weight_shapes
from femto_gym.arrays import Floats


class Graphs(NamedTuple):
    """Several networks' choices as one graph. Each network has its own unit of time."""

    user: Tensor  # (links,): the index of the link's user
    station: Tensor  # (links,): the index of the link's station
    time: Tensor  # (links,)
    closeness: Tensor  # (links,): the user's best time over the link's
    load: Tensor  # (stations,)
    network: Tensor  # (stations,): the index of the station's network

    @classmethod
    def from_choices(cls, networks: Sequence[Choices]) -> "Graphs":
        """Join the choices of several networks, numbering their users and stations in turn."""
        sizes = [len(each.loads) for each in networks]
        links = [len(each.times) for each in networks]
        units = np.array([max(each.loads.max(), each.times.max()) for each in networks])
        stations, times, closeness, loads = (
            np.concatenate([getattr(each, name) for each in networks])
            for name in ("stations", "times", "closeness", "loads")
        )
        degrees = np.concatenate([each.starts[1:] - each.starts[:-1] for each in networks])
        return cls(
            torch.from_numpy(np.arange(len(degrees)).repeat(degrees)),
            torch.from_numpy(stations + (np.cumsum(sizes) - sizes).repeat(links)),
            torch.from_numpy(times / units.repeat(links)).float(),
            torch.from_numpy(closeness).float(),
            torch.from_numpy(loads / units.repeat(sizes)).float(),
            torch.from_numpy(np.arange(len(sizes)).repeat(sizes)),
        )


class MessageNetwork(PolicyNetwork):
    """A network from the choices that are left to each link's log-probability of being taken.

    It is a message-passing neural network (Gilmer et al., 2017) on the bipartite graph of users
    and stations. In each of `depth` rounds, the probabilities so far predict every station's load.
    Stations get messages from their links and from the fullest stations. Then links get them from
    their station and their user, and revise their scores. Each parameter has a slice per round.
    """

    kind = KIND

    def __init__(self, width: int, depth: int, n_features: int = 0) -> None:
        super().__init__(width, depth, n_features)  # it reads no "stations" observation
        for name, shape in weight_shapes(width, depth).items():
            spread = 0.0 if name == "score" else 0.5 / shape[1] ** 0.5
            self.register_parameter(name, nn.Parameter(spread * torch.randn(shape)))

    @staticmethod
    def on_arrays(module: nn.Module, inputs: Choices) -> Floats:
        return run(module, Graphs.from_choices([inputs])).astype(float)

    def forward(self, graphs: Graphs) -> Tensor:
        user, station, time, closeness, load, network = graphs
        users = _Groups(user)
        stations = _Groups(station, len(load))
        networks = _Groups(network)
        slowdown = -closeness.log()
        nearness = closeness / users.each(users.sum(closeness))
        scores = -PRIOR * slowdown
        links = time.new_zeros(len(time), self.width)
        hidden = time.new_zeros(len(load), self.width)
        for weights in zip(*self.parameters(), strict=True):
            station_own, station_fullest, link_own, link_station, link_user, score = weights
            prob = users.log_softmax(scores).exp()
            expected = load + stations.sum(prob * time)
            attention = (expected / networks.each(networks.max(expected))) ** SHARPNESS
            attention = attention / networks.each(networks.sum(attention))
            peak = networks.each(networks.sum(attention * expected))
            full = expected / peak
            fixed = load / peak
            size = time / stations.each(peak)

            weight = size * closeness**2
            variance = stations.sum(prob * (1 - prob) * size**2)
            messages = stations.sum(weight[:, None] * links)
            messages = messages / (DAMPING + stations.sum(weight))[:, None]
            deviation = (variance + 1e-4).sqrt()
            seen = [ZOOM * (full - 1), ZOOM * (fixed - 1), ZOOM * deviation, attention]
            fullest = networks.sum(attention[:, None] * hidden) @ station_fullest
            own = torch.cat([hidden, messages, _features(seen)], dim=1) @ station_own
            hidden = hidden + (own + networks.each(fullest)).relu()

            without = stations.each(full) - prob * size - 1
            at_least = stations.each(fixed) + size - 1
            seen = [ZOOM * without, ZOOM * (without + size), ZOOM * at_least, ZOOM * size]
            seen += [2 * prob, 4 * prob * (1 - prob), slowdown]
            own = torch.cat([links, _features(seen)], dim=1) @ link_own
            others = users.each(users.sum(nearness[:, None] * links) @ link_user)
            links = links + (own + others + stations.each(hidden @ link_station)).relu()
            scores = scores + (links @ score)[:, 0]
        return users.log_softmax(scores)


def _features(columns: list[Tensor]) -> Tensor:
    """Stack the columns and a constant that stands in for a bias, squashed to within ±4."""
    values = torch.stack([*columns, torch.ones_like(columns[0])], dim=1)
    return values / (1 + values.abs() / 4)


class _Groups:
    """Segment sums and maxima, where `index` names the group of each member."""

    def __init__(self, index: Tensor, count: int | None = None) -> None:
        self._index = index
        self._count = count or int(index[-1]) + 1

    def each(self, values: Tensor) -> Tensor:
        """Give each member the value of its group."""
        return values.index_select(0, self._index)

    def sum(self, values: Tensor) -> Tensor:
        return values.new_zeros(self._count, *values.shape[1:]).index_add(0, self._index, values)

    def max(self, values: Tensor) -> Tensor:
        """Return each group's maximum with no gradient, as it only keeps numbers in range."""
        empty = values.new_zeros(self._count)
        return empty.scatter_reduce(0, self._index, values.detach(), "amax", include_self=False)

    def log_softmax(self, scores: Tensor) -> Tensor:
        shifted = scores - self.each(self.max(scores))
        return shifted - self.each(self.sum(shifted.exp()).log())
