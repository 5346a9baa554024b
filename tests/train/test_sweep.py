import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import agents
import baselines
from agents.storage import folder_of
from femto_gym import Scenario
from tests.support import FEMTO, ROOT, SAMPLES, wait_until
from train.reports.results_file import read_results
from train.sweep.grid import read_grid
from train.sweep.plots import sweep_plots

GRID = """
policies = ["sf", "randomized"]
seeds = [0, 1]
episodes = 4
[scenario]
n_users = [6, 9]
n_stations = 3
"""
# Each network takes a moment, and says which process drew it.
SLOW_CHANNEL = """
import os, pathlib, time, numpy
def loss(distance_m, is_macro, rng):
    pathlib.Path(f"busy-{os.getpid()}").touch()
    time.sleep(0.1)
    return 40 + 30 * numpy.log10(distance_m)
def fails(distance_m, is_macro, rng):
    raise ZeroDivisionError("my bug")
def dies(distance_m, is_macro, rng):
    os._exit(9)
"""


def numbers(folder):
    return read_results(Path(folder) / "results.csv").drop(columns="seconds")


def cells(folder):
    return {path.name: path.read_text() for path in Path(folder).glob("cells/*.json")}


def sweep(*words):
    return subprocess.Popen(
        [FEMTO, "sweep", "grid.toml", *words], stderr=subprocess.PIPE, text=True
    )


@pytest.fixture
def slow_grid(crowded_folder, monkeypatch):
    monkeypatch.chdir(crowded_folder)
    Path("my_channel.py").write_text(SLOW_CHANNEL)
    Path("grid.toml").write_text(GRID + 'channel = "my_channel:loss"')


def expected_makespans():
    def loss(distance_m, *_):
        return 40 + 30 * np.log10(distance_m)

    tables = [
        baselines.compare([policy], Scenario(n_users=n, n_stations=3, channel=loss), None, 4, seed)
        for n in (6, 9)
        for policy in ("sf", "randomized")
        for seed in (0, 1)
    ]
    return pd.concat(tables).makespan.tolist()


@pytest.mark.slow
def test_results_with_training_do_not_depend_on_the_workers(femto):
    Path("grid.toml").write_text(GRID + "[train.mine]\nsteps = 5000\nwidth = 8")
    femto("sweep grid.toml --out one --workers 1")
    femto("sweep grid.toml --out two --workers 2")
    assert numbers("one").equals(numbers("two"))
    assert numbers("one").groupby(["n_users", "policy", "seed"]).size().tolist() == [4] * 12
    summary = read_results("one/summary.csv")
    means = numbers("one").groupby(["n_users", "policy", "seed"], sort=False).gap.mean()
    assert summary.gap.tolist() == pytest.approx(means.tolist())


@pytest.mark.slow
@pytest.mark.usefixtures("slow_grid")
def test_a_killed_sweep_resumes_with_nothing_lost_or_doubled():
    with sweep("--out", "s", "--workers", "2") as first:
        wait_until(lambda: len(cells("s")) >= 2)
        first.kill()
        first.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    kept = cells("s")
    assert len(kept) < 8
    with sweep("--out", "s") as second:
        assert f"8 cells, {8 - len(kept)} to run" in second.communicate()[1]
    assert kept.items() < cells("s").items()
    assert numbers("s").makespan.tolist() == expected_makespans()


@pytest.mark.slow
@pytest.mark.usefixtures("slow_grid")
def test_failing_cells_are_reported_and_the_rest_go_on():
    channels = '["my_channel:dies", "my_channel:fails", "paper"]'
    Path("grid.toml").write_text(f'policies = "sf"\nepisodes = 2\n[scenario]\nchannel = {channels}')
    with sweep("--out", "s", "--workers", "1") as process:
        said = process.communicate()[1]
    assert process.returncode == 1
    assert "channel=my_channel:dies, policy=sf, seed=0): its worker process died" in said
    assert "ZeroDivisionError: my bug" in said
    assert numbers("s").channel.tolist() == ["paper"] * 2


@pytest.mark.slow
@pytest.mark.usefixtures("slow_grid")
def test_on_a_dask_cluster_that_loses_a_worker():
    with ExitStack() as stack:

        def start(*words):
            # `-m` puts the folder, with its train.py, on the path, as dask-jobqueue does.
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        wait_until(
            lambda: (
                Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}")
            )
        )
        address = json.loads(Path("scheduler.json").read_text())["address"]
        doomed, _ = (start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2))
        client = stack.enter_context(sweep("--out", "s", "--scheduler", address))
        stack.callback(client.kill)
        wait_until(Path(f"busy-{doomed.pid}").exists)
        doomed.kill()
        said = client.communicate(timeout=180)[1]
    assert client.returncode == 0, said
    assert numbers("s").makespan.tolist() == expected_makespans()


