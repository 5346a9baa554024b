"""The femto command on arriving files."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import agents
import baselines
from agents.learners.rollouts import log_costs_ahead
from baselines.problems.traffic.catalogue import TrafficCatalogue
from baselines.reports.results_file import read_results
from tests.support import ROOT

SMALL = "--env traffic --users 8 --stations 3"


def test_compare_leads_with_the_delay_and_its_ratio(femto):
    out = femto(f"compare {SMALL} --set load=0.5 n_files=20 drop_s=inf --episodes 3 --out out")
    assert "20 files, load 0.5" in out
    table = Path("out/table.md").read_text("utf-8")
    assert table.startswith("| Policy | Ratio to strongest | Delay (ms) |")
    assert "pretrained-traffic" in table
    assert Path("out/throughputs.png").exists()


@pytest.mark.slow
def test_a_sweep_plots_the_delay_against_the_load(femto, monkeypatch):
    drawn = []
    monkeypatch.setattr("train.sweep.report.figure_files", lambda each: drawn.extend(each) or {})
    grid = 'policies = ["strongest"]\nepisodes = 2\n[scenario]\nload = [0.2, 2]\nn_files = 40\n'
    Path("grid.toml").write_text(grid)
    femto("sweep grid.toml --env traffic --out out --workers 1")
    light, heavy = read_results("out/summary.csv").mean_delay
    assert light < heavy
    assert "plots/mean_delay_vs_load" in drawn


def test_render_films_each_arrival(femto):
    femto(f"render {SMALL} --set n_files=4 --policies strongest --out film.gif")
    with Image.open("film.gif") as film:
        assert film.n_frames == 4
    femto(f"render {SMALL} --set n_files=4 --policies strongest --out still.svg")
    assert "mean delay" in Path("still.svg").read_text("utf-8")


def test_a_step_is_judged_by_the_discounted_costs_that_follow_it():
    ahead = log_costs_ahead(-np.array([[1.0], [3], [1]]), horizon=2)
    assert np.exp(ahead[:, 0]) == pytest.approx([1 + 3 / 2 + 1 / 4, 3 + 1 / 2, 1])


@pytest.mark.slow
def test_the_default_learner_soon_beats_the_strongest_station(femto):
    steps = "--steps 200000 --checkpoint-every 200000"
    femto(f"train --env traffic --set n_files=100 {steps} --out run")
    table = baselines.compare([agents.load("run")], env="traffic", episodes=30, n_files=100)
    assert table.mean_delay.mean() < 0.95 * table.strongest_delay.mean()


def test_the_example_compares_a_stock_model_with_every_rule(monkeypatch):
    compare = baselines.compare
    monkeypatch.setattr("sys.argv", ["example", "1"])
    monkeypatch.setattr(baselines, "compare", lambda *a, **k: compare(*a, **k | {"episodes": 2}))
    table = runpy.run_path(str(ROOT / "examples" / "traffic_maskable_ppo.py"))["table"]
    assert [*table.policy.unique()[:-1], "best-stations"] == list(TrafficCatalogue.algorithms)
    assert (table.gap > 0).all()
