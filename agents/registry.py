"""The architectures that an agent can have, by their names in agent.json."""

from agents.architecture import Architecture
from agents.own.architecture import OwnArchitecture
from agents.station_set.architecture import StationSet
from agents.station_set.base import SetArchitecture
from agents.station_set.cells import CellSet, FlagSet
from agents.station_set.forms import SET_ARCHITECTURES
from agents.station_set.shortlist import Shortlist
from agents.whole.architecture import MessagePassing
from femto_gym.checks import one_of
from femto_gym.core.task import Task

ARCHITECTURES: dict[str, type[Architecture]] = {
    StationSet.kind: StationSet,
    MessagePassing.kind: MessagePassing,
    CellSet.kind: CellSet,
    FlagSet.kind: FlagSet,
    Shortlist.kind: Shortlist,
    OwnArchitecture.kind: OwnArchitecture,
}
DEFAULT = StationSet.kind  # for a file or a torch module that names none


def architecture_type(task: Task) -> type[Architecture]:
    """Return the architecture that plays `task` step by step.

    The task's hints name it. The station-set network takes the form for the task's kind of action.
    """
    named = ARCHITECTURES[one_of("architecture", task.training.architecture, ARCHITECTURES)]
    return SET_ARCHITECTURES[task.action_kind] if issubclass(named, SetArchitecture) else named