def test_changed_settings_or_files_never_reuse_a_cell(tmp_path):
    def keys(text):
        (tmp_path / "grid.toml").write_text(text)
        return {cell.key for cell in read_grid(tmp_path / "grid.toml")}

    assert len(keys(GRID)) == 8
    assert keys(GRID) < keys(GRID.replace("[6, 9]", "[9, 7, 6]"))
    for changed in (GRID.replace("= 4", "= 5"), GRID + "csi_error_db = 1", GRID + 'env = "online"'):
        assert not keys(GRID) & keys(changed)
    files = 'policies = "run"\n[scenario]\nnetwork = "links.csv"'
    shutil.copytree(SAMPLES / "run-v1", tmp_path / "run")
    (tmp_path / "links.csv").write_text("1,2\n")
    first = keys(files)
    (tmp_path / "links.csv").write_text("1,3\n")
    second = keys(files)
    shutil.copytree(folder_of("pretrained"), tmp_path / "run", dirs_exist_ok=True)
    assert len(first | second | keys(files)) == 3


@pytest.mark.slow
def test_a_sweep_takes_an_env(femto):
    Path("grid.toml").write_text('policies = ["sf", "earliest"]\nepisodes = 1')
    femto("sweep grid.toml --out s --env online --workers 1")
    assert numbers("s").hindsight.tolist() == [True, False]


@pytest.mark.slow
def test_a_sweep_takes_the_policies_of_moving_users(femto):
    names = ["a3", "lookahead", "pretrained-mobile"]
    scenario = "[scenario]\nn_users = 6\nn_frames = 2\nspeed_mps = [1, 20]"
    Path("grid.toml").write_text(f"policies = {names}\nepisodes = 2\n{scenario}")
    femto("sweep grid.toml --out s --env mobile --workers 1")
    policies = [*names[:2], agents.load(names[2])]
    motion = {"env": "mobile", "n_frames": 2, "speed_mps": 20}
    expected = baselines.compare(policies, Scenario(n_users=6), episodes=2, **motion)
    found = numbers("s").query("speed_mps == 20").sort_values("episode", kind="stable")
    assert found.makespan.tolist() == pytest.approx(expected.makespan.tolist())
    assert Path("s/plots/handovers_per_minute_vs_speed_mps.png").exists()


def test_the_example_grid_and_a_version_1_sweep_open(femto):
    assert len(read_grid(ROOT / "examples" / "sweep.toml")) == 40
    shutil.copytree(SAMPLES / "sweep-v1", "s")
    (stored,) = cells("s").values()
    femto("sweep s/grid.toml --out s")
    assert read_results("s/results.csv").seconds[0] == json.loads(stored)["rows"][0]["seconds"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("policies = [", "not valid TOML"),
        ("polices = ['sf']", "did you mean 'policies'"),
        ("seeds = 1", "1 to 100,000 cells"),
        (GRID + "acces = 'open'", "did you mean 'access'"),
        (GRID + "access = ['open', 'shut']", "access must be one of"),
        (GRID.replace('"sf"', '"fs"'), "unknown policy"),
        (GRID.replace('"sf"', '"a3"') + "env = ['mobile', 'online']", "a3 is a policy for the"),
        (GRID + "[train.a]\nalgo = 'sac'", "algo must be one of"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(femto, text, cause):
    Path("grid.toml").write_text(text)
    assert cause in femto("sweep grid.toml --out s", status=2)
    assert not Path("s").exists()


@pytest.mark.slow
def test_a_sweep_plots_no_hindsight_gap_where_stored_rows_lack_it(femto, monkeypatch):
    monkeypatch.setattr("train.sweep.report.figure_files", lambda _: {})  # saving is slow
    scenario = "[scenario]\nn_users = 4\nn_frames = 2\nspeed_mps = [1, 20]"
    Path("grid.toml").write_text(f"policies = ['a3']\nseeds = [0, 1]\nepisodes = 2\n{scenario}")
    femto("sweep grid.toml --out s --env mobile --workers 1")
    before = read_results("s/summary.csv")
    path = Path("s/cells", f"{before.cell[0]}.json")
    stored = json.loads(path.read_text())
    for row in stored["rows"]:
        del row["hindsight_gap"], row["hindsight_bound"]
    path.write_text(json.dumps(stored))
    femto("sweep grid.toml --out s --env mobile --workers 1")
    after, rows = read_results("s/summary.csv"), read_results("s/results.csv")
    assert after.gap.tolist() == before.gap.tolist()
    assert after.hindsight_gap.isna().tolist() == [True, False, False, False]
    figure = dict(sweep_plots(rows, ["speed_mps"], []))["hindsight_gap_vs_speed_mps"]
    means = [np.nan, rows.query("speed_mps == 20").hindsight_gap.mean()]
    assert figure.axes[0].lines[-1].get_ydata().tolist() == pytest.approx(means, nan_ok=True)
