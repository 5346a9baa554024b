"""The problems by name and by env id."""

import inspect

import gymnasium
from gymnasium.envs.registration import load_env_creator

from femto_gym.checks import InputError, one_of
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

    Raises:
        InputError: If the envs have different problems or are not at the top level of a module,
            from which Gymnasium imports them, or if the problem's name or id is another's.
    """
    _check_new(env, vector_env)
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


def _check_new(env: type[ProblemEnv], vector_env: type[ProblemVectorEnv]) -> None:
    for each, base in ((env, ProblemEnv), (vector_env, ProblemVectorEnv)):
        if not issubclass(each, base) or not hasattr(each, "task_type"):
            raise InputError(f"{each.__name__} must be a {base.__name__} that sets task_type")
        if each.__qualname__ != each.__name__:
            raise InputError(f"{each.__name__} must be defined at the top level of a module")
    problem = env.task_type
    if vector_env.task_type is not problem:
        raise InputError(f"{env.__name__} and {vector_env.__name__} must have the same task_type")
    if missing := [name for name in ("name", "topic", "measures") if not hasattr(problem, name)]:
        raise InputError(f"{problem.__name__} must set {' and '.join(missing)}")
    if "__dataclass_fields__" not in vars(problem) and _annotates_settings(problem):
        raise InputError(f"{problem.__name__} needs @dataclass(frozen=True, kw_only=True)")
    for other in PROBLEMS.values():
        if other.env_id != problem.env_id and other.name == problem.name:
            raise InputError(f"{problem.__name__} needs a name of its own, not {other.name!r}")
        # A user's problem may take its own place, as when a notebook's cell runs again.
        if other.env_id == problem.env_id and other is not problem and _is_built_in(other):
            raise InputError(f"{problem.__name__} needs an env_id of its own, not {other.env_id!r}")


def _annotates_settings(problem: type[Task]) -> bool:
    return any("ClassVar" not in str(kind) for kind in inspect.get_annotations(problem).values())


def _is_built_in(problem: type[Task]) -> bool:
    return problem.__module__.startswith("femto_gym.")


def env_class(env_id: str) -> type[ProblemEnv]:
    """Return the class of a registered problem's single env."""
    env: object = load_env_creator(str(gymnasium.spec(env_id).entry_point))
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
    return problem.env_id if _is_built_in(problem) else f"{problem.__module__}:{problem.__name__}"
