"""No stop loses a finished episode."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import baselines
from baselines.reports.output import held
from baselines.reports.results_file import read_results
from femto_gym import Scenario
from tests.support import FEMTO, wait_until
from train.cli import main
from train.terminal import TimeLeft

# It notes each call, and from the fourth on does what the file `trouble` says.
TROUBLE = """
import pathlib, time, baselines
def rule(network):
    with open("calls", "a") as calls:
        calls.write("x")
    trouble = pathlib.Path("trouble")
    if trouble.exists() and len(pathlib.Path("calls").read_text()) > 3:
        eval(trouble.read_text())
    return baselines.selfish(network)
"""
COMMAND = "compare --users 6 --episodes 8 --seed 4 --policies random trouble:rule --out o"


@pytest.fixture(autouse=True)
def module(femto, monkeypatch):
    monkeypatch.setattr("femto_gym.support.importing.USER_FOLDERS", [])
    Path("trouble.py").write_text(TROUBLE)


def check_goes_on(femto, more=""):
    Path("trouble").unlink()
    Path("calls").unlink()
    femto(f"{COMMAND} {more}")
    assert len(Path("calls").read_text()) == 8 - 3
    unbroken = baselines.compare(["random", "selfish"], Scenario(n_users=6), None, 8, 4)
    assert read_results("o/results.csv").makespan.tolist() == unbroken.makespan.tolist()
    assert not list(Path("o").glob("unfinished*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("bytearray(2**60)", "out of memory"),
    ],
)
def test_a_policy_that_raises_is_named_and_the_rest_is_kept(femto, trouble, cause):
    Path("trouble").write_text(trouble)
    line = femto(COMMAND, status=1).splitlines()[-1]
    assert f"policy trouble:rule failed on episode 3 of seed 4: {cause}" in line
    assert read_results("o/unfinished.csv").episode.tolist() == [0, 0, 1, 1, 2, 2]
    assert "differs in its seed" in femto(COMMAND.replace("seed 4", "seed 5"), status=2)
    check_goes_on(femto, "--workers 2")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_comparison_goes_on(femto, stop):
    Path("trouble").write_text("time.sleep(600)")

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen([FEMTO, *COMMAND.split()], preexec_fn=hear_ctrl_c) as process:
        try:
            wait_until(lambda: Path("calls").exists() and Path("calls").read_text() == "xxxx")
            assert "another process" in femto(COMMAND, status=2)
        finally:
            process.send_signal(getattr(signal, stop))
    check_goes_on(femto)


def test_changed_code_is_never_mixed_with_old_rows(femto):
    Path("trouble").write_text("1 / 0")
    femto(COMMAND, status=1)
    Path("trouble.py").write_text(TROUBLE + "# mended")
    assert "differs in the contents of trouble.py" in femto(COMMAND, status=2)


def test_force_starts_afresh_though_nothing_differs(femto):
    Path("trouble").write_text("1 / 0")
    femto(COMMAND, status=1)
    Path("trouble").unlink()
    Path("o/unfinished/notes.json").write_text("mine")
    femto(f"{COMMAND} --force")
    assert len(Path("calls").read_text()) == 4 + 8
    assert [path.name for path in Path("o/unfinished").iterdir()] == ["notes.json"]


def test_a_damaged_episode_is_played_again(femto):
    Path("trouble").write_text("1 / 0")
    femto(COMMAND, status=1)
    Path("trouble").unlink()
    next(Path("o/unfinished").glob("*-1.json")).write_text('{"format": "fe')
    femto(COMMAND)
    assert len(Path("calls").read_text()) == 4 + 6


@pytest.mark.slow
def test_an_earlier_releases_stopped_run_is_set_aside(capfd):
    Path("o").mkdir()
    old = {"unfinished.jsonl": "the journal", "unfinished.csv": "its rows"}
    for name, text in old.items():
        Path("o", name).write_text(text)
    assert main(COMMAND.split()) == 0
    assert "starts afresh" in capfd.readouterr().err
    assert {path.name: path.read_text() for path in Path("o").glob("stopped-*/*")} == old


def test_in_python_the_error_keeps_its_type_and_carries_the_finished_rows():
    Path("trouble").write_text("1 / 0")
    with pytest.raises(ZeroDivisionError, match="trouble:rule failed on episode 3") as caught:
        baselines.compare(["trouble:rule"], episodes=8)
    assert caught.value.finished.episode.tolist() == [0, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("reported", [0, 4])
def test_a_failed_write_keeps_the_old_report_or_the_new_rows(femto, monkeypatch, reported):
    femto("compare --episodes 2 --policies sf --out o")
    old, fsync, writes = {p: p.read_bytes() for p in Path("o").glob("[!.]*")}, os.fsync, []

    def full_disk(descriptor):
        writes.append(descriptor)
        if len(writes) > 1 + 8 + reported:  # the settings, the episodes, and part of the report
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        said = femto(f"{COMMAND} --force", status=2)
    assert "No space left" in said
    assert "the same command without --force goes on" in said
    if reported:
        assert len(read_results("o/results.csv")) == 2 * 8
        assert [path.name for path in old if path.exists()] == ["results.csv"]
    else:
        assert {path: path.read_bytes() for path in old} == old
    femto(COMMAND)
    assert len(Path("calls").read_text()) == 8


@pytest.mark.slow
def test_the_paper_goes_on_too(femto):
    command = "paper --out p --runs 2 --workers 1 --policies trouble:rule"
    Path("trouble").write_text("1 / 0")
    assert "3 finished episodes are kept" in femto(command, status=1)
    with held(Path("p")):
        assert "another process" in femto(command, status=2)
    Path("trouble").unlink()
    femto(command)
    assert len(Path("calls").read_text()) == 2 * 12 + 1


def test_the_time_left_follows_the_pace_of_this_run(monkeypatch):
    clock = iter([100, 110, 700])
    monkeypatch.setattr("train.terminal.time.monotonic", lambda: next(clock))
    left = TimeLeft()
    estimates = [left(done, 1000) for done in (900, 910, 950)]
    monkeypatch.undo()
    assert estimates == ["", "about 90 s left", "about 10 min left"]
