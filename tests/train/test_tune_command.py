"""`femto tune` prints a name that `femto compare` takes."""

import json
from pathlib import Path

import pytest

import baselines
from train.cli import main

TRAFFIC = ["--env", "traffic", "--users", "8", "--stations", "3", "--episodes", "2"]
RULE = """
import numpy as np

def rule(state, weight=0.0):
    return np.where(state.allowed, state.received_dbm - weight * state.files, -np.inf).argmax()
"""


def test_the_printed_name_of_an_own_rule_plays(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(RULE)
    common = [*TRAFFIC, "--set", "n_files=30"]
    assert main(["tune", "mine:rule", "--ranges", "weight=-3,3", "--trials", "5", *common]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("mine:rule:weight=")
    assert "numbers from -3 to 3" in err
    assert "for strongest" in err
    assert main(["compare", "--policies", out.strip(), *common]) == 0


def test_several_settings_give_what_the_function_gives(capsys):
    over = ["--over", "load=0.3", "load=0.6 n_files=20", "--set", "n_files=30"]
    assert main(["tune", "alpha", *TRAFFIC, *over, "--trials", "5", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["name"] == baselines.tune(
        "alpha",
        env="traffic",
        over=[{"load": 0.3}, {"load": 0.6, "n_files": 20}],
        **{"n_users": 8, "n_stations": 3, "n_files": 30, "episodes": 2, "trials": 5},
    )
    assert [each["setting"] for each in record["settings"]] == over[1:3]
    assert main(["tune", "alpha", *TRAFFIC, *over, "--trials", "5"]) == 0
    assert "Geometric mean of the ratios to strongest" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["alpha", "--ranges", "alpha=3"], "ARGUMENT=LOW,HIGH"),
        (["alpha", "--ranges", "alpha=0,1", "alpha=0,2"], "twice"),
        (["alpha", "--over", "hetnet"], "--over takes NAME=VALUE"),
        (["strongest"], "no numeric argument"),
    ],
)
def test_a_mistake_gets_one_line(words, message, capsys):
    assert main(["tune", *words, *TRAFFIC]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
