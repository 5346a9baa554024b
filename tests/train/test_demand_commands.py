"""Logs of requests, idle power, changing demand and moving users, in every command."""

import json
import re
import shlex
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file

from agents.runs.folder import stored_settings
from agents.runs.settings import RunSettings
from baselines.reports.results_file import read_results
from femto_gym import Arrivals
from femto_gym.support.importing import forget_modules
from tests.support import WORKED_NETWORK
from train.cli import main
from train.sources.options import Sources
from train.sources.tasks import one_task
from train.sweep.grid import read_grid

# The worked example, whose strongest stations are 0, 1 and 0.
REQUESTS = "time,user,bytes\n0,ann,500000\n0.05,bob,500000\n0.1,ann,500000\n"
MEAN_DELAY = np.mean([0.209866, 0.313939, 0.250533])
EXAMPLE = "--env traffic --network net.json --set idle_power=0.1"
CITY = "--env traffic --sites sites.csv --paths fcd.xml"
QUICK = "--steps 0 --width 4 --depth 1"
MINE = """
import femto_gym
def arrive(network, rng):
    return femto_gym.Arrivals([0, 0.05, 0.1], [0, 1, 0], 4e6)
def finished(info):
    return float(info["finished"]) - 2
"""


@pytest.fixture(autouse=True)
def _files(femto, monkeypatch):
    monkeypatch.setattr("agents.runs.validation._MOST_NETWORKS", 2)
    monkeypatch.setattr("agents.runs.validation._ENOUGH_NETWORKS", 2)
    replace(WORKED_NETWORK, user_names=("ann", "bob")).save("net.json")
    Path("requests.csv").write_text(REQUESTS)
    Path("mine.py").write_text(MINE)
    Path("sites.csv").write_text("name,x,y,tier\nA,0,0,macro\nB,150,0,femto\n")
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="ann" x="{10 * t}" y="9"/>'
        f'<vehicle id="bob" x="140" y="{5 + t}"/></timestep>'
        for t in range(7)
    )
    Path("fcd.xml").write_text(f"<fcd-export>{steps}</fcd-export>")
    yield
    forget_modules()


def mean_delay(femto, flags, *more):
    printed = femto(f"compare {flags} --policies strongest --episodes 1 --json", *more)
    return json.loads(printed)["results"][0]["mean_delay"]


def arrivals_of(**options):
    return one_task(Sources(env="traffic", arrivals="requests.csv", **options)).arrivals


