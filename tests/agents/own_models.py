"""Networks as users would write them, and some with the mistakes that they would make."""

import torch
from torch import nn


class Plain(nn.Module):
    def __init__(self, n_features, width=8):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(n_features, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, stations):
        return self.layers(stations)[..., 0]


class Neutral(Plain):
    def __init__(self, n_features):
        super().__init__(n_features)
        for weights in self.layers[-1].parameters():
            nn.init.zeros_(weights)


class Awkward(nn.Module):
    """It has all that a checkpoint could lose, and returns (batch, stations, 1) in float64."""

    def __init__(self, n_features):
        super().__init__()
        self.register_buffer("projection", torch.randn(n_features, 8))
        self.register_buffer("kept", torch.rand(8) < 0.9)
        self.frozen = nn.Parameter(torch.randn(8), requires_grad=False)
        self.norm = nn.BatchNorm1d(8)
        self.attention = nn.TransformerEncoderLayer(8, 2, 8, dropout=0.2, batch_first=True)
        self.first, self.second = nn.Linear(8, 8), nn.Linear(8, 8)
        self.second.weight = self.first.weight
        self.unused = nn.Linear(1, 1)
        self.score = nn.Linear(8, 1)
        self.double()

    def forward(self, stations):
        hidden = stations.mul_(-1) @ self.projection * self.kept + self.frozen
        hidden = self.attention(self.norm(hidden.mT).mT)
        return self.score(self.second(self.first(hidden).relu()))


class Lazy(nn.Module):
    """It takes only the number of stations that it saw first, and masks by itself."""

    def __init__(self, n_features):
        super().__init__()
        self.layer = nn.LazyLinear(6)

    def forward(self, stations):
        scores = self.layer(stations.view(len(stations), -1))
        return scores.masked_fill(stations[..., 0] <= 0, -torch.inf).squeeze()


class Messages(nn.Module):
    def __init__(self, n_features, n_edge_features):
        super().__init__()
        self.station, self.edge = nn.Linear(n_features, 8), nn.Linear(n_edge_features, 8)
        self.score = nn.Linear(8, 1)

    def forward(self, stations, edges):
        hidden = self.station(stations)
        return self.score((hidden + (self.edge(edges) * hidden[:, None]).mean(2)).relu())


class Least(nn.Module):
    """It prefers the station whose feature in `column` is least, though it may be masked."""

    def __init__(self, n_features, n_edge_features=0, column=1):
        super().__init__()
        self.column, self.weight = column, nn.Parameter(torch.ones(()))

    def forward(self, stations, edges=None):
        return -self.weight * stations[..., self.column]


def returning(function):
    """Return a model whose scores are `function(plain scores, input)`."""

    class Changed(Plain):
        def forward(self, stations):
            return function(super().forward(stations), stations)

    return Changed


class InAList(nn.Module):
    def __init__(self, n_features):
        super().__init__()
        self.layers = [nn.Linear(n_features, 1)]


class Unregistered(Plain):
    def __init__(self, n_features):
        super().__init__(n_features)
        self.scale = torch.randn(n_features)

    def forward(self, stations):
        return super().forward(stations * self.scale)
