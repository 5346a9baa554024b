"""The architectures that an agent can have, by their names in agent.json."""

from agents.architecture import Architecture
from agents.station_set.architecture import StationSet
from agents.station_set.base import SetArchitecture
from agents.station_set.cells import CellSet, FlagSet
from agents.station_set.shortlist import Shortlist
from agents.whole.architecture import MessagePassing
from femto_gym.checks import one_of
from femto_gym.core.actions import ActionKind
from femto_gym.core.task import Task

ARCHITECTURES: dict[str, type[Architecture]] = {
    StationSet.kind: StationSet,
    MessagePassing.kind: MessagePassing,
    CellSet.kind: CellSet,
    FlagSet.kind: FlagSet,
    Shortlist.kind: Shortlist,
}
DEFAULT = StationSet.kind  # for a file or a torch module that names none

SET_ARCHITECTURES: dict[ActionKind, type[SetArchitecture]] = {
    architecture.action_kind: architecture for architecture in (StationSet, CellSet, FlagSet)
}
"""The forms of the station-set network, by the kind of action that each produces."""


def architecture_type(task: Task) -> type[Architecture]:
    """Return the architecture that plays `task` step by step.

    The task's hints name it. The station-set network takes the form for the task's kind of action.
    """
    named = ARCHITECTURES[one_of("architecture", task.training.architecture, ARCHITECTURES)]
    return SET_ARCHITECTURES[task.action_kind] if issubclass(named, SetArchitecture) else named
