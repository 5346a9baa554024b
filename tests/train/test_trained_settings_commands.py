"""Commands play a run's agent with the action scale of its training, unless they set one."""

from dataclasses import replace
from pathlib import Path

import pytest

import agents
import baselines
from agents.storage import save
from agents.training_record import TrainingRecord
from femto_gym.problems.offsets.task import OffsetsTask
from train.cli import main


@pytest.fixture
def expected(tmp_path, monkeypatch):
    """The makespans, by scale, of an agent that the folder `run` says was trained with 3 dB."""
    monkeypatch.chdir(tmp_path)
    shipped = agents.load("pretrained-offsets")
    record = TrainingRecord.from_tasks([OffsetsTask.from_arguments({"max_offset_db": 3})])
    Path("run").mkdir()
    save(replace(shipped, policy_network=shipped.policy, trained_on=record), Path("run"))
    stated = {value: baselines.wrapped(shipped, max_offset_db=value) for value in (3, 12)}
    table = baselines.compare(stated, env="offsets", episodes=1, n_frames=3)
    assert table.makespan[0] != pytest.approx(table.makespan[1])
    return dict(zip(stated, table.makespan, strict=True))


@pytest.mark.slow
def test_compare_and_render(expected, capsys):
    common = ["--env", "offsets", "--policies", "run", "--set", "n_frames=3"]
    for value, more, said in (
        (3, [], "plays with the max_offset_db=3 of its training"),
        (12, ["max_offset_db=12"], "plays with the max_offset_db=12 that was asked for"),
    ):
        assert main(["compare", *common, *more, "--episodes", "1", "--out", f"out{value}"]) == 0
        assert said in capsys.readouterr().err
        table = baselines.read_results(f"out{value}/results.csv")
        assert table.makespan[0] == pytest.approx(expected[value])
        assert main(["render", *common, *more, "--out", f"{value}.svg"]) == 0
        assert said in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_keeps_apart_the_cells_with_and_without_the_setting(expected, capsys):
    scenario = '[[scenario]]\nenv = "offsets"\nn_frames = 3\n'
    grid = f'policies = ["run"]\nepisodes = 1\n{scenario}{scenario}max_offset_db = [3, 12]'
    Path("grid.toml").write_text(grid)
    assert main(["sweep", "grid.toml", "--out", "swept", "--workers", "1"]) == 0
    assert "plays with the max_offset_db=3 of its training" in capsys.readouterr().err
    table = baselines.read_results("swept/results.csv")
    assert table.makespan.tolist() == pytest.approx([expected[3], expected[3], expected[12]])
    assert table.outside_training.fillna("").tolist() == ["", "", "max_offset_db=12"]
