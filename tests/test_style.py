"""The rules of style that neither ruff nor mypy checks, read from the packages' syntax trees."""

import ast
from collections import defaultdict

import pytest

from tests.support import ROOT

PACKAGES = ["femto_gym", "baselines", "agents", "train"]
MOST_FUNCTIONS_WITH_ANY = 80


@pytest.fixture(scope="module")
def nodes():
    """Every node of the packages' code, with its file."""
    return [
        (path.relative_to(ROOT).as_posix(), node)
        for package in PACKAGES
        for path in sorted((ROOT / package).rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]


def takes_or_returns_any(function):
    """Whether an annotation is `Any` itself, as against a container of it."""
    arguments = [node for node in ast.walk(function.args) if isinstance(node, ast.arg)]
    annotations = [function.returns, *(argument.annotation for argument in arguments)]
    return any(each is not None and ast.unparse(each) == "Any" for each in annotations)


def test_no_two_classes_share_a_name(nodes):
    files = defaultdict(list)
    for file, node in nodes:
        if isinstance(node, ast.ClassDef):
            files[node.name.lstrip("_")].append(file)
    assert {name: found for name, found in files.items() if len(found) > 1} == {}


def test_few_functions_take_or_return_a_bare_any(nodes):
    loose = [
        f"{file}:{node.name}"
        for file, node in nodes
        if isinstance(node, ast.FunctionDef) and takes_or_returns_any(node)
    ]
    assert len(loose) <= MOST_FUNCTIONS_WITH_ANY, "\n".join(loose)


def test_no_attribute_is_reached_through_vars_of_self(nodes):
    found = [
        f"{file}:{node.lineno}"
        for file, node in nodes
        if isinstance(node, ast.Call)
        and isinstance(node.func, ast.Name)
        and ast.unparse(node) == "vars(self)"
    ]
    assert found == []
