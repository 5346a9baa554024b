"""Warn of flags and settings that cannot change a comparison. Earlier releases accepted them."""

import warnings
from collections.abc import Collection, Iterable

from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.names import BUILT_IN, split_arguments
from femto_gym.core.task import Task
from train.sources.options import kept_by_models


def warn_of_idle_limits(options: CompareOptions, problems: Collection[type[Task]]) -> None:
    """Warn of a time limit or a tolerance where none of the `problems` searches for an optimum."""
    if any(catalogue_of(problem).reference_type.searches for problem in problems):
        return
    for name in ("time_limit", "tolerance"):
        if getattr(options, name) != getattr(CompareOptions, name):
            envs = ", ".join(sorted(problem.env_id for problem in problems))
            warnings.warn(f"{name} has no effect: no optimum is sought on {envs}", stacklevel=1)


def warn_of_idle_settings(
    named: Collection[str], problem: type[Task], policies: Iterable[str]
) -> None:
    """Warn of the `named` settings that only a learner, or only a model, would notice."""
    of_models = kept_by_models(problem)
    if "reward" in named and "reward" not in of_models:
        warnings.warn("reward has no effect here: only training learns from it", stacklevel=1)
    if all(split_arguments(policy)[0] in BUILT_IN for policy in policies):
        for name in of_models:
            if name in named:
                message = f"{name} has no effect here: it is for models, and no policy is one"
                warnings.warn(message, stacklevel=1)
