"""What each suite plays. A released suite never changes: other episodes take a new version."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from baselines.catalogue import catalogue_of
from femto_gym.checks import one_of
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task


@dataclass(frozen=True)
class Suite:
    """A fixed set of episodes. Its name is `problem-scenario-vN`."""

    name: str
    episodes: int
    versus: str  # the policy that the stored rows are paired with, unless a user brings one
    settings: Mapping[str, Any] = field(default_factory=dict)  # those of `gym.make`
    variants: tuple[str, ...] = ()  # beside the default policies; arguments are tuned elsewhere
    folder: Path = Path(__file__).parent / "stored"

    @property
    def task(self) -> Task:
        return problem_named(self.name.partition("-")[0]).from_arguments(self.settings)

    @property
    def policies(self) -> list[str]:
        """Those whose rows it stores."""
        return [*catalogue_of(self.task).default_policies([self.task]), *self.variants]

    @property
    def path(self) -> Path:
        return self.folder / f"{self.name}.json.gz"

    @property
    def description(self) -> str:
        """The env's id and settings."""
        source, settings = self.task.source, [f"{k}={v}" for k, v in self.settings.items()]
        sizes = [f"{source.n_users} users", f"{source.n_stations} stations"]
        return f"{self.task.env_id}: {', '.join([*settings, *sizes])}"


_HETNET = {"preset": "hetnet"}
_BUSY_HETNET = {**_HETNET, "load": 0.9, "n_files": 1000}
_TRAFFIC_PAPER = (
    "alpha:alpha=-7.7",
    "least-harm:a=-0.33,b=-2.73,c=-0.15",
    "least-delay:all_on=0.82,sharing=0.6,harm=1.2,spill=1.21,home=0.57,busy=-0.63,small=2.17",
)
_TRAFFIC_HETNET = ("range-expansion:bias_db=9", "least-harm:a=0.33,b=0.38,c=0.77")
SUITES = {
    suite.name: suite
    for suite in (
        Suite("offline-paper-v1", 1000, "sf"),
        Suite("offline-closed-v1", 500, "sf", {"access": "closed"}),
        Suite("offline-hetnet-v1", 200, "sf", _HETNET, ("greedy:keep_macro=false",)),
        Suite("online-paper-v1", 1000, "potential:scale=2.5", {}, ("potential:scale=2.5",)),
        Suite("online-hetnet-v1", 200, "earliest", _HETNET, ("potential:scale=1",)),
        Suite("outage-paper-v1", 1000, "sf"),
        Suite("mobile-paper-v1", 200, "lookahead", {}, ("pretrained",)),
        Suite("mobile-hetnet-v1", 50, "exact", _HETNET, ("a3:margin_db=6", "lookahead:weight=1")),
        Suite("offsets-paper-v1", 200, "mlb"),
        Suite("traffic-paper-v1", 500, "range-expansion", {}, _TRAFFIC_PAPER),
        Suite("traffic-hetnet-v1", 100, "least-delay", _BUSY_HETNET, _TRAFFIC_HETNET),
    )
}


def suite_named(name: str) -> Suite:
    return SUITES[one_of("suite", name, SUITES)]
