"""The cells that each release stored are kept, as long as all that made them is unchanged."""

import os
import shutil
import time
from pathlib import Path

import pytest

from agents.runs.folder import stored_settings
from femto_gym.support.importing import forget_modules
from tests.support import SAMPLES
from train.sweep.cell import training_settings
from train.sweep.grid import read_grid


@pytest.fixture
def to_run(femto, monkeypatch):
    """Sweeps a grid of the samples, and returns the labels of the cells that it would run."""
    shutil.copytree(SAMPLES / "sweeps-of-releases", ".", dirs_exist_ok=True)
    shutil.copytree(SAMPLES / "run-v1", "run")
    for path in Path().rglob("*"):
        os.utime(path, (1e9, 1e9))
    labels = []

    def record(work, jobs, workers):
        labels.extend(job["cell"]["labels"] for job in jobs.values())
        yield from ()

    monkeypatch.setattr("train.work.workers.run_locally", record)
    monkeypatch.setattr("train.sweep.plots.sweep_plots", lambda *_: [])

    def sweep(name):
        labels.clear()
        femto(f"sweep grids/{name}.toml --out out/{name}")
        return list(labels)

    yield sweep
    forget_modules()


def edit(name, when=1e9):
    """By default the file keeps its time, so that only its contents tell."""
    Path(name).write_text(Path(name).read_text() + "# edited\n")
    os.utime(name, (when, when))


@pytest.mark.parametrize(
    ("name", "count"),
    [("first", 6), ("second", 6), ("third", 6), ("third-traffic", 3), ("third-offsets", 2)],
)
def test_no_cell_of_a_release_is_run_again(to_run, name, count):
    assert to_run(name) == []
    out = Path("out", name)
    assert len((out / "results.csv").read_text().splitlines()) == 1 + count
    assert len(list(out.glob("cells/*"))) == count
    learners = [cell for cell in read_grid(Path(f"grids/{name}.toml")) if "steps" in cell.policy]
    assert learners
    for cell in learners:  # a run that was stopped would go on
        assert training_settings(cell).difference(stored_settings(cell.run_folder(out))) is None


@pytest.mark.parametrize(("name", "count"), [("first", 3), ("second", 3), ("third", 3)])
def test_an_edited_channel_is_noticed(to_run, name, count):
    edit("my_channel.py")
    assert [labels["channel"] for labels in to_run(name)] == ["my_channel:loss"] * count


@pytest.mark.parametrize("name", ["second", "third"])
def test_an_edited_policy_or_measure_is_noticed(to_run, name):
    edit("mine.py")
    assert len(to_run(name)) == 6


def test_a_helper_that_the_old_key_lacks_is_noticed_by_its_time(to_run):
    edit("helper.py", time.time())
    assert len(to_run("second")) == 6


def test_once_a_cell_is_kept_its_helpers_count_by_their_contents(to_run):
    assert to_run("second") == []
    edit("helper.py")
    assert len(to_run("second")) == 6
