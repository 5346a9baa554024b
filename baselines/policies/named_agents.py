"""Agents by name: a shipped agent or a run's folder, perhaps with ":search=K,model=mine:Net".

The package that holds the agents depends on this one, so it announces itself by an entry point.
"""

import functools
from collections.abc import Collection
from contextlib import AbstractContextManager
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Protocol

from baselines.policies.hidden_package import our_package
from baselines.policies.models import Model
from baselines.policies.names import BUILT_IN, is_own, split_arguments
from baselines.policies.saved_models import refuse_saved_model
from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.core.task import Task

_GROUP = "femto_gym.agents"


class StoredAgent(Model, Protocol):
    """A model that knows its training, and can be given the width of a beam search."""

    def outside_training(self, task: Task) -> str: ...

    def with_search(self, search: int) -> Model: ...


class AgentStore(Protocol):
    """The module that the entry point names."""

    SHIPPED: list[str]

    def load(self, name: str, model: str | None = None) -> StoredAgent: ...


def reaching_agents() -> AbstractContextManager[None]:
    """Return the context in which an agent must be used, in case the user has an `agents/` too."""
    return our_package(_entry_point().module.partition(".")[0])


def shipped_names() -> list[str]:
    """Return the names of the agents that come with femto-gym."""
    with reaching_agents():
        return _store().SHIPPED


def is_agent(text: str, rules: Collection[str] = BUILT_IN) -> bool:
    """Tell whether a policy's name is an agent's, and not a built-in rule's or "module:name".

    Raises:
        InputError: If the name is none of those. The hint is from the agents and these `rules`.
    """
    name, _ = split_arguments(text)
    if name in BUILT_IN or (is_own(text) and not Path(name).is_dir()):
        return False
    if name not in shipped_names():
        refuse_saved_model(name)
    is_path = Path(name).exists() or Path(name).name != name
    if not is_path:
        check_known("policy or run", [name], [*rules, *shipped_names()])
    return True


def load_agent(text: str) -> Model:
    """Load the agent with this name and these arguments. Use it within `reaching_agents()`."""
    name, arguments = split_arguments(text)
    check_known("argument of an agent", arguments, ["search", "model"])
    with reaching_agents():
        return _store().load(name, arguments.get("model")).with_search(arguments.get("search", 0))


def shipped_outside_training(text: str, task: Task) -> str:
    """Name the settings of `task` that a shipped agent was not trained on, without playing it.

    The result is "" if there are none, or if `text` is not a shipped agent's name.
    """
    name, _ = split_arguments(text)
    if name in BUILT_IN or name not in shipped_names():
        return ""
    with reaching_agents():
        return _store().load(name).outside_training(task)


def _store() -> AgentStore:
    store: AgentStore = _entry_point().load()
    return store


@functools.cache
def _entry_point() -> EntryPoint:
    found = entry_points(group=_GROUP, name="store")
    if not found:
        raise InputError(
            f"agents cannot be found by name, as the entry point {_GROUP} is missing; install "
            "femto-gym again with pip"
        )
    return found["store"]
