import sys
from pathlib import Path

import gymnasium as gym
import pytest

from baselines import catalogue, presentation
from baselines.policies.names import BUILT_IN
from femto_gym.core.registry import TEAMS
from femto_gym.core.task import PROBLEMS
from femto_gym.support.importing import import_module


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Give a function that saves a user's module in the working folder, and imports it.

    Whatever the module registers is forgotten after the test.
    """
    registries = [PROBLEMS, TEAMS, BUILT_IN, catalogue.CATALOGUES, presentation.PRESENTATIONS]
    registries.append(gym.registry)
    before = [dict(registry) for registry in registries]
    problems_of_rules = {name: dict(problems) for name, problems in BUILT_IN.items()}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("femto_gym.support.importing.USER_FOLDERS", [])
    names = []

    def install(name, source):
        names.append(name)
        Path(f"{name}.py").write_text(source, encoding="utf-8")
        return import_module(name)

    yield install
    for name in names:
        sys.modules.pop(name, None)
    for registry, content in zip(registries, before, strict=True):
        registry.clear()
        registry.update(content)
    BUILT_IN.update(problems_of_rules)
