"""The station-set network in torch. One set of weights serves any number of stations."""

import torch
from torch import Tensor, nn

from agents.architecture import MASKED
from agents.modules import PolicyNetwork, run
from agents.station_set import inputs
from agents.station_set.inputs import LEAN, STEP, FeatureColumns
from femto_gym.arrays import Floats32
from femto_gym.problems.offline.features import N_FEATURES


class StationSetNetwork(PolicyNetwork):
    """A network from "stations" observations, (batch, stations · features), to stations' scores.

    It is made of the permutation-equivariant layers of Deep Sets (Zaheer et al., 2017). Every
    station passes through the same weights, and each residual block adds two pooled summaries of
    all stations: their mean, and their mean weighted by the square of the pooling feature.

    Args:
        width: The number of hidden units.
        depth: The number of residual blocks.
        n_features: The number of features in a station's row.
        columns: The places of the features that have a role. By default they are the offline env's.
    """

    kind = inputs.KIND
    # The pickled modules of earlier releases lack these two attributes.
    columns = inputs.LINK_COLUMNS
    n_features = N_FEATURES

    def __init__(
        self,
        width: int = 48,
        depth: int = 2,
        n_features: int = N_FEATURES,
        columns: FeatureColumns | None = None,
    ) -> None:
        super().__init__(width, depth, n_features)
        if columns is not None:
            self.columns = columns
        self.embed = nn.Linear(n_features, width)
        self.own = nn.ModuleList(nn.Linear(width, width) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(depth))
        self.score = nn.Linear(width, 1)
        self._initialise_score()

    def forward(self, observations: Tensor) -> Tensor:
        """Return the scores, (batch, stations), with MASKED where a station may not be chosen."""
        return self.scores_and_hidden(observations)[0]

    @staticmethod
    def on_arrays(module: nn.Module, inputs: Floats32) -> Floats32:
        return run(module, torch.from_numpy(inputs).flatten(1))

    def start_from(self, other: nn.Module) -> None:
        """Copy the weights of `other`. Features that `other` lacks have no effect at first."""
        weights = other.state_dict()
        n_new_features = self.n_features - weights["embed.weight"].shape[1]
        weights["embed.weight"] = nn.functional.pad(weights["embed.weight"], (0, n_new_features))
        self.load_state_dict(weights)

    @torch.no_grad()
    def prefer_fast_links(self) -> None:
        """Let one hidden unit carry the slowdown feature, and count it against the station."""
        if self.columns.slowdown is None:
            return
        self.embed.weight[0] = 0.0
        self.embed.bias[0] = 0.0
        self.embed.weight[0, self.columns.slowdown] = 1.0
        self.score.weight[0, 0] = -3.0

    def scores_and_hidden(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the scores, and the last hidden states as (batch, stations, width)."""
        rows = observations.reshape(len(observations), -1, self.n_features)
        pooling = self._pooling_shares(rows)
        hidden = self.embed(rows).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled((pooling @ hidden).flatten(1))[:, None]).relu()
        scores = self.score(hidden)[..., 0]
        if self.columns.mask is not None:
            scores = scores.masked_fill(rows[..., self.columns.mask] <= 0, MASKED)
        if self.columns.last_action is not None:
            scores = self._after_last_action(scores, rows[..., self.columns.last_action])
        return scores, hidden

    def _pooling_shares(self, rows: Tensor) -> Tensor:
        """Return each station's share in the two summaries, as (batch, 2, stations)."""
        even = torch.full_like(rows[..., 0], 1 / rows.shape[1])
        if self.columns.pooling is None:
            return torch.stack([even, even], dim=1)
        weights = rows[..., self.columns.pooling] ** 2 + 1e-9
        return torch.stack([even, weights / weights.sum(1, keepdim=True)], dim=1)

    def _initialise_score(self) -> None:
        """Change the first weights of the last layer, where random ones are a poor start."""

    def _after_last_action(self, scores: Tensor, last_action: Tensor) -> Tensor:
        raise NotImplementedError("an action that is one station has no part for each station")


class ShortlistNetwork(StationSetNetwork):
    """The station-set network on a shortlist of stations, which `Shortlist` explains."""

    kind = inputs.SHORTLIST_KIND

    def __init__(
        self,
        width: int,
        depth: int,
        n_features: int,
        columns: FeatureColumns,
        length: int,
        ignored: tuple[int, ...],
    ) -> None:
        super().__init__(width, depth, n_features, columns)
        self.length, self.ignored = length, ignored
        self.prefer_fast_links()

    def forward(self, observations: Tensor) -> Tensor:
        rows = observations.reshape(len(observations), -1, self.n_features)
        n_stations = rows.shape[1]
        rows = nn.functional.pad(rows, (0, 0, 0, max(self.length - n_stations, 0)))
        allowed = rows[..., self.columns.mask] > 0
        ranks = rows[..., self.columns.slowdown].masked_fill(~allowed, torch.inf)
        stations = ranks.argsort(dim=1, stable=True)[:, : self.length]
        features = (rows * allowed[..., None]).take_along_dim(stations[..., None], dim=1)
        features[..., list(self.ignored)] = 0
        scores = self.scores_and_hidden(features)[0]
        return torch.full_like(ranks, MASKED).scatter(1, stations, scores)[:, :n_stations]

    def _initialise_score(self) -> None:
        nn.init.zeros_(self.score.weight)  # so that it begins close to the shortlist's own order


class CellSetNetwork(StationSetNetwork):
    """The station-set network for an action that has a number for each station."""

    kind = inputs.CELL_KIND
    columns = inputs.CELL_COLUMNS

    def _initialise_score(self) -> None:
        nn.init.zeros_(self.score.weight)  # so all stations begin alike, as in plain event A3

    def _after_last_action(self, scores: Tensor, last_action: Tensor) -> Tensor:
        return moved_numbers(scores, last_action)


class FlagSetNetwork(StationSetNetwork):
    """The station-set network for an action that has a flag for each station."""

    kind = inputs.FLAG_KIND
    columns = FeatureColumns()

    def _initialise_score(self) -> None:
        # Logits near 0 flip under a small change of the weights, which `es` needs for a gradient.
        nn.init.zeros_(self.score.weight)
        nn.init.zeros_(self.score.bias)

    def _after_last_action(self, scores: Tensor, last_action: Tensor) -> Tensor:
        return leaning_logits(scores, last_action)


def moved_numbers(scores: Tensor, last_action: Tensor) -> Tensor:
    """Return each station's last number, moved by its score."""
    return last_action + STEP * scores


def leaning_logits(scores: Tensor, last_action: Tensor) -> Tensor:
    """Return the logit of each station's flag, which leans towards its last flag."""
    return scores + torch.where(last_action > 0, LEAN, -LEAN)
