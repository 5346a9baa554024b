"""A stored row is reused only if all that made it is unchanged."""

import json
import os
import py_compile
import shutil
from pathlib import Path

import pytest
from distributed import LocalCluster

import agents
import baselines
from baselines.reports.results_file import read_results
from femto_gym import Scenario, Schedule
from femto_gym.support.importing import forget_modules
from tests.support import SAMPLES
from train.sweep.cluster import run_on_cluster
from train.sweep.grid import read_grid
from train.work.inputs import Inputs
from train.work.store import Store, hash_of

NETWORK = Scenario(n_users=5).sample(0)
ON_STATION = [Schedule(NETWORK, [station] * 5).makespan for station in range(6)]
RULE = """
from femto_gym import Schedule
def rule(network, more=None):
    import helper
    return Schedule(network, [helper.STATION + (int(open(more).read()) if more else 0)] * 5)
"""
GRID = "episodes = 1\npolicies = {}\n[scenario]\nn_users = 5\n"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(femto):
    yield
    forget_modules()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def key():
    forget_modules()
    (cell,) = read_grid(Path("grid.toml"), inputs=Inputs([Path("out/cells")]))
    return cell.key


@pytest.mark.parametrize(
    ("code", "arguments", "needed"),
    [
        ("import helper", "", "deep.py"),
        ("def later():\n    from helper import deep", "", "deep.py"),
        ("import pkg.inner.a", "", "pkg/__init__.py"),
        ("from pkg.inner import a", "", "pkg/b.py"),
        ("def later():\n    import spaced.c", "", "spaced/c.py"),
        ("import on_path", "", "lib/on_path.py"),
        ("import importlib\nimportlib.import_module('helper')", "", "deep.py"),
        ("", ":file=helper", "deep.py"),
        ("", ":file=w.txt", "w.txt"),
        ("", ":file=models", "models/old/w.npy"),
        ("", ":file=models/ppo", "models/ppo.zip"),
        ("", ":file=models/ppo.zip", "models/statistics.pkl"),
        ("", ":file=models/old/w.npy", "models/old/obs_norm.npz"),
        ("", ":file=out", "out/w.npy"),
        ("MODEL = 'models/ppo'", "", "models/statistics.pkl"),
        ("MODEL = 'models/old', 'w.npy'", "", "models/old/w.npy"),
        ("RUN = 'run'", "", "run/weights.safetensors"),
    ],
)
def test_a_key_changes_with_what_the_policy_needs_and_nothing_else(
    code, arguments, needed, monkeypatch
):
    others = ["unrelated.py", "log.txt", "out/cells/a.json", "pkg/unused.py"]
    empty = ["deep.py", "pkg/__init__.py", "pkg/b.py", "pkg/inner/__init__.py", "models/ppo.zip"]
    write(dict.fromkeys([*others, *empty, "run/agent.json", "models/old/w.npy", needed], ""))
    write({"helper.py": "import deep, mine, numpy", "pkg/inner/a.py": "from .. import b"})
    write({"mine.py": f"{code}\nLOG = 'log.txt'\ndef rule(network, file=None): ..."})
    write({"grid.toml": GRID.format([f"mine:rule{arguments}"])})
    monkeypatch.syspath_prepend("lib")
    before = key()
    write(dict.fromkeys(others, "# edited"))
    assert key() == before
    write({needed: "# edited"})
    assert key() != before


@pytest.mark.parametrize("grid", ['measures = "mine:f"', '[scenario]\nchannel = "mine:f"'])
def test_a_key_changes_with_what_a_measure_or_channel_imports(grid):
    write({"mine.py": "import helper\ndef f(distance_m, *_):\n    return distance_m"})
    write({"helper.py": "", "grid.toml": f'policies = "sf"\n{grid}'})
    before = key()
    write({"helper.py": "# edited"})
    assert key() != before


def test_only_the_cells_of_a_rule_that_changed_lose_their_released_keys():
    scenario = 'env = "mobile"\nobjective = ["makespan", "mean_wait"]'
    write({"grid.toml": f'episodes = 1\npolicies = ["exact", "lookahead"]\n[scenario]\n{scenario}'})
    released = [
        "18c37b278340c7a3850a",
        "4bb0876391e8de1622c8",
        "2c2febdc6f512a1717e2",
        "ba48b58b9bdf9eee6143",
    ]
    changed = [cell.labels for cell in read_grid(Path("grid.toml")) if cell.key not in released]
    assert [(each["policy"], each["objective"]) for each in changed] == [("lookahead", "mean_wait")]


