"""The policy network. It treats stations as a set, so its weights serve networks of any size."""

import torch
from torch import Tensor, nn

from femto_gym.envs import features

MASKED = -1e8


class StationSetNetwork(nn.Module):
    """From "stations" observations, (batch, stations · features), to scores and a value.

    Every station passes through the same layers. Each block adds two summaries of all stations:
    their mean, and their mean weighted towards the current user's fast links.
    """

    def __init__(self, width: int = 48, depth: int = 2) -> None:
        super().__init__()
        self.width, self.depth = width, depth
        self.embed = nn.Linear(features.N_FEATURES, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(depth))
        self.score = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Scores (batch, stations), MASKED where there is no link, and the return to come."""
        rows = observations.reshape(len(observations), -1, features.N_FEATURES)
        nearness = rows[..., features.CLOSENESS] ** 2 + 1e-9
        even = torch.full_like(nearness, 1 / rows.shape[1])
        pooling = torch.stack([even, nearness / nearness.sum(1, keepdim=True)], dim=1)
        hidden = self.embed(rows).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled((pooling @ hidden).flatten(1))[:, None]).relu()
        scores = self.score(hidden)[..., 0].masked_fill(rows[..., features.ALLOWED] <= 0, MASKED)
        value = self.value(torch.cat([hidden.mean(1), hidden.amax(1)], dim=1))[:, 0]
        # One user's time is a smaller part of the makespan the more users a station has.
        return scores, value / users_per_station(rows)


def users_per_station(rows: Tensor) -> Tensor:
    squashed = rows[:, 0, features.USERS_PER_STATION]
    return (8 * squashed / (1 - squashed / features.LIMIT)).clamp(min=1)
