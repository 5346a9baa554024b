"""The examples, the docs' code and the layout's rule."""

import ast
import re
import shlex
import subprocess
import sys

import pytest

from tests.support import ROOT
from train.cli import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ["femto_gym", "baselines", "agents", "train"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_example(name, *arguments):
    """Each policy's median gap, as the example prints it."""
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    return {line.split()[1]: float(line.split()[3]) for line in lines[1:]}


def test_example_own_policy():
    gaps = run_example("own_policy.py")
    assert max(gaps["earliest_of_close_links"], gaps["LeastProjected"]) < gaps["selfish"]


def test_example_plain_stable_baselines3():
    gaps = run_example("plain_stable_baselines3.py", "2048")
    assert gaps["sf"] < gaps["ppo"]


def test_example_shared_policy_learns():
    gaps = run_example("shared_policy.py", "40")
    assert gaps["shared"] < 1.5 * gaps["selfish"]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_python_runs(page, tmp_path):
    code = "\n".join(blocks(page, "python"))
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_parse_and_its_links_lead_somewhere(page):
    shell = "\n".join(blocks(page, "sh")).replace("\\\n", " ")
    for command in re.findall(r"(?:^|[ /])femto (.*)", shell, re.MULTILINE):
        app.parse_args(shlex.split(command, comments=True), exit_on_error=False)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("package", PACKAGES[:-1])
def test_imports_point_upward_only(package):
    barred = {*PACKAGES[PACKAGES.index(package) + 1 :], *["torch"] * (package != "agents")}
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                assert not barred & {name.split(".")[0] for name in names}, path
