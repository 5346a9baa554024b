"""A sweep's rows are safe, and its means, bars and notes are honest."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from baselines import read_results
from tests.support import drawn
from train.paper.experiment import points
from train.paper.figures import figure_of
from train.sweep.grid import read_grid
from train.sweep.plots import sweep_plots
from train.sweep.report import write_report
from train.work.store import Store

TRAFFIC = 'env = "traffic"\nn_users = 6\nn_stations = 3\nn_files = 30\n'


@pytest.fixture
def figures(monkeypatch):
    """Collect the plots by name, as saving them is slow."""
    found = {}
    monkeypatch.setattr("train.sweep.report.figure_files", lambda each: found.update(each) or {})
    return found


def bars(figure):
    return np.array(figure.axes[0].collections[0].get_segments())[:, :, 1]


def test_a_learners_bars_are_over_its_seeds_and_fit_the_frame(tmp_path, figures):
    grid = tmp_path / "grid.toml"
    grid.write_text("seeds = [0, 1, 2]\n[scenario]\nn_users = [4, 5]\n[train.mine]\nsteps = 5000")
    cells, store = read_grid(grid), Store(tmp_path / "cells")
    means = [1.0, 2.0, 6.0]
    for cell in cells:
        rows = [
            {"episode": k, "network_id": f"{cell.seed}-{k}", "hindsight": False}
            | {"makespan": means[cell.seed] + noise, "replaced_actions": 0.5}
            for k, noise in enumerate([-0.1, 0.1] * 10)
        ]
        store.put(cell.key, rows, cell.files)
    report = write_report(cells, store, tmp_path)
    half = stats.t.ppf(0.975, 2) * stats.sem(means)
    figure = figures["plots/makespan_vs_n_users"]
    np.testing.assert_allclose(bars(figure), [[3 - half, 3 + half]] * 2)
    bottom, top = figure.axes[0].get_ylim()
    assert bottom < 3 - half < 3 + half < top
    written = read_results(tmp_path / "means.csv")
    assert written.makespan_ci.tolist() == pytest.approx([half, half])
    assert written[["interval_over", "n_samples"]].to_numpy().tolist() == [["seeds", 3]] * 2
    assert "3 separately trained seeds" in report.notes[-1]
    assert read_results(tmp_path / "summary.csv").notes.str.contains("action in 50.00%").all()
    assert set(read_results(tmp_path / "results.csv").env) == {"FemtoAssoc-v0"}

    write_report([cell for cell in cells if cell.seed == 0], store, tmp_path)
    (label,) = figures["plots/makespan_vs_n_users"].legends[0].get_texts()
    assert "one seed" in label.get_text()


def test_a_logarithmic_axis_marks_a_bar_that_reaches_below_zero():
    rows = pd.DataFrame({"n_users": [4, 4, 5, 5], "makespan": [1.0, 1.01, 10, 500]})
    rows = rows.assign(policy="sf", network_id=list("abcd"), hindsight=False, env="offline")
    figure = dict(sweep_plots(rows, ["n_users"], []))["makespan_vs_n_users"]
    bottom, top = figure.axes[0].get_ylim()
    assert drawn(figure, "cut")[0].get_offsets().tolist() == [[5, bottom]]
    assert bars(figure).max() < top


def test_the_papers_figure_marks_a_cut_bar():
    others = dict.fromkeys(("mean_wait", "random_order_wait", "fairness", "seconds"), np.nan)
    runs = pd.DataFrame({"makespan": [1.0, 1, 9], "policy": "sf", "access": "open", "users": 30})
    figure = figure_of(points(runs.assign(**others)), "open", "makespan")
    ends = [mark.get_offsets()[0, 1] for mark in drawn(figure, "cut")]
    assert ends == list(figure.axes[0].get_ylim())


@pytest.mark.slow
def test_a_sweep_of_two_envs_notes_an_overload_and_plots_each_envs_measures(femto, figures):
    scenarios = (
        f"[[scenario]]\n{TRAFFIC}load = [0.01, 50]\ndrop_s = 0.5\n[[scenario]]\nn_users = [4, 5]"
    )
    Path("grid.toml").write_text(f'policies = ["range-expansion"]\nepisodes = 2\n{scenarios}')
    printed = femto("sweep grid.toml --out s --workers 1")
    assert printed.count("too short") == 1
    summary = read_results("s/summary.csv")
    assert summary.notes.notna().tolist() == [False, True, False, False]
    assert summary.env.tolist() == ["traffic"] * 2 + ["FemtoAssoc-v0"] * 2
    assert summary.p5_throughput[1] == 0
    assert read_results("s/means.csv").delay_ratio[:2].tolist() == summary.delay_ratio[:2].tolist()
    assert figures["plots/delay_ratio_vs_load"].axes[0].get_ylabel() == "Ratio to strongest"
    assert "plots/p5_throughput_vs_load" in figures
    assert "plots/makespan_vs_load" not in figures


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "broken", "rows"),
    [
        ("sweep grid.toml --workers 1", "train.sweep.report.averages", "results.csv"),
        ("compare --policies sf --episodes 1", "baselines.reports.report.summarise", "results.csv"),
        ("bench offline-hetnet-v1", "baselines.reports.report.summarise", "results.csv"),
        ("paper --runs 2 --workers 1", "train.paper.verdicts.by_reading", "runs.csv"),
    ],
)
def test_a_failing_table_costs_no_rows(femto, monkeypatch, command, broken, rows):
    Path("grid.toml").write_text('policies = ["sf"]\nepisodes = 1')
    monkeypatch.setattr("train.paper.experiment.USERS", (4,))
    monkeypatch.setattr(broken, None)
    with pytest.raises(TypeError, match="The rows are in"):
        femto(f"{command} --out o")
    assert set(read_results(Path("o", rows)).env) == {"FemtoAssoc-v0"}
