"""The README's first command, and what a command says while it compiles."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT


def test_the_readmes_first_command_prints_one_short_table_and_draws(femto, tmp_path):
    command = re.search(r"bin/femto (.*)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    lines = femto(command).splitlines()
    rows = [line.split() for line in lines if re.search(r"\d ± ", line)]
    gaps = {row[0]: float(row[-2].removesuffix("%")) for row in rows}
    paper = {"randomized", "greedy", "rounding", "sf"}
    assert gaps.keys() == {"exact", "pretrained-2", "selfish", *paper}
    assert 0 == gaps["exact"] < gaps["pretrained-2"] < gaps["sf"] < gaps["selfish"]
    assert len(lines) < 20
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_demo_runs_again_and_replaces_no_other_picture(femto, tmp_path, monkeypatch):
    monkeypatch.setattr("train.commands.demo._NETWORKS", 2)
    femto("demo")
    femto("demo")
    (tmp_path / "demo.png").write_text("mine")
    assert "--force" in femto("demo", status=2)
    assert (tmp_path / "demo.png").read_text() == "mine"


SCRIPT = """
from femto_gym.support.jit import kernel
from train.cli import main
from train.work.workers import run_locally

@kernel
def double(x): return 2 * x

def work(x): return double(x), double(x / 2)

if __name__ == "__main__":
    main(["--version"])
    {}
"""


@pytest.mark.slow
@pytest.mark.parametrize("use", ["work(1)", "list(run_locally(work, {0: 1}, 1))"])
def test_a_command_says_once_that_it_compiles_and_not_when_it_need_not(tmp_path, use):
    (tmp_path / "own.py").write_text(SCRIPT.format(use))
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    env.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)  # which would choose another cache

    def said():
        how = {"cwd": tmp_path, "env": env, "capture_output": True, "text": True, "check": True}
        return subprocess.run([sys.executable, "own.py"], **how).stderr.splitlines()

    (notice,) = said()
    assert re.fullmatch("femto: compiling .* This happens once.*", notice)
    assert said() == []
