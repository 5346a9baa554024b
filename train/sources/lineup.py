"""Choose the policies that a command plays, and the options under which it plays them."""

import warnings
from collections.abc import Sequence

from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy
from baselines.policies.named_agents import is_agent
from femto_gym import InputError
from femto_gym.core.task import Task
from train.sources.idle import warn_of_idle_limits, warn_of_idle_settings
from train.sources.options import Sources, fixed_by, kept_by_models, pairs


def compare_options(
    sources: Sources, seed: int, time_limit: float, tolerance: float
) -> CompareOptions:
    """Return a command's options, under which whatever --set names holds for models too."""
    fixed = fixed_by(pairs("--set", sources.set), sources.problem)
    options = CompareOptions(seed, time_limit, tolerance, fixed)
    warn_of_idle_limits(options, [sources.problem])
    return options


def chosen_policies(
    given: Sequence[str] | None,
    defaults: Sequence[str],
    sources: Sources,
    task: Task,
    options: CompareOptions,
) -> list[str]:
    """Return the `given` policies, or else those of the `defaults` that can play the task."""
    names = list(given or [name for name in defaults if _can_play(name, task, options)])
    warn_of_idle_settings(pairs("--set", sources.set), type(task), names)
    return names


def _can_play(name: str, task: Task, options: CompareOptions) -> bool:
    """Tell whether a default policy accepts the settings in --set, and warn if it does not."""
    if is_agent(name) and set(options.fixed) & set(kept_by_models(type(task))):
        try:
            as_policy(name, name, task, options)
        except InputError as refusal:
            warnings.warn(f"{name} is left out: {refusal}", stacklevel=1)
            return False
    return True
