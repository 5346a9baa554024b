"""Which env a table of results is about, and so how it is presented."""

import re
from collections.abc import Iterable

import pandas as pd

from baselines.presentation import PRESENTATIONS, Presentation
from femto_gym import InputError
from femto_gym.core.registry import importable_name
from femto_gym.core.task import PROBLEMS

_ENV_ID = re.compile(r".+-v\d+")


def presentation_of(table: pd.DataFrame) -> Presentation:
    """Return the presentation of the env that the column `env` of a table or a summary names.

    Files of earlier releases lack that column, and only their env is guessed from their measures.

    Raises:
        InputError: If the env is not registered, or the table mixes envs of unlike measures.
    """
    envs = env_ids(table).dropna().unique()
    named = [each for each in map(_registered, envs) if each is not None]
    if not named:
        return _best_fit(table, PRESENTATIONS.values())
    chief_measures = {next(iter(each.measures.items())) for each in named}
    if len(chief_measures) > 1:
        raise InputError(f"the table mixes the envs {', '.join(envs)}; take them one by one")
    return named[0] if len(named) == 1 else _best_fit(table, named)


def env_ids(table: pd.DataFrame) -> "pd.Series[str]":
    """Return the env id of each row, or NaN where a row names no env.

    A sweep's rows name the env as its grid does, which may be by its short name or `module:Task`.
    """
    if "env" not in table or pd.api.types.is_numeric_dtype(table["env"]):
        return pd.Series(None, index=table.index, dtype="str")
    ids: dict[str, str] = {}
    for env_id, problem in PROBLEMS.items():
        ids |= dict.fromkeys((env_id, problem.name, importable_name(problem)), env_id)
    names: pd.Series[str] = table["env"]
    return names.map(ids).fillna(names)


def _registered(env_id: str) -> Presentation | None:
    """Return the env's presentation, or None if `env_id` is only a label that the user added."""
    if env_id in PRESENTATIONS:
        return PRESENTATIONS[env_id]
    if env_id in PROBLEMS:
        problem = PROBLEMS[env_id]
        for base in problem.__mro__:
            if inherited := PRESENTATIONS.get(getattr(base, "env_id", "")):
                return type(inherited)(problem)
        return Presentation(problem)
    # A file must never make us import a module.
    if _ENV_ID.fullmatch(env_id) or ":" in env_id:
        raise InputError(f"the table is of the env {env_id}; first import the module that has it")
    return None


def _best_fit(table: pd.DataFrame, candidates: Iterable[Presentation]) -> Presentation:
    """Return the candidate with the most measures in the table, and then the fewest missing."""
    filled = {name for name in table.columns if table[name].notna().any()}

    def fit(presentation: Presentation) -> tuple[int, int]:
        measures = presentation.measures.keys()
        return len(measures & filled), -len(measures - filled)

    return max(candidates, key=fit)
