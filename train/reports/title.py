"""The line above a comparison's tables."""

from baselines.catalogue import catalogue_of
from femto_gym import Scenario
from femto_gym.core.task import Task


def title(task: Task, files: list[str]) -> str:
    """Name the task's env, the `files` that its networks are from, and its chief settings."""
    source = task.source
    if len(files) > 1:
        parts = [f"{len(files):,} {task.sources[-1]}s from files"]
    else:
        parts = [*files, f"{source.n_users:,} users", f"{source.n_stations:,} stations"]
    if isinstance(source, Scenario):
        listed = source.layout is not None and source.layout.access_lists is not None
        parts.append("access lists" if listed else f"{source.access} access")
    parts += catalogue_of(task).details(task, len(files) > 1)
    return f"{task.env_id}: {', '.join(parts)}"
