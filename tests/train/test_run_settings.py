"""A run holds its problem's settings, applies every one, and prints commands that run."""

import json
import math
import shlex
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
from agents.runs.folder import stored_settings
from agents.runs.settings import RunSettings, read_settings
from baselines.catalogue import catalogue_of
from baselines.reports.results_file import read_results
from femto_gym import Arrivals, InputError, Scenario
from femto_gym.support.importing import forget_modules
from tests.support import SAMPLES
from train.sources.options import Sources, kept_by_models
from train.sources.tasks import one_task
from train.sources.words import parse_mix, parse_setting, setting_text
from train.sweep.cell import training_settings
from train.sweep.grid import read_grid

QUICK = "--steps 0 --width 4 --depth 1"
SMALL = "--users 4 --stations 2"
NETWORK = Scenario(n_users=4, n_stations=2).sample(0)
ARRIVALS = '{"times_s":[0,0.5],"users":[0,3],"bits":[1e6,2e6]}'
MINE = """
import femto_gym
def arrive(network, rng):
    return femto_gym.Arrivals([0, 0.1], [0, 1], 1e6)
def waiting(info):
    return -info["file_seconds"]
"""


@pytest.fixture(autouse=True)
def _files(femto, monkeypatch, request):
    if "version" not in request.fixturenames:  # a stored run keeps its validation
        monkeypatch.setattr("agents.runs.validation._MOST_NETWORKS", 2)
        monkeypatch.setattr("agents.runs.validation._ENOUGH_NETWORKS", 2)
    NETWORK.save("net.json")
    Path("mine.py").write_text(MINE)
    Path("sites.csv").write_text("name,x,y\nA,0,0\nB,80,0\n")
    Path("walks.csv").write_text("time,id,x,y\n0,u,10,5\n1,u,20,5\n2,u,30,5\n3,u,40,5\n")
    Path("log.csv").write_text(
        "time,user,station,rsrp\n"
        + "".join(f"{t},u,A,{-70 - t}\n{t},u,B,{-80 + t}\n" for t in range(4))
    )
    yield
    forget_modules()


def task_of(folder="run"):
    (task,) = stored_settings(Path(folder)).tasks()
    return task


def advised(output):
    """The words after `femto` of the command in the last line."""
    return shlex.split(output.splitlines()[-1].partition(": femto ")[2])


def test_set_reaches_a_run_on_a_network_file(femto):
    flags = "--env traffic --network net.json --set load=0.2 drop_s=1 n_files=20 candidate_db=inf"
    femto(f"train {flags} {QUICK} --out run")
    task = task_of()
    assert (task.load, task.drop_s, task.n_files) == (0.2, 1, 20)
    assert stored_settings(Path("run")).problem["candidate_db"] == math.inf
    np.testing.assert_array_equal(task.source.service_times, NETWORK.service_times)


@pytest.mark.parametrize(
    "flags",
    [
        "--network net.json --objective mean_wait --order random",
        "--set network=net.json csi_error_db=2",
        "--env traffic --network net.json --set load=0.2 n_files=9 candidate_db=inf",
        f"--env traffic {SMALL} --set arrivals={ARRIVALS}",
        "--sites sites.csv --users 3 --set reward=sparse",
        "--env mobile --sites sites.csv --paths walks.csv --set n_frames=2",
        "--env offsets --trace log.csv --set frame_s=1.5 max_offset_db=6",
        f"--env mobile {SMALL} --set n_frames=2 --mix speed_mps=[0.5,2],[0.5,2],1",
        "--env traffic --sites sites.csv --paths walks.csv --set files_per_s=3 profile=[1,0.5]",
        "--env traffic --trace log.csv --set files_per_s=3 rate=[0.5,4] observation=extended",
        f"--env traffic {SMALL} --set arrivals=mine:arrive reward=mine:waiting idle_power=0.1",
        "--set n_sites=1 n_users=4 --mix preset=umi,uma",
    ],
)
def test_the_recommended_comparison_runs_and_plays_the_runs_problem(femto, flags, monkeypatch):
    words = advised(femto(f"train {flags} {QUICK} --out", "my runs/it's"))
    for name in ("net.json", "sites.csv", "walks.csv", "log.csv"):
        Path(name).unlink()
    played = []
    monkeypatch.setattr("train.reports.title.title", lambda task, _: played.append(task) or "")
    assert "my runs/it's" in femto("", *words, "--episodes", 1)
    trained = stored_settings(Path("my runs/it's")).tasks()[0]
    of_the_model = dict.fromkeys(["reward", *kept_by_models(type(trained))])
    assert played[0].json_arguments() | of_the_model == trained.json_arguments() | of_the_model


@pytest.mark.parametrize("out", ["sf", "pretrained", "-a", "lr:rate=3", "exact:b", "a.py:b"])
def test_the_recommended_comparison_plays_the_run_whatever_its_folder_is_called(femto, out):
    words = advised(femto(f"train --network net.json {QUICK} --out={out}"))
    assert len(json.loads(femto("", *words, "--json"))["results"]) == 2
    Path(out, "weights.safetensors").write_text("")
    assert "weights.safetensors" in femto("", *words, status=2)


