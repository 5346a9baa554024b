"""User association in a femtocell network: the problem and its Gymnasium environments."""

import femto_gym.problems  # noqa: F401  # registers the ids
from femto_gym.arrivals import Arrivals
from femto_gym.checks import InputError
from femto_gym.core.task import PROBLEMS
from femto_gym.files.load import load_network, load_networks
from femto_gym.files.request_log import load_arrivals
from femto_gym.files.sites import load_layout
from femto_gym.files.traces.log import load_trace
from femto_gym.files.traces.paths import load_paths
from femto_gym.layout import Layout
from femto_gym.network import Network
from femto_gym.problems.offsets.state import CellState
from femto_gym.problems.traffic.state import Downloads, TrafficState
from femto_gym.radio import Band
from femto_gym.scenario import Scenario
from femto_gym.schedule import Schedule

__all__ = [
    "Arrivals",
    "Band",
    "CellState",
    "Downloads",
    "InputError",
    "Layout",
    "Network",
    "Scenario",
    "Schedule",
    "TrafficState",
    "load_arrivals",
    "load_layout",
    "load_network",
    "load_networks",
    "load_paths",
    "load_trace",
]

ENV_IDS = tuple(PROBLEMS)
OFFLINE, ONLINE, OUTAGE, MOBILE = ENV_IDS[:4]