def test_a_shipped_agents_cell_keeps_its_released_key():
    write({"grid.toml": GRID.format(["pretrained"])})
    assert key() == "30dcbf19960b6036a5e6"


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare --users 5 --episodes 1 --force", "sweep grid.toml"])
def test_an_edit_that_keeps_the_size_and_time_is_played(femto, command, monkeypatch):
    write({"mine.py": RULE, "lib/helper.py": "", "grid.toml": GRID.format(["mine:rule"])})
    monkeypatch.syspath_prepend("lib")
    policies = " --policies mine:rule" * command.startswith("compare")
    for station in (1, 2):
        write({"lib/helper.py": f"STATION = {station}"})
        os.utime("lib/helper.py", (1e9, 1e9))
        if station == 1:
            py_compile.compile("lib/helper.py")
        femto(f"{command} --out o --workers 1{policies}")
        assert read_results("o/results.csv").makespan.tolist() == [ON_STATION[station]]


def test_a_module_in_a_folder_without_init_is_imported_anew(femto):
    write({"mine.py": RULE.replace("import helper", "from no_init import helper")})
    for station in (1, 2):
        write({"no_init/helper.py": f"STATION = {station}"})
        printed = femto("compare --users 5 --episodes 1 --policies mine:rule --json")
        assert json.loads(printed)["results"][0]["makespan"] == ON_STATION[station]


def test_force_runs_a_sweeps_cells_again(femto):
    shutil.copytree(SAMPLES / "sweep-v1", "s")
    (cell,) = Path("s/cells").iterdir()
    stored = json.loads(cell.read_text())
    right, stored["rows"][0]["makespan"] = stored["rows"][0]["makespan"], 7.0
    write({cell: json.dumps(stored), f"s/runs/{cell.stem}/run.json": "", "s/runs/mine/a": ""})
    femto("sweep s/grid.toml --out s --force")
    assert read_results("s/results.csv").makespan.tolist() == pytest.approx([right])
    assert [path.name for path in Path("s/runs").iterdir()] == ["mine"]


def test_rows_made_after_an_edit_are_not_stored():
    write({"w.txt": "1"})
    store, files = Store(Path("cells")), {"w.txt": hash_of("w.txt")}
    store.put("before", [{"a": 1}], files)
    write({"w.txt": "22"})
    with pytest.warns(UserWarning, match=r"w\.txt changed"):
        store.put("after", [{"a": 2}], files)
    assert store.get("after") == [{"a": 2}]
    assert [Store(Path("cells")).get(name) for name in ("before", "after")] == [[{"a": 1}], None]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its worker starts among other modules of the same names."""
    folder = tmp_path_factory.mktemp("worker")
    write({folder / "mine.py": "1 / 0", folder / "helper.py": "STATION = 5"})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        local = LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
    with local:
        yield local.scheduler_address


@pytest.mark.slow
def test_a_cluster_that_outlives_an_edit_plays_the_new_code(femto, cluster):
    write({"mine.py": RULE, "grid.toml": GRID.format(["mine:rule"])})
    for station in (1, 2):
        write({"helper.py": f"STATION = {station}"})
        femto(f"sweep grid.toml --out s --scheduler {cluster}")
        assert read_results("s/results.csv").makespan.tolist() == [ON_STATION[station]]


@pytest.mark.slow
def test_a_worker_needs_none_of_the_clients_files(cluster, monkeypatch, tmp_path):
    home, out = tmp_path / "home", tmp_path / "out"
    out.mkdir()
    shutil.copytree(SAMPLES / "run-v1", home / "study" / "run")
    monkeypatch.chdir(home)
    write({"study/mine.py": RULE, "lib/helper.py": "STATION = 1", "a.txt": "1", "b.txt": "2"})
    write({"fixed.py": f"def rule(network):\n    open({str(home / 'w.npy')!r})", "w.npy": ""})
    names = ["mine:rule:more=a.txt", f"mine:rule:more={home}/b.txt", "run", "fixed:rule"]
    write({"study/grid.toml": GRID.format(names) + "[train.new]\nsteps = 0\nwidth = 8"})
    monkeypatch.syspath_prepend(home / "lib")
    inputs = Inputs()
    cells = read_grid(Path("study/grid.toml"), inputs=inputs)
    of_run = baselines.compare([agents.load("study/run")], networks=[NETWORK]).makespan[0]

    class Leaving(dict):
        """The files go once they have been read for the workers."""

        def items(self):
            shutil.rmtree(home)
            for marker in out.iterdir():
                marker.rmdir()
            return super().items()

    jobs = Leaving({cell.labels["policy"]: cell.job(out) for cell in cells})
    outcomes = dict(run_on_cluster(jobs, cluster, inputs.homes, out))
    monkeypatch.chdir(tmp_path)
    found = [outcomes[name]["rows"][0]["makespan"] for name in names[:3]]
    assert found == pytest.approx([ON_STATION[2], ON_STATION[3], of_run])
    assert f"lacks the client's {home / 'w.npy'}" in outcomes["fixed:rule"]["error"]
    trained = baselines.compare([agents.load(cells[-1].run_folder(out))], networks=[NETWORK])
    assert outcomes["new"]["rows"][0]["makespan"] == pytest.approx(trained.makespan[0])