def test_the_recommended_resumption_runs_and_is_given_only_for_a_stored_run(femto, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("train.terminal.note", interrupt)
        said = femto(f"train {SMALL} {QUICK}", "--out=-my run", status=130)
        patch.setattr(RunSettings, "tasks", interrupt)
        assert "--resume" not in femto(f"train {SMALL} {QUICK} --out other", status=130)
    assert "Best validation" in femto("", *advised(said))


def test_like_takes_a_runs_problem_and_other_options_win(femto):
    femto(f"train --env mobile --trace log.csv --set n_frames=3 handover_s=0.5 {QUICK} --out run")
    task = one_task(Sources(like=Path("run"), trace=[Path("log.csv")], set=["n_frames=2"]))
    assert (task.name, task.setting("n_frames"), task.setting("handover_s")) == ("mobile", 2, 0.5)
    assert "there is no run in nowhere" in femto("compare --like nowhere", status=2)


def test_a_flag_wins_over_a_recipe_where_a_reader_applies_it(femto):
    Path("c.toml").write_text('env = "mobile"\n[scenario]\nn_frames = 1\nhandover_s = 0.5')
    femto(f"train --config c.toml --trace log.csv --set n_frames=2 {QUICK} --out run")
    assert (task_of().setting("n_frames"), task_of().setting("handover_s")) == (2, 0.5)


def test_a_recipe_of_the_released_keys_means_what_one_of_todays_does():
    Path("old.toml").write_text(
        'order = "random"\ncsi_error_db = 2\nobjective = "mean_wait"\n[scenario]\nn_users = 4'
    )
    problem = {"order": "random", "csi_error_db": 2, "objective": "mean_wait", "n_users": 4}
    assert read_settings(Path("old.toml")) == {"problem": problem}
    unset = {"order": None, "reward": None, "csi_error_db": 0.0, "network": None}
    old = RunSettings.from_dict({"env": "traffic", "scenario": {"load": 0.5}} | unset)
    assert old.problem == {"load": 0.5}


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_of_each_version_resumes_and_serves_as_a_recipe(femto, version):
    shutil.copytree(SAMPLES / f"run-v{version}", "run")
    assert json.loads(Path("run/run.json").read_text())["format_version"] == version
    before = Path("run/progress.csv").read_text()
    assert "n_users differs" in femto("train --out run --resume --users 5", status=2)
    femto("train --out run --resume --order longest --steps 9000")  # the default, written out
    after = Path("run/progress.csv").read_text()
    assert after.startswith(before)
    assert len(after.splitlines()) == len(before.splitlines()) + 1
    femto("train --steps 0 --out again --config", SAMPLES / f"run-v{version}" / "run.json")
    assert task_of("again").source == Scenario(n_users=4, n_stations=2)


def test_a_mix_in_another_order_is_another_run():
    mix = {"n_users": [3, 4], "n_stations": [2, 3]}
    first, second = (RunSettings.from_dict({"mix": m}) for m in (mix, dict(reversed(mix.items()))))
    assert first.difference(second) in mix


def arrive(network, rng):
    return Arrivals([0], [0], 1e6)


def test_data_and_functions_are_stored_as_plain_values():
    problem = {"network": NETWORK, "arrivals": Arrivals([0, 1], [0, 3], 1e6), "drop_s": math.inf}
    stored = RunSettings.from_dict({"env": "traffic", "problem": problem}).to_dict()
    (task,) = RunSettings.from_dict(json.loads(json.dumps(stored, allow_nan=False))).tasks()
    assert task.arrivals == problem["arrivals"]
    np.testing.assert_array_equal(task.source.service_times, NETWORK.service_times)
    named = RunSettings.from_dict({"env": "traffic", "problem": {"arrivals": arrive}})
    assert named.problem == {"arrivals": f"{__name__}:arrive"}
    with pytest.raises(InputError, match="arrivals can be stored only if it is a top-level"):
        RunSettings.from_dict({"env": "traffic", "problem": {"arrivals": lambda *_: None}})


SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(), SCALARS, max_size=2))
def test_a_printed_setting_reads_back(value):
    assert parse_setting(setting_text(value)) == value


def test_a_mix_may_hold_lists_and_tables():
    mix = parse_mix(["rate=[0.5,4],lte", 'scenario={"a":1,"B":[2,3]},{}'])
    assert mix == {"rate": [[0.5, 4], "lte"], "scenario": [{"a": 1, "B": [2, 3]}, {}]}


