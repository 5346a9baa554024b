"""A message-passing network in plain torch: python examples/graph_network.py [STEPS] [FOLDER]"""

import sys

import torch
from torch import Tensor, nn

import agents
import baselines

STEPS = 1_000_000


class InterferenceNet(nn.Module):
    """Scores each station after it has heard from those that it disturbs and that disturb it.

    Each feature of the edges serves as a weighted adjacency matrix, in both directions. A message
    is then a product of matrices, which is much quicker than a layer for each edge.
    """

    def __init__(self, n_features: int, n_edge_features: int, width: int = 32, rounds: int = 2):
        super().__init__()
        message = width // 4
        self.embed = nn.Linear(n_features + n_edge_features, width)
        self.send = nn.ModuleList(nn.Linear(width, message) for _ in range(rounds))
        heard = 2 * n_edge_features * message
        self.update = nn.ModuleList(nn.Linear(width + heard, width) for _ in range(rounds))
        self.score = nn.Linear(width, 1)

    def forward(self, stations: Tensor, edges: Tensor) -> Tensor:
        """Map (batch, stations, features) and (batch, from, to, features) to (batch, stations)."""
        batch, n, _ = stations.shape
        own_edge = edges.diagonal(dim1=1, dim2=2).mT
        hidden = self.embed(torch.cat([stations, own_edge], dim=2)).relu()

        edges = edges * (1 - torch.eye(n, device=edges.device))[..., None]
        # (batch, receiver, kind of edge, sender)
        weights = torch.cat([edges.permute(0, 2, 3, 1), edges.permute(0, 1, 3, 2)], dim=2)
        # So that messages do not grow with the number of stations.
        weights = (weights / (1 + weights.sum(3, keepdim=True))).flatten(1, 2)
        for send, update in zip(self.send, self.update, strict=True):
            heard = (weights @ send(hidden)).view(batch, n, -1)
            hidden = hidden + update(torch.cat([hidden, heard], dim=2)).relu()
        scores: Tensor = self.score(hidden)
        return scores.squeeze(2)


def train(steps: int = STEPS, out: str | None = None) -> agents.Agent:
    return agents.fit(
        env="traffic", observation="graph", model=InterferenceNet, steps=steps, out=out
    )


def report(agent: agents.Agent, episodes: int = 100) -> None:
    policies = {"graph": agent} | {name: name for name in ("range-expansion", "pretrained-traffic")}
    table = baselines.compare(policies, env="traffic", episodes=episodes, seed=2026)
    print(baselines.summarise(table, "graph")[["policy", "delay_ratio", "verdict"]])


if __name__ == "__main__":
    report(train(int(sys.argv[1]) if sys.argv[1:] else STEPS, *sys.argv[2:3]))
