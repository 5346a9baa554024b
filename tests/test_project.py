"""The examples, the docs' code and the layout's rule."""

import ast
import re
import runpy
import shlex
import subprocess
import sys
from importlib.util import find_spec

import pytest

import baselines
from femto_gym import InputError, Scenario
from tests.support import ROOT
from train.cli import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ["femto_gym", "baselines", "agents", "train"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def example(name):
    return runpy.run_path(str(ROOT / "examples" / name))


def median_gaps(printed):
    return {line.split()[1]: float(line.split()[3]) for line in printed.splitlines()[1:]}


@pytest.mark.slow
def test_example_plain_stable_baselines3_learns(capsys):
    script = example("plain_stable_baselines3.py")
    model = script["train"](150_000)
    script["report"](model)
    gaps = median_gaps(capsys.readouterr().out)
    assert gaps["ppo"] < 0.7 * gaps["selfish"]
    more_users = baselines.compare([model], Scenario(n_users=80), episodes=10)
    assert more_users.gap.median() < gaps["selfish"]
    with pytest.raises(InputError, match="another size"):
        baselines.compare([model], Scenario(n_stations=7), episodes=1)


@pytest.mark.slow
def test_example_shared_policy_learns(capsys):
    example("shared_policy.py")["main"](40)
    gaps = median_gaps(capsys.readouterr().out)
    assert gaps["shared"] < 1.2 * gaps["selfish"]  # untrained, it is thousands of times that


@pytest.mark.slow
def test_example_graph_network_learns(capsys):
    script = example("graph_network.py")
    script["report"](script["train"](200_000), episodes=10)
    (ratio,) = re.findall(r"graph +(\S+)", capsys.readouterr().out)
    assert float(ratio) < 1


WITH_CODE = [page for page in PAGES if blocks(page, "python") and page.stem != "tutorial"]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_a_pages_python_runs(page, tmp_path):
    if page.stem == "tianshou" and not find_spec("tianshou"):
        pytest.skip("Tianshou needs an older pandas, so .ci/run installs and tests it last")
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