@pytest.mark.parametrize(
    "flags", ["--arrivals requests.csv", "arrivals=requests.csv", "--arrivals mine:arrive"]
)
def test_a_comparison_plays_given_requests(femto, flags):
    assert mean_delay(femto, f"{EXAMPLE} {flags}") == pytest.approx(MEAN_DELAY, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("beside", ["--users 2 --renumber", "--network net.json", CITY[14:]])
def test_the_flags_that_a_refusal_advises_reach_the_log(femto, beside):
    Path("requests.csv").write_text("when,who,much\n0,ann,500\n50,bob,500\n100,ann,500\n")
    command = f"compare --env traffic {beside} --arrivals requests.csv --policies strongest"
    columns = re.search(r"--\S*columns", femto(command, status=2))[0]
    command += f" {columns} time=when user=who size=much"
    command += " " + re.search(r"\((--.*?ms)\)", femto(command, status=2))[1]
    assert "--size-unit" in femto(command, status=2)
    femto(f"{command} --size-unit kB --episodes 1 --out out")
    Path("requests.csv").write_text(REQUESTS)
    plain = mean_delay(femto, f"--env traffic {beside} --arrivals requests.csv")
    assert read_results("out/results.csv").mean_delay[0] == pytest.approx(plain)


def test_a_stretch_and_one_size_are_applied_to_the_log():
    found = arrivals_of(renumber=True, start_s=0.05, set=["file_bits=800", "duration_s=0.04"])
    assert found == Arrivals([0], [0], 800)


def test_the_start_cuts_paths_and_log_alike():
    Path("requests.csv").write_text("time,user,bits\n1,bob,8\n3,ann,8\n")
    files = {"sites": Path("sites.csv"), "paths": [Path("fcd.xml")]}
    task = one_task(Sources(env="traffic", arrivals="requests.csv", start_s=2, **files))
    assert task.arrivals.times_s.tolist() == [1]
    assert task.movement.motion.n_frames == 6 - 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--arrivals requests.csv", "--arrivals needs --env traffic"),
        ("--env traffic --arrivals requests.csv", "--renumber"),
        ("--env traffic --arrivals absent.csv", "absent.csv"),
        ("--env traffic --size-unit kB", "--size-unit needs a log"),
        ("--env traffic --arrivals mine:arrive --renumber", "--renumber needs a log"),
        ("--env traffic --arrivals mine:arrive --time-unit s", "--time-unit needs"),
        ("--env traffic --arrivals mine:arrive --set arrivals=mine:other", "cannot be used with"),
        ("--env traffic --arrivals requests.csv --renumber --set load=1", "load cannot be set"),
        ("--env traffic --arrivals requests.csv --max-gap-s 1", "--max-gap-s needs"),
        ("--env traffic --arrivals requests.csv --arrival-options sheets=a", "'sheet'"),
        ("--env traffic --arrivals requests.csv --decimal . --arrival-options decimal=.", "twice"),
    ],
)
def test_an_option_of_the_log_that_cannot_apply_is_refused(femto, flags, cause):
    assert cause in femto(f"compare {flags}", status=2)


def test_a_sweep_reads_the_log_beside_its_file_and_notices_an_edit():
    Path("sub").mkdir()
    log = Path("requests.csv").rename("sub/requests.csv")
    grid = Path("sub/grid.toml")
    grid.write_text(
        'policies = "strongest"\n[scenario]\nenv = "traffic"\narrivals = "requests.csv"\n'
        'renumber = true\narrival_options = {time_unit = "ms"}'
    )
    (before,), (again,) = read_grid(grid), read_grid(grid)
    assert before.arguments["arrivals"]["times_s"] == pytest.approx([0, 5e-5, 1e-4])
    log.write_text(REQUESTS.replace("0.1,", "0.25,"))
    (after,) = read_grid(grid)
    assert before.key == again.key != after.key


@pytest.mark.parametrize(
    ("arrivals", "file", "edited"),
    [
        ("requests.csv", "requests.csv", REQUESTS + "1,bob,1\n"),
        ("mine:arrive", "mine.py", MINE + "# edited"),
    ],
)
def test_a_stopped_comparison_does_not_go_on_with_other_requests(
    femto, monkeypatch, arrivals, file, edited
):
    def stop(*_):
        raise KeyboardInterrupt

    command = f"compare {EXAMPLE} --arrivals {arrivals} --policies strongest --out out"
    with monkeypatch.context() as patch:
        patch.setattr("train.reports.comparison.write_report", stop)
        femto(command, status=130)
    Path(file).write_text(edited)
    assert "holds a stopped run that differs" in femto(command, status=2)


def test_a_run_holds_the_requests_and_not_their_path():
    settings = RunSettings.from_dict(
        {"env": "traffic", "problem": {"network": "net.json", "arrivals": "requests.csv"}}
    )
    Path("requests.csv").unlink()
    assert settings.tasks()[0].arrivals.times_s.tolist() == [0, 0.05, 0.1]


