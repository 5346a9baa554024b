"""The forms of the station-set network, of which each kind of action has one."""

from agents.station_set.architecture import StationSet
from agents.station_set.base import SetArchitecture
from agents.station_set.cells import CellSet, FlagSet
from femto_gym.core.actions import ActionKind

SET_ARCHITECTURES: dict[ActionKind, type[SetArchitecture]] = {
    architecture.action_kind: architecture for architecture in (StationSet, CellSet, FlagSet)
}
