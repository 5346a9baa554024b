"""The station-set network in torch. One set of weights serves any number of stations."""

import torch
from torch import Tensor, nn

from agents.architecture import MASKED
from agents.modules import PolicyNetwork, run
from agents.station_set import inputs as known
from femto_gym.arrays import Floats32
from femto_gym.problems.offline import features
from femto_gym.problems.offsets.features import OFFSET

RETURN_SCALE = 0.1  # returns are about 0.1, and an untrained layer's outputs about 1


class StationSetNetwork(PolicyNetwork):
    """From "stations" observations, (batch, stations · features), to a score for each station.

    It is made of the permutation-equivariant layers of Deep Sets (Zaheer et al., 2017). Every
    station passes through the same weights, and each residual block adds two pooled summaries of
    all stations: their mean, and their mean weighted towards the current user's fast links.
    """

    kind, columns = known.KIND, known.LINK_COLUMNS
    n_features = features.N_FEATURES  # for the pickled modules of the first release, which lack it

    def __init__(
        self, width: int = 48, depth: int = 2, n_features: int = features.N_FEATURES
    ) -> None:
        super().__init__(width, depth, n_features)
        self.embed = nn.Linear(n_features, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(depth))
        self.score = nn.Linear(width, 1)

    def forward(self, observations: Tensor) -> Tensor:
        """(batch, stations), MASKED where there is no link."""
        return self.scores_and_hidden(observations)[0]

    @staticmethod
    def on_arrays(module: nn.Module, inputs: Floats32) -> Floats32:
        return run(module, torch.from_numpy(inputs).flatten(1))

    def start_from(self, other: nn.Module) -> None:
        """Take over its weights. Features that it lacks have no effect at first."""
        weights = other.state_dict()
        unknown = self.n_features - weights["embed.weight"].shape[1]
        weights["embed.weight"] = nn.functional.pad(weights["embed.weight"], (0, unknown))
        self.load_state_dict(weights)

    @torch.no_grad()
    def prefer_fast_links(self) -> None:
        """Let one hidden unit carry a link's slowdown, and count it against the link."""
        self.embed.weight[0], self.embed.bias[0] = 0.0, 0.0
        self.embed.weight[0, features.SLOWDOWN], self.score.weight[0, 0] = 1.0, -3.0

    def scores_and_hidden(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        rows = observations.reshape(len(observations), -1, self.n_features)
        nearness = rows[..., self.columns.weight] ** 2 + 1e-9
        even = torch.full_like(nearness, 1 / rows.shape[1])
        pooling = torch.stack([even, nearness / nearness.sum(1, keepdim=True)], dim=1)
        hidden = self.embed(rows).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled((pooling @ hidden).flatten(1))[:, None]).relu()
        return self._outputs(self.score(hidden)[..., 0], rows), hidden

    def check(self, observations: Floats32) -> None:
        known.check_raw(observations, self.n_features)

    def _outputs(self, scores: Tensor, rows: Tensor) -> Tensor:
        return scores.masked_fill(rows[..., self.columns.mask] <= 0, MASKED)


class CellSetNetwork(StationSetNetwork):
    """The station-set network for an action that has a number for each station.

    A score changes the station's present offset, and the second summary favours busy stations.
    """

    kind, columns = known.CELL_KIND, known.CELL_COLUMNS

    def __init__(self, width: int, depth: int, n_features: int) -> None:
        super().__init__(width, depth, n_features)
        nn.init.zeros_(self.score.weight)  # so it begins as event A3 with no offsets

    def prefer_fast_links(self) -> None:
        """Users do so themselves."""

    def check(self, observations: Floats32) -> None:
        known.check_raw_cells(observations, self.n_features)

    def _outputs(self, scores: Tensor, rows: Tensor) -> Tensor:
        return rows[..., OFFSET] + known.STEP * scores


class WithValue(nn.Module):
    """The network with a value head, for the learners that have a critic."""

    def __init__(
        self,
        width: int,
        depth: int,
        n_features: int,
        kind: type[StationSetNetwork] = StationSetNetwork,
    ) -> None:
        super().__init__()
        self.network = kind(width, depth, n_features)
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Scores, and values of shape (batch, 1)."""
        self.network.check(observations.detach().cpu().numpy())
        scores, hidden = self.network.scores_and_hidden(observations)
        return scores, RETURN_SCALE * self.value(torch.cat([hidden.mean(1), hidden.amax(1)], dim=1))
