"""`femto bench`, the command that regenerates the suites, and what is generated from them."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest

import baselines
from baselines.suites.catalogue import SUITES
from baselines.suites.storage import Stored
from benchmarks import suites
from femto_gym import InputError
from tests.support import ROOT, SAMPLE_SUITE, SAMPLES

NAME = SAMPLE_SUITE.name
MINE = """
import os
from femto_gym import Schedule

def fastest(network):
    with open("calls.log", "a") as log:
        log.write("x")
    if os.path.getsize("calls.log") == 6:
        raise RuntimeError("once")
    return Schedule(network, network.service_times.argmin(axis=0))
"""


def test_the_list_has_every_suite(femto):
    assert re.findall(r"^\S+-v\d+", femto("bench --list"), re.MULTILINE) == list(SUITES)


@pytest.mark.slow
def test_a_stopped_bench_goes_on_and_shows_the_users_place(femto, sample_suite, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    command = f"bench {NAME} --policies mine:fastest --out out"
    assert f"failed on episode 5 of {NAME}" in femto(command, status=1)
    printed = femto(command)
    assert (tmp_path / "calls.log").stat().st_size == 21
    gaps = baselines.bench(NAME).groupby("policy").gap.mean()
    assert f"{(gaps < gaps['selfish']).sum() + 1}. mine:fastest" in printed
    assert "less that of mine:fastest" in printed
    settings = json.loads((tmp_path / "out" / "summary.json").read_text())["settings"]
    assert (settings["suite"], settings["seed"]) == (NAME, None)
    assert "exists" in femto(command, status=2)


def test_runs_folders_are_one_method(femto, sample_suite, tmp_path):
    for seed in (0, 1):
        shutil.copytree(SAMPLES / "run-v1", tmp_path / "runs" / f"seed-{seed}")
    printed = json.loads(femto(f"bench {NAME} --json --runs runs/seed-0 runs/seed-1 --versus sf"))
    (method,) = (row for row in printed["summary"] if row["policy"] == "runs/seed-*")
    assert (method["seeds"], method["episodes"], method["networks"]) == (2, 40, 20)
    assert "no interval over seeds" in " ".join(femto(f"bench {NAME} --runs runs/seed-0").split())
    assert "twice" in femto(f"bench {NAME} --runs runs/seed-0 ./runs/seed-0/", status=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--list"),
        ("offline-paper", "offline-paper-v1"),
        (f"{NAME} --list", "no suite"),
        (f"{NAME} --force", "needs --out"),
        (f"{NAME} --versus nobody --out out", "nobody"),
        (f"{NAME} --policies a3 --out out", "mobile"),
        (f"{NAME} --policies sf --runs sf", "twice"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(
    femto, sample_suite, tmp_path, arguments, cause
):
    (line,) = femto(f"bench {arguments}", status=2).splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_regenerating_redoes_the_named_rows_alone_and_keeps_the_episodes(tmp_path):
    suite, whole = replace(SAMPLE_SUITE, folder=tmp_path), Stored.read(SAMPLE_SUITE.path)
    wrong = {"sf": whole.policies["random"], "local": whole.policies["random"]}
    replace(whole, policies=whole.policies | wrong).write(suite.path)
    suites.regenerate(suite, ["sf"], tmp_path)
    again = Stored.read(suite.path)
    assert again.policies["sf"]["gap"] == pytest.approx(whole.policies["sf"]["gap"], 2e-5)
    assert again.policies["local"] == wrong["local"]
    assert (again.digests, again.references) == (whole.digests, whole.references)

    with pytest.raises(InputError, match="another episode"):
        suites.regenerate(replace(suite, settings={"n_users": 9, "n_stations": 3}), [], tmp_path)
    assert Stored.read(suite.path) == again


def test_the_leaderboard_is_current():
    assert suites.PAGE.read_text("utf-8") == suites.page(), "run python -m benchmarks.suites --page"


def test_the_wheel_holds_the_suites_and_is_under_5_mb_unpacked(tmp_path):
    for name in ("femto_gym", "baselines", "agents", "train"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.cfg", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    code = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        sizes = {each.filename: each.file_size for each in wheel.infolist()}
    assert {suite.path.relative_to(ROOT).as_posix() for suite in SUITES.values()} <= sizes.keys()
    assert sum(sizes.values()) < 5_000_000
