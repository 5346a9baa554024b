"""The problems by name and by env id."""

import gymnasium
from gymnasium.envs.registration import load_env_creator

from femto_gym.checks import one_of
from femto_gym.core.env import ProblemEnv
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.core.team import Team
from femto_gym.core.vector_env import ProblemVectorEnv
from femto_gym.support.importing import import_named

TEAMS: dict[str, type[Team]] = {}
"""The teams of the problems that have a PettingZoo form, by env id."""


def register(
    env: type[ProblemEnv], vector_env: type[ProblemVectorEnv], team: type[Team] | None = None
) -> None:
    """Make a problem known to `gym.make`, `gym.make_vec`, `baselines` and the `femto` command.

    Args:
        env: The single env. Its `task_type` is the problem, and gives the id and the short name.
        vector_env: The batched env, with the same `task_type`.
        team: The agents of the problem's PettingZoo form, if it has one.

    Both envs must be defined at the top level of a module, from which Gymnasium imports them.
    """
    PROBLEMS[env.env_id] = env.task_type
    TEAMS.pop(env.env_id, None)
    if team is not None:
        TEAMS[env.env_id] = team
    gymnasium.registry.pop(env.env_id, None)  # a user's module may be imported anew
    gymnasium.register(
        env.env_id,
        entry_point=f"{env.__module__}:{env.__name__}",
        vector_entry_point=f"{vector_env.__module__}:{vector_env.__name__}",
        # The env checks its own calls, and with no wrapper `env.action_masks()` is in reach.
        order_enforce=False,
        disable_env_checker=True,
    )


def env_class(env_id: str) -> type[ProblemEnv]:
    """Return the class of a registered problem's single env."""
    env = load_env_creator(str(gymnasium.spec(env_id).entry_point))
    assert isinstance(env, type)
    assert issubclass(env, ProblemEnv)
    return env


def problem_named(env: str) -> type[Task]:
    """Return a problem by its short name, its id, or the "module:Task" of a user's own."""
    if isinstance(env, str) and ":" in env:
        env = getattr(import_named("env", env), "env_id", env)
    known = {task.name: task for task in PROBLEMS.values()} | PROBLEMS
    return known[one_of("env", env, known)]


def importable_name(task: Task | type[Task]) -> str:
    """Return a name by which `problem_named` finds the problem in a new process."""
    problem = PROBLEMS[task.env_id]
    ours = problem.__module__.startswith("femto_gym.")
    return problem.env_id if ours else f"{problem.__module__}:{problem.__name__}"
