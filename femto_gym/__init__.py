"""User association in a femtocell network: the problem and its Gymnasium environments."""

import femto_gym.problems  # noqa: F401  # registers the ids
from femto_gym.arrivals import Arrivals
from femto_gym.checks import InputError
from femto_gym.core.actions import FLAG_PER_STATION, NUMBER_PER_STATION, STATION, ActionKind
from femto_gym.core.env import ProblemEnv, RowProperty
from femto_gym.core.movement import Movement
from femto_gym.core.registry import register
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import PROBLEMS, Measure, Task
from femto_gym.core.team import Team
from femto_gym.core.training import FeatureRoles, Training
from femto_gym.core.vector_env import ProblemVectorEnv
from femto_gym.files.load import load_network, load_networks
from femto_gym.files.request_log import load_arrivals
from femto_gym.files.sites import load_layout
from femto_gym.files.traces.log import load_trace
from femto_gym.files.traces.paths import load_paths
from femto_gym.layout import Layout
from femto_gym.network import Network
from femto_gym.problems.offsets.state import CellState
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.queues import Queues
from femto_gym.problems.traffic.simulator import TrafficSimulator
from femto_gym.problems.traffic.state import Downloads, TrafficState
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.radio import Band
from femto_gym.scenario import Scenario
from femto_gym.schedule import Schedule

__all__ = [
    "FLAG_PER_STATION",
    "NUMBER_PER_STATION",
    "STATION",
    "ActionKind",
    "Arrivals",
    "Band",
    "CellState",
    "Downloads",
    "FeatureRoles",
    "InputError",
    "Layout",
    "Measure",
    "Movement",
    "Network",
    "ProblemEnv",
    "ProblemVectorEnv",
    "Queues",
    "RowProperty",
    "Scenario",
    "Schedule",
    "Simulator",
    "Task",
    "Team",
    "Traffic",
    "TrafficSimulator",
    "TrafficState",
    "TrafficTask",
    "Training",
    "load_arrivals",
    "load_layout",
    "load_network",
    "load_networks",
    "load_paths",
    "load_trace",
    "register",
]

ENV_IDS = tuple(PROBLEMS)
OFFLINE, ONLINE, OUTAGE, MOBILE = ENV_IDS[:4]