def test_given_requests_replace_the_drawn_ones_of_a_run(femto):
    femto(f"train {EXAMPLE} load=0.3 n_files=5 {QUICK} --out run")
    found = mean_delay(femto, "--like run --arrivals requests.csv")
    assert found == pytest.approx(MEAN_DELAY, rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "others"),
    [
        (f"{EXAMPLE} --arrivals requests.csv", ["net.json", "requests.csv"]),
        (f"{CITY} --set files_per_s=2", ["sites.csv", "fcd.xml"]),
    ],
)
def test_the_advised_fair_comparison_runs(femto, flags, others):
    said = femto(f"train {flags} {QUICK} --out run")
    files = iter(others)
    added = " ".join(re.findall(r"give another with (.*)\.", said))
    added = re.sub("FILE", lambda _: next(files), added)
    command = shlex.split(f"{said.rpartition('with: femto ')[2]} {added} --episodes 1")
    assert "run" in femto("", *command)
    assert next(files, None) is None


def test_vehicles_on_sites_with_a_profile_and_idle_power_take_one_command(femto):
    flags = f"{CITY} --preset 3gpp --set profile=day files_per_s=3"
    delays = [mean_delay(femto, f"{flags} idle_power={share}") for share in (0, 0.1, 1)]
    assert delays[0] < delays[1] < delays[2]
    assert delays[2] == mean_delay(femto, f"{flags} interference=full")
    femto(f"render {flags} idle_power=0.1 --policies strongest --out city.svg")
    assert "mean delay" in Path("city.svg").read_text("utf-8")


def test_a_sweep_and_a_run_take_all_settings_at_once(femto):
    settings = {
        "idle_power": 0.1,
        "rate": [0.5, 4.0],
        "duration_s": 2.0,
        "warm_up_s": 0.5,
        "profile": [1.0, 0.5],
        "surges": 0.5,
        "file_spread": 1.0,
        "speed_mps": 3.0,
        "frame_s": 0.5,
        "files_per_s": 9.0,
    }
    words = " ".join(f"{name}={value}".replace(" ", "") for name, value in settings.items())
    lines = "\n".join(f"{name} = [{value}]" for name, value in settings.items())
    Path("grid.toml").write_text(f'policies = "strongest"\nepisodes = 1\n[scenario]\n{lines}')
    femto("sweep grid.toml --env traffic --workers 1 --out out")
    swept = read_results("out/results.csv").mean_delay[0]
    assert swept == pytest.approx(mean_delay(femto, f"--env traffic --set {words}"))
    femto(f"train --env traffic --set {words} {QUICK} --out run")
    stored = stored_settings(Path("run")).tasks()[0].json_arguments()
    assert {name: np.ravel(stored[name])[0] for name in settings} == {
        name: np.ravel(value)[0] for name, value in settings.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["group-ppo", "ppo"])
def test_a_learner_learns_from_the_users_reward(femto, algo):
    command = f"train --env traffic --users 5 --set n_files=10 --algo {algo} --steps 1 --width 4"
    femto(f"{command} --out plain")
    femto(f"{command} --reward mine:finished --out own")
    first, second = (load_file(f"{run}/checkpoint.safetensors") for run in ("plain", "own"))
    assert any((first[name] != second[name]).any() for name in first)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare --policies strongest --time-limit 3", "time_limit has no effect"),
        ("render --policies strongest --tolerance 0.1", "tolerance has no effect"),
        ("compare --policies strongest --set reward=mine:finished", "reward has no effect"),
        ("compare --policies strongest --set observation=extended", "no policy is one"),
        ("compare --set observation=extended", "pretrained-traffic is left out"),
    ],
)
def test_what_cannot_change_a_result_is_warned_of(capfd, command, cause):
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main(f"{command} {EXAMPLE} --arrivals requests.csv".split()) == 0
    assert cause in capfd.readouterr().err


def test_a_sweep_warns_of_keys_that_change_no_cell():
    grid = Path("grid.toml")
    grid.write_text('policies = "strongest"\ntime_limit = 3\n[scenario]\nreward = "mine:finished"')
    with pytest.warns(UserWarning, match="has no effect") as said:
        read_grid(grid, "traffic")
    assert [str(each.message).split()[0] for each in said] == ["time_limit", "reward"]
