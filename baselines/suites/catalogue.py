"""What each suite plays. A released suite never changes: other episodes take a new version."""

from baselines.suites.suite import Suite
from baselines.suites.transfer_settings import TRAFFIC_TRANSFER
from baselines.suites.transfer_suite import TransferSuite
from femto_gym.checks import one_of

__all__ = ["SUITES", "Suite", "suite_named"]

_HETNET = {"preset": "hetnet"}
_BUSY_HETNET = {**_HETNET, "load": 0.9, "n_files": 1000}
_TRAFFIC_PAPER = (
    "alpha:alpha=-7.7",
    "least-harm:a=-0.33,b=-2.73,c=-0.15",
    "least-delay:all_on=0.82,sharing=0.6,harm=1.2,spill=1.21,home=0.57,busy=-0.63,small=2.17",
    "best-stations",
)
_TRAFFIC_HETNET = ("range-expansion:bias_db=9", "least-harm:a=0.33,b=0.38,c=0.77", "best-stations")
_TRAFFIC_AGENTS = ("pretrained-traffic", "pretrained-traffic-2")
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
        TransferSuite(
            "traffic-transfer-v1",
            versus="strongest",
            parts=TRAFFIC_TRANSFER,
            tuned=("range-expansion", "alpha", "least-harm", "least-delay", "least-cost"),
            variants=("strongest", "best-share", "least-cost", *_TRAFFIC_AGENTS),
        ),
    )
}


def suite_named(name: str) -> Suite:
    """Return the suite with this name, or raise an InputError that lists the names."""
    return SUITES[one_of("suite", name, SUITES)]
