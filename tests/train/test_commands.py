import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from baselines.registry import ALGORITHMS
from femto_gym import Network, Scenario
from tests.support import FEMTO, SAMPLES, brute_force, worked_example
from train.cli import COMMANDS
from train.reports.results_file import read_results


def test_by_default_every_baseline_and_the_shipped_agents_are_compared(femto):
    lines = femto("compare --episodes 3 --users 12").splitlines()
    rows = [line.split() for line in lines[3 : lines.index("")]]
    shipped = ["pretrained", "pretrained:search=64", "pretrained-2", "pretrained-2:search=64"]
    assert {row[0] for row in rows} == {*ALGORITHMS, *shipped}
    gaps = [float(row[4].rstrip("%").replace(",", "")) for row in rows]
    assert gaps == sorted(gaps)
    assert max(map(len, lines)) <= 100
    assert "12 users" in lines[0]


def test_compare_prints_json_alone_and_writes_the_same_numbers(femto):
    printed = json.loads(femto("compare --policies sf exact --users 6 --episodes 4 --json --out o"))
    table = read_results("o/results.csv")
    assert table.to_dict("records") == printed["results"]
    networks = [Scenario(n_users=6).sample(np.random.default_rng([0, k])) for k in range(4)]
    optimum = np.mean([brute_force(network.service_times) for network in networks])
    assert printed["summary"][1]["makespan"] == pytest.approx(optimum)
    assert f"| exact | {1000 * optimum:.2f} ± " in Path("o/table.md").read_text()
    assert rf"exact & {1000 * optimum:.2f} $\pm$ " in Path("o/table.tex").read_text()
    assert Scenario.from_dict(printed["settings"]["scenario"]) == Scenario(n_users=6)
    assert "--force" in femto("compare --policies sf --episodes 2 --out o", status=2)
    assert read_results("o/results.csv").equals(table)
    femto("compare --policies sf --episodes 2 --out o --force")
    assert len(read_results("o/results.csv")) == 2


def test_an_unproven_optimum_is_marked(femto):
    np.save("hard.npy", np.tile(np.random.default_rng(0).random(70), (8, 1)))
    out = femto("compare --network hard.npy --policies selfish --time-limit 0.05")
    assert "Mean gap†" in out
    assert "not proven on 1 of 1" in out
    assert "from the bound on average" in " ".join(out.split())
    assert "Not proven optimal" in femto("solve hard.npy --time-limit 0.05")


def test_online_tables_mark_hindsight(femto):
    out = femto("compare --env online --episodes 2 --users 10")
    marked = [line.split()[0] for line in out.splitlines() if "(hindsight)" in line]
    assert set(marked) == {"sf", "exact"}
    assert "pretrained-online" in out


def test_solve(femto):
    worked_example().save("example.json")
    answer = json.loads(femto("solve example.json --json --out answer.json"))
    assert answer["assignment"] == [0, 1, 0, 2, 1, 1]
    assert (answer["makespan"], answer["proven"]) == (pytest.approx(1.540613e-3), True)
    assert json.loads(Path("answer.json").read_text()) == answer
    assert "station 1 (1.63 ms): 1, 2, 4, 5" in femto("solve example.json --policy selfish")


def test_names_come_back_as_text(femto):
    Path("rates.csv").write_text("user,[bold]A,@B\n=1+1,8,1\n007,1,4\nNA,1,4\n")
    assert "station [bold]A (1 ms): =1+1" in femto("solve rates.csv --unit Mbps --out a.csv")
    assert Path("a.csv").read_text().splitlines()[1].startswith("'=1+1,[bold]A,0.001,")
    assert read_results("a.csv")[["user", "station"]].to_numpy().tolist() == [
        ["=1+1", "[bold]A"],
        ["007", "@B"],
        ["NA", "@B"],
    ]


def test_sites_go_through_every_command(femto):
    Path("s.csv").write_text("id,lat,lon\nA,-33.8,151.2\nB,-33.801,151.201\nfar,-33.9,151.2\n")
    where = "--sites s.csv --users 5 --centre -33.8 151.2 --radius 400"
    answer = json.loads(femto(f"solve {where} --json"))
    assert answer["station_names"] == ["A", "B"]
    rows = json.loads(femto(f"compare {where} --policies exact --json"))["results"]
    assert rows[0]["makespan"] == answer["makespan"]
    femto(f"render {where} --out map.png")
    assert Image.open("map.png").width > 1000
    femto(f"train {where} --steps 100 --out run")
    layout = json.loads(Path("run/run.json").read_text())["settings"]["problem"]["layout"]
    assert layout["station_names"] == ["A", "B"]


