"""A network of the user's own in commands, sweeps and scripts, and edits to its source."""

import re
import shlex
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import gymnasium
import pandas as pd
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

import agents
import baselines
from agents.own.model import OwnModel
from femto_gym import Scenario
from femto_gym.support.importing import forget_modules
from tests.support import SAMPLES
from train.sweep.grid import read_grid
from train.sweep.snapshot import Snapshot
from train.work.inputs import Inputs

NET = """
import torch
from torch import nn
SIGN = -1
def signed(scores):
    return SIGN * scores
class Net(nn.Module):
    def __init__(self, n_features):
        super().__init__()
        self.weight = nn.Parameter(torch.ones(()))
    def forward(self, stations):
        return signed(self.weight * stations[..., 1])
"""
EDITED = NET.replace("SIGN = -1", "SIGN = +1")  # which takes the slowest link, not the fastest
TRAIN = "train --users 6 --stations 3 --steps 0 --out run --model"
GRID = "episodes = 2\n[scenario]\nn_users = 6\n[train.mine]\nsteps = 0\nmodel = 'mine:Net'"


@pytest.fixture(autouse=True)
def mine(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agents.runs.validation._MOST_NETWORKS", 2)
    monkeypatch.setattr("agents.runs.validation._ENOUGH_NETWORKS", 2)
    Path("mine.py").write_text(NET)
    yield Path("mine.py")
    forget_modules()


def test_every_recommended_command_runs_and_nothing_else_imports_the_model(femto, monkeypatch):
    advice = femto(TRAIN, "mine:Net").rpartition("Compare it with: femto ")[2]
    femto("", *shlex.split(advice), "--episodes", 1)
    forget_modules()

    refusal = femto("compare --policies run", status=2)
    resuming = femto("train --resume --out run", status=2)
    femto("compare --like run --policies sf --episodes 1")
    assert "mine" not in sys.modules
    femto("compare --like run --episodes 1 --policies", re.search(r"policy (\S+),", refusal)[1])
    femto("train --resume --out run " + re.search(r"--model [^,]+", resuming)[0])

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("agents.learners.group_ppo.GroupPPO.learn", interrupt)
        said = femto("train --resume --out run --steps 1 --model mine.py:Net", status=130)
    assert "at step" in femto(said.rpartition("Go on with: femto ")[2])


@pytest.mark.slow
def test_an_edit_stops_a_resume_and_stored_rows(femto, mine):
    femto(TRAIN, "mine:Net")
    compare = "compare --like run --episodes 2 --policies run:model=mine:Net --out rows"
    femto(compare)
    before = pd.read_csv("rows/results.csv").makespan
    mine.write_text(EDITED)
    forget_modules()
    assert "source of mine:Net" in femto("train --resume --out run --model mine:Net", status=2)
    assert "--force" in femto(compare, status=2)
    femto(compare, "--force")
    assert (pd.read_csv("rows/results.csv").makespan > before).all()


@pytest.mark.slow
def test_a_sweep_trains_a_model_beside_its_grid_and_anew_after_an_edit(femto, mine):
    Path("far").mkdir()
    mine = mine.rename("far/mine.py")
    Path("far/grid.toml").write_text(GRID)
    makespans = []
    for source in (NET, EDITED):
        mine.write_text(source)
        femto("sweep far/grid.toml --out s --workers 1")
        makespans.append(pd.read_csv("s/results.csv").makespan)
    assert (makespans[0] < makespans[1]).all()
    assert len(list(Path("s/runs").glob("*/run.json"))) == 2


def test_a_clusters_worker_trains_from_the_clients_copy_of_the_model(mine, tmp_path):
    Path("grid.toml").write_text(GRID)
    inputs = Inputs()
    (cell,) = read_grid(Path("grid.toml"), inputs=inputs)
    files = {path: Path(path).read_bytes() for path in cell.files}
    mine.unlink()
    (scratch := tmp_path / "scratch").mkdir()
    snapshot = Snapshot(files=files, folder=str(tmp_path), homes=inputs.homes, marker="absent")
    outcome = snapshot.run(cell.job(Path("s")), scratch)
    assert len(outcome["rows"]) == 2
    assert "weights.safetensors" in outcome["run"]


def digest(source, name="net.py"):
    Path(name).write_text(source)
    forget_modules()
    return OwnModel.from_argument(f"{name}:Net").source


def test_only_edits_that_the_model_can_reach_change_its_digest():
    commented = NET.replace("return SIGN *", "# why\n    return  SIGN  *") + "STEPS = 5"
    assert digest(commented, "moved.py") == digest(NET)
    edits = [NET, EDITED, NET.replace("SIGN * scores", "scores"), NET.replace("1])", "2])")]
    assert len({digest(source, f"edit{n}.py") for n, source in enumerate(edits)}) == len(edits)


def test_an_edit_in_a_module_that_the_model_imports_changes_its_digest():
    source = "import layers\n" + NET.replace("SIGN * scores", "layers.turn(scores)")
    digests = set()
    for body in ("-x", "2 * x"):
        Path("layers.py").write_text(f"def turn(x):\n    return {body}")
        digests.add(digest(source))
    assert len(digests) == 2


def test_a_class_of_main_without_a_file_trains_and_resumes(femto):
    def defined(source):
        exec(source, namespace := {"__name__": "__main__"})
        return namespace["Net"]

    agents.fit(model=defined(NET), n_users=6, steps=0, out="run")
    agents.fit(model=defined(NET), out="run", resume=True)
    with pytest.raises(ValueError, match="source of __main__:Net"):
        agents.fit(model=defined(EDITED), out="run", resume=True)
    assert "run:model=FILE.py:Net" in femto("compare --policies run", status=2)


def test_a_notebooks_function_can_be_the_reward(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
    exec("def waiting(info):\n    return -info['file_seconds']", vars(notebook))
    agents.fit(env="traffic", n_files=10, reward=notebook.waiting, steps=0, out="run")
    assert "__main__:waiting" in Path("run/run.json").read_text()


def test_the_stored_sample_of_a_model_opens_and_takes_the_fastest_links():
    agent = agents.load(SAMPLES / "agent-v3-own", model="mine:Net")
    network = Scenario().sample(0)
    assert (agent.solve(network).assignment == network.service_times.argmin(0)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "policy"),
    [
        (PPO, agents.StationSetPolicy),
        (MaskablePPO, agents.MaskableStationSetPolicy),
        (MaskablePPO, "MlpPolicy"),
        (A2C, "MlpPolicy"),
        (DQN, "MlpPolicy"),
    ],
)
def test_the_refusal_of_a_zip_shows_lines_that_play_it(algorithm, policy, femto):
    small = {"buffer_size": 10} if algorithm is DQN else {}
    model = algorithm(policy, gymnasium.make("FemtoAssoc-v0", n_users=6), seed=0, **small)
    model.save("it's saved")
    refusal = femto("compare --policies", "it's saved.zip", status=2)
    assert refusal == femto("compare --policies", "it's saved", status=2)
    assert f"import {algorithm.__name__}\n" in refusal
    Path("my_model.py").write_text(textwrap.dedent(refusal.split("\n\n")[1]))
    femto("compare --users 6 --episodes 2 --seed 0 --policies my_model:model --out rows")
    expected = baselines.compare([model], Scenario(n_users=6), episodes=2, seed=0).makespan
    assert pd.read_csv("rows/results.csv").makespan.tolist() == pytest.approx(expected.tolist())