@pytest.mark.parametrize(
    ("command", "recipe", "warning"),
    [
        (f"train {SMALL} --set reward=log", "", "reward=log is not used"),
        ("train --set n_users=9 n_users=4", "", "n_users=9 is not used"),
        ("train --users 4", "[mix]\nscenario = [{n_users = 9}]", "outside mix.scenario"),
        ("train --mix n_users=3", "[mix]\naccess = ['closed']", "leaves out access"),
        (f"train {SMALL}", "order = 'random'\n[scenario]\norder = 'given'", "order is set twice"),
        (f"train {SMALL} --preset 3gpp", "[problem]\nradius_m = 99", "3gpp in radius_m"),
        ("train --env traffic --set n_files=5 --objective makespan", "", "--objective has no"),
    ],
)
def test_a_setting_that_was_accepted_and_is_not_used_is_named(femto, command, recipe, warning):
    Path("c.toml").write_text(f"seed = 0\n{recipe}")
    as_errors = warnings.catch_warnings(action="error", category=UserWarning)  # ends it early
    with as_errors, pytest.raises(UserWarning, match=warning):
        femto(f"{command} --config c.toml {QUICK} --out run")


def test_a_setting_that_only_a_reader_would_take_is_named():
    Path("powers.csv").write_text("-70,-80\n-85,-60\n")
    sources = Sources(env="traffic", network=[Path("powers.csv")], quantity="power", rows="users")
    with pytest.warns(UserWarning, match="packet_bits has no effect"):
        one_task(sources, packet_bits=100)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("train --network net.json --set n_users=3 --out r", "n_users cannot be used with a net"),
        ("train --network net.json --set lod=1 --out r", "lod cannot be used with a network"),
        ("train --network net.json --mix n_users=3,4 --out r", "beside a fixed network"),
        ("train --reward log --out r", "its reward is sparse"),
        ("train --mix objective=makespan,mean_wait --out r", "one objective"),
        ("train --users 4 --mix n_users=3,4 --out r", "n_users is in the mix"),
        ("compare --sites sites.csv --set layout={}", "layout cannot be used with --sites"),
        ("compare --set order=random --policies pretrained", "order 'longest', not 'random'"),
        ("solve net.json --set order=random --policy pretrained", "order 'longest', not 'random'"),
        ("compare --env traffic --network net.json --trace log.csv", "cannot be used with --trace"),
        ("compare --objective makespan --set objective=mean_wait", "makespan by its flag"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused_by_name(femto, command, cause):
    assert cause in femto(command, status=2)
    assert not Path("r").exists()


def test_a_sweep_trains_on_its_cells_problem():
    grid = Path("grid.toml")
    grid.write_text(
        '[scenario]\nnetwork = "net.json"\ncsi_error_db = 2\nobjective = "mean_wait"\n'
        '[train.a]\nalgo = "a2c"\norder = "random"\nreward = "sparse"'
    )
    with pytest.warns(UserWarning, match="objective makespan is not used"):
        (cell,) = read_grid(grid, objective="makespan")
    (task,) = training_settings(cell).tasks()
    found = (task.csi_error_db, task.objective, task.order, task.reward, task.source.n_users)
    assert found == (2, "mean_wait", "random", "sparse", 4)


def test_a_sweep_trains_with_a_model_setting_of_its_scenario():
    grid = Path("grid.toml")
    grid.write_text(
        '[scenario]\nenv = "traffic"\nobservation = ["stations", "extended"]\n[train.a]'
    )
    tasks = [training_settings(cell).tasks()[0] for cell in read_grid(grid)]
    assert [task.observation for task in tasks] == ["stations", "extended"]
    grid.write_text(grid.read_text() + '\nobservation = "stations"')
    with pytest.raises(InputError, match=r"extended in a scenario, but stations in train\.a"):
        read_grid(grid)


@pytest.mark.filterwarnings("ignore:reward has no effect")
@pytest.mark.parametrize("setting", ['arrivals = "mine:arrive"', 'reward = "mine:waiting"'])
def test_a_sweep_finds_a_function_beside_its_file_and_notices_an_edit(setting):
    Path("sub").mkdir()
    module = Path("mine.py").rename("sub/mine.py")
    grid = Path("sub/grid.toml")
    grid.write_text(f'policies = "strongest"\n[scenario]\nenv = "traffic"\n{setting}')
    (before,), (again,) = read_grid(grid), read_grid(grid)
    module.write_text(MINE + "# edited")
    (after,) = read_grid(grid)
    assert before.key == again.key != after.key


def test_without_a_bound_checkpoints_are_chosen_by_the_loss(femto, monkeypatch):
    monkeypatch.setattr(catalogue_of(Sources().problem).reference_type, "bounds", lambda _: None)
    said = femto(f"train --network net.json {QUICK} --out run")
    makespan = agents.load("run").solve(NETWORK).makespan
    assert f"Best validation loss {makespan:.4g}" in said
    femto("train --resume --steps 1 --out run")
    progress = read_results("run/progress.csv")
    assert list(progress) == ["steps", "seconds", "validation_loss"]
    assert (len(progress), progress.validation_loss[0]) == (2, pytest.approx(makespan))