def test_a_gif_has_a_frame_for_each_turn(femto):
    femto("render --users 4 --policies selfish pretrained --out a.gif")
    assert Image.open("a.gif").n_frames == 5


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare --users 0", "n_users must be at least 1"),
        ("compare --users many", "many"),
        ("compare --user 5", "--user"),
        ("compare --access shut", "access must be one of"),
        ("compare --set wal_loss_db=3", "did you mean 'wall_loss_db'"),
        ("compare --set 3", "NAME=VALUE"),
        ("compare --policies gredy", "did you mean 'greedy'"),
        ("compare --policies runs/none", "neither a run's folder"),
        ("compare --policies pretrained:beam=3", "unknown argument"),
        ("compare --policies sf --versus exact", "--versus"),
        ("compare --policies nowhere:rule", "No module named 'nowhere'"),
        ("compare --policies greedy:gamma", "must be NAME=VALUE"),
        ("compare --tolerance -1 --out o", "tolerance must be at least 0"),
        ("compare --workers 0 --out o", "workers must be at least 1"),
        ("compare --network none.txt", "none.txt: no such file"),
        ("compare --network . ", "is a directory"),
        ("compare --network a.txt --users 3", "--users cannot be used with a network file"),
        ("compare --user-positions a.csv", "needs --sites"),
        ("compare --env batch", "env must be one of"),
        ("solve", "give a network FILE"),
        ("train", "--out"),
        ("train --out r --algo imitation --env online", "with env FemtoAssocOnline"),
        ("train --out r --algo imitation --objective mean_wait", "with objective mean_wait"),
        ("train --out r --algo imitation --csi-error-db 2", "with csi_error_db 2"),
        ("train --out r --algo imitation --order random", "with order random"),
        ("train --out r --algo imitation --reward sparse", "with reward sparse"),
        ("train --out r --algo imitation --depth 0", "depth must be at least 1"),
        ("train --out r --algo imitation --start-from pretrained", "another kind of network"),
        ("train --out r --start-from pretrained-2", "another kind of network"),
        ("train --out r --algo sac", "algo must be one of"),
        ("train --out r --users -4", "n_users"),
        ("train --out r --resume", "no run to resume"),
        ("train --out r --algo ppo --mix n_users=3,4", "needs group-ppo"),
        ("paper --out p --runs 1", "runs must be at least 2"),
        ("paper --out p --gamma 0", "gamma must be at least 1"),
        ("render --out a.jpg", ".png"),
        ("sweep none.toml --out s", "none.toml"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(femto, command, cause):
    (line,) = femto(command, status=2).splitlines()
    assert cause in line
    assert not list(Path().iterdir())


def test_help_imports_only_what_it_needs():
    code = (
        "import sys; from train.cli import COMMANDS, main\n"
        "assert main(['--help']) == main(['--version']) == 0\n"
        "assert not any(main([name, '--help']) for name in COMMANDS)\n"
        "assert not {'numpy', 'femto_gym'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_gives_each_commands_own_summary(name):
    command = getattr(importlib.import_module(f"train.commands.{name}"), name)
    assert command.__doc__.splitlines()[0] == COMMANDS[name]


@pytest.mark.slow
def test_without_the_rl_extra_agents_play_and_training_says_what_to_install(tmp_path):
    def run(*words):
        code = (
            "import sys; from femto_gym.support import extras; extras._EXTRAS['rl'] = ['absent']\n"
            "from train.cli import main; status = main()\n"
            "assert 'torch' not in sys.modules; raise SystemExit(status)"
        )
        return subprocess.run(
            [sys.executable, "-c", code, *words], capture_output=True, text=True, cwd=tmp_path
        )

    plain = run("compare", "--episodes", "2")
    assert (plain.returncode, ":search=64" in plain.stdout) == (0, True)
    result = run("train", "--out", "r")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert '".[rl]"' in result.stderr


@pytest.mark.slow
def test_the_installed_command_ignores_a_researchers_own_modules(crowded_folder):
    words = ["compare", "--episodes", "2", "--policies", "sf", "pretrained", "--json"]
    result = subprocess.run([FEMTO, *words], cwd=crowded_folder, capture_output=True, check=True)
    assert len(json.loads(result.stdout)["results"]) == 4


def test_version_1_results_open():
    table = read_results(SAMPLES / "results-v1.csv")
    assert table.policy.tolist() == ["selfish", "exact"]
    assert table.makespan.tolist() == pytest.approx([1.630113e-3, 1.540613e-3])
    assert table.proven.tolist() == [True, True]


def test_a_tolerance_settles_for_a_bound(femto):
    np.save("hard.npy", np.tile(np.random.default_rng(0).random(70), (8, 1)))
    limits = "--tolerance 0.2 --time-limit 3600 --json"
    answer = json.loads(femto(f"solve hard.npy {limits}"))
    assert answer["lower_bound"] < answer["makespan"] <= 1.2 * answer["lower_bound"]
    (row,) = json.loads(femto(f"compare --network hard.npy --policies exact {limits}"))["results"]
    assert not row["proven"]
    assert row["gap"] == pytest.approx(row["upper_bound"] / row["lower_bound"] - 1)


@pytest.mark.slow
def test_names_print_on_a_terminal_that_lacks_their_letters(tmp_path):
    Network([[1.0]], user_names=["東京"]).save(tmp_path / "n.json")
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([FEMTO, "solve", tmp_path / "n.json"], env=narrow, capture_output=True)
    assert (run.returncode, rb"\u6771\u4eac" in run.stdout) == (0, True)
