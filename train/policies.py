"""Policies as they are named on the command line and in sweep files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from baselines.registry import ALGORITHMS, ONLINE_NAMES, Baseline, split_arguments
from femto_gym import Network
from femto_gym.checks import check_known, has_extra
from femto_gym.envs.task import Task

SHIPPED = ("pretrained", "pretrained-online")
_MOST_LINKS_TO_SEARCH = 2_000  # by default; a beam on a city takes longer than all else together


def is_agent(text: str) -> bool:
    name = split_arguments(text)[0]
    if name in ALGORITHMS:
        return False
    if name not in SHIPPED and not Path(name).exists() and Path(name).name == name:
        check_known("policy or run", [name], [*ALGORITHMS, *SHIPPED])
    return True


def resolve(text: str) -> Any:
    """A baseline's name as it is, or the agent of a shipped name or folder, perhaps ":search=K"."""
    if not is_agent(text):
        Baseline.parse(text)
        return text
    import agents  # only now, as it loads torch

    name, arguments = split_arguments(text)
    check_known("argument of an agent", arguments, ["search"])
    return agents.load(name).with_search(arguments.get("search", 0))


def resolve_all(texts: Sequence[str]) -> dict[str, Any]:
    return {text: resolve(text) for text in texts}


def default_policies(tasks: Sequence[Task]) -> list[str]:
    """Every policy that applies."""
    online, sources = tasks[0].online, [task.source for task in tasks]
    names = [*ONLINE_NAMES, "sf", "exact"] if online else list(ALGORITHMS)
    if any(isinstance(source, Network) and source.received_dbm is None for source in sources):
        names.remove("range-expansion")
    if not has_extra("rl"):
        return names
    if online:
        return [*names, "pretrained-online"]
    small = all(source.n_users * source.n_stations <= _MOST_LINKS_TO_SEARCH for source in sources)
    return [*names, "pretrained", *["pretrained:search=64"] * small]
