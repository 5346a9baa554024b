"""No report crashes or misleads, whatever its rows hold."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baselines
from baselines.presentation import PRESENTATIONS, Presentation
from baselines.problems.traffic.reference import TrafficReference
from baselines.reports.comparison_plots import difference_plot, means_plot
from baselines.reports.report import Report
from baselines.results_env import presentation_of
from femto_gym import Arrivals, InputError, Scenario
from femto_gym.core.task import Measure
from femto_gym.drawing.viewer import pixels
from femto_gym.problems.traffic.task import TrafficTask
from tests.support import drawn

SMALL = Scenario(n_users=6, n_stations=3)
TRAFFIC = "FemtoAssocTraffic-v0"


def notes(table):
    return " ".join(Report(table).tables[-1].notes)


def rows_of(env, **columns):
    """Return four episodes of the policies a and b."""
    labels = {"policy": list("ab" * 4), "episode": np.arange(8) // 2, "seconds": 1.0}
    table = pd.DataFrame(labels | {"hindsight": False, "env": env} | columns)
    return table.assign(network_id="n" + table.episode.astype(str))


@pytest.fixture
def own_problem(monkeypatch):
    def register(**measures):
        task = type("Task", (), {"env_id": "Own-v0", "measures": measures})
        monkeypatch.setitem(PRESENTATIONS, "Own-v0", Presentation(task))

    return register


@pytest.fixture(scope="module")
def traffic():
    return baselines.compare(["strongest", "alpha"], SMALL, episodes=3, env="traffic", n_files=20)


def test_a_report_shows_that_every_file_was_dropped():
    table = baselines.compare(["strongest"], SMALL, episodes=1, env="traffic", drop_s=1e-5)
    report = Report(table)
    last = dict(zip(report.tables[-1].header, report.tables[-1].rows[0], strict=True))
    assert (last["Throughput (bit/s)"], last["Dropped (%)"]) == ("0.000", "100.0")
    assert all(pixels(figure).size for figure in report.figures().values())


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
@pytest.mark.parametrize("rows", [slice(None), slice(1, None, 2), slice(1)])
def test_odd_numbers_give_tables_and_plots(traffic, value, rows):
    table = traffic.copy()
    table.loc[table.index[rows], table.select_dtypes("float").columns] = value
    table.loc[table.index[rows], "throughput_quantiles"] = np.nan
    report = Report(table)
    files = report.table_files()
    assert "nan" not in files["table.md"]
    assert "Infinity" not in files["summary.json"]
    assert "mean_delay" in report.figures()


def test_a_failing_plot_costs_neither_rows_nor_tables(traffic, tmp_path, monkeypatch):
    (tmp_path / "gaps.png").write_text("of an older report")
    monkeypatch.setattr("baselines.reports.comparison_plots.gap_plot", None)
    with pytest.raises(TypeError, match=r"The rows are in .*results\.csv"):
        baselines.save_report(traffic, tmp_path, force=True)
    pd.testing.assert_frame_equal(baselines.read_results(tmp_path / "results.csv"), traffic)
    assert (tmp_path / "table.md").exists()
    assert not (tmp_path / "gaps.png").exists()


def test_a_refused_report_leaves_the_old_one_alone(traffic, tmp_path):
    (tmp_path / "results.csv").write_text("old")
    with pytest.raises(InputError, match="versus"):
        baselines.save_report(traffic, tmp_path, versus="nobody", force=True)
    assert (tmp_path / "results.csv").read_text() == "old"


def test_suites_and_envs_are_not_pooled_under_one_policy():
    suites = [baselines.bench(name) for name in ("offline-hetnet-v1", "offline-closed-v1")]
    with pytest.raises(InputError, match="suites offline-hetnet-v1, offline-closed-v1 under"):
        baselines.summarise(pd.concat(suites))
    offline, online = (
        baselines.compare(["earliest"], SMALL, episodes=2, env=env) for env in ("offline", "online")
    )
    with pytest.raises(InputError, match="envs FemtoAssoc-v0, FemtoAssocOnline-v0 under"):
        baselines.summarise(pd.concat([offline, online]))
    apart = baselines.summarise(pd.concat([offline, online.assign(policy="online")]))
    assert apart.env.tolist() == ["FemtoAssoc-v0", "FemtoAssocOnline-v0"]


def test_online_rows_are_tested_against_potential_even_from_a_file(tmp_path):
    table = baselines.compare(["sf", "potential", "selfish"], SMALL, episodes=2, env="online")
    table.to_csv(tmp_path / "rows.csv")
    assert baselines.summarise(pd.read_csv(tmp_path / "rows.csv")).verdict.tolist()[1] == ""
    assert Report(table).tables[0].header[-1] == "vs potential"
    assert Report(table[table.policy != "potential"]).tables[0].header[-1] == "vs sf"


def test_only_rows_that_name_no_env_have_it_guessed(traffic):
    misleading = traffic.assign(**dict.fromkeys(PRESENTATIONS["FemtoAssoc-v0"].measures, 1.0))
    for name in (TRAFFIC, "traffic"):
        assert presentation_of(misleading.assign(env=name)) is PRESENTATIONS[TRAFFIC]
    assert presentation_of(traffic.drop(columns="env")) is PRESENTATIONS[TRAFFIC]
    with pytest.raises(InputError, match="env Unknown-v0; first import"):
        baselines.summarise(traffic.assign(env="Unknown-v0"))


def test_a_note_names_the_policies_whose_episodes_are_too_short():
    table = rows_of(TRAFFIC, mean_delay=0.1, p95_delay=[0.19, 0.21] * 4, arrival_span_s=2.0)
    assert "span 2 s, which is under 10 times the 95% delay of b." in notes(table)
    assert "steady state" in " ".join(json.loads(Report(table).json())["notes"])
    assert "steady state" not in notes(table.assign(arrival_span_s=2.2))
    stored = table.assign(arrival_span_s=[2.0, np.nan] * 4)
    assert notes(stored) == notes(table)
    assert "could not be checked" in notes(table.drop(columns="arrival_span_s"))


def test_a_warm_up_counts_towards_the_time_that_the_queues_have_to_settle():
    files = Arrivals([1, 20, 40, 41], users=[0, 1, 2, 3], bits=4e6)
    table = baselines.compare(
        ["strongest"], SMALL, episodes=1, env="traffic", arrivals=files, warm_up_s=39.5
    )
    assert table.arrival_span_s.tolist() == [40]
    assert "steady state" not in notes(table.assign(p95_delay=3.9))
    assert "raise n_files or duration_s" in notes(table.assign(p95_delay=4.1))


def test_a_traffic_table_leads_with_the_ratio_of_the_mean_delays():
    delays = {"mean_delay": [1.0, 1, 1, 3, 1, 1, 1, 3], "strongest_delay": [1.0, 1, 3, 3] * 2}
    table = rows_of(TRAFFIC, **delays, p95_delay=1.0, gap=0.5)
    main = Report(table).tables[0]
    assert main.header[:4] == ["Policy", "Ratio to strongest", "Delay (s)", "Mean gap"]
    # a's residuals are ±0.25, so half of its interval is t(3) × 0.25 / √3.
    assert [row[1] for row in main.rows] == ["0.500 ± 0.459", "1.000 ± 0.000"]
    table.loc[2, "mean_delay"] = np.nan
    assert baselines.summarise(table).delay_ratio[0] == pytest.approx(3 / 5)


def test_where_users_move_the_table_has_no_gap_and_says_why():
    table = baselines.compare(
        ["strongest"], SMALL, episodes=2, env="traffic", n_files=10, speed_mps=3
    )
    assert "gap" not in table
    assert Report(table).tables[0].rows[0][1] == "1.000 ± 0.000"
    assert "no bound where users move" in notes(table)
    assert "gaps are left out" in notes(table)


def test_the_denominators_of_a_batch_are_those_of_its_single_episodes():
    task = TrafficTask.from_arguments({"scenario": SMALL, "duration_s": 1.0})
    episodes = task.draw_whole(np.random.default_rng(0), 3)
    assert len(set(episodes.counts)) > 1
    alone = baselines.compare(
        ["strongest"],
        networks=[episodes.networks.network(row) for row in range(3)],
        env="traffic",
        arrivals=[episodes.arrivals(row) for row in range(3)],
    )
    together = TrafficReference(task, episodes).ratio_denominators()
    assert together == pytest.approx(alone.mean_delay.to_numpy())


@pytest.mark.parametrize(
    ("name", "unit", "heading", "cell"),
    [
        ("power", "W", "Mine (W)", "0.020 ± 0.000"),
        ("makespan", "J", "Mine (J)", "0.020 ± 0.000"),
        ("rate", "s", "Mine (ms)", "20.00 ± 0.00"),
        ("mean_delay", "bit/s/Hz/cell", "Mine (bit/s/Hz/cell)", "0.020 ± 0.000"),
    ],
)
def test_a_problems_measure_keeps_its_unit(own_problem, name, unit, heading, cell):
    own_problem(**{name: Measure("Mine", unit)})
    report = Report(rows_of("Own-v0", **{name: 0.02}))
    assert (report.tables[0].header[1], report.tables[0].rows[0][1]) == (heading, cell)
    assert heading.removeprefix("Mine ") in report.tables[0].latex()
    assert report.figures()[name].axes[0].get_xlabel() == heading


@pytest.mark.parametrize("name", ["mean_delay", "rate", "dropped", "unit", "run", "user"])
def test_an_added_measure_takes_no_unit_from_its_name(name, tmp_path):
    table = baselines.compare(["sf"], SMALL, episodes=2, measures={name: lambda _: 0.02})
    (tmp_path / "rows.csv").write_text(baselines.reports.results_file.results_csv(table))
    last = Report(baselines.read_results(tmp_path / "rows.csv")).tables[-1]
    assert (last.header[1], last.rows[0][1]) == (name, "0.020 ± 0.000")


def test_a_measure_cannot_take_the_name_of_a_common_column(own_problem):
    with pytest.raises(InputError, match="Own-v0 cannot be called 'seconds'"):
        own_problem(seconds=Measure("Seconds awake", "s"))


@pytest.mark.parametrize("gap", [{}, {"gap": np.nan}])
def test_without_a_bound_the_lead_is_ranked_and_tested(own_problem, gap):
    own_problem(score=Measure("Score", more_is_better=True))
    table = rows_of("Own-v0", score=[1.0, 2, 1, 3, 1, 4, 1, 5], **gap)
    report = Report(table, "a")
    assert not report.summary.filter(like="gap").size
    assert report.summary.loc[1, ["score_difference", "wins"]].tolist() == [2.5, 4]
    assert report.tables[0].header == ["Policy", "Score", "Time (ms)", "vs a"]
    assert [row[0] for row in report.tables[0].rows] == ["b", "a"]
    assert "no bound, so gaps are left out" in notes(table)
    assert list(report.figures()) == ["score"]
    suite = table.assign(stored=table.policy == "b", network_id="own-v1/" + table.network_id.str[1])
    assert [row[0] for row in Report(suite).tables[0].rows] == ["1. b", "2. a"]


def test_replaced_actions_and_play_outside_training_are_noted(own_problem):
    own_problem(cost=Measure("Cost"))
    shares, settings = [0, 0.5, 0, 0, 0, 0.25, 0, 0.25], ["preset=inh", ""] * 4
    table = rows_of("Own-v0", cost=1.0, replaced_actions=shares, outside_training=settings)
    report = Report(table)
    assert len(report.tables) == 1
    for name in ("table.md", "table.tex", "summary.json"):
        text = report.table_files()[name].replace("\\", "")
        assert "b chose a masked action in 25.00% of its steps" in text
        assert "a plays outside what it was trained on: preset=inh." in text
        assert text.count("masked action") == text.count("plays outside") == 1


def test_a_bar_that_leaves_the_frame_ends_in_an_arrowhead(own_problem):
    own_problem(cost=Measure("Cost"))
    summary = baselines.summarise(rows_of("Own-v0", cost=[1, 0.1, 1, 0.1, 1, 0.1, 1, 5]), "a")
    figure = means_plot(summary, ["cost"])
    left, right = figure.axes[0].get_xlim()
    marks = np.vstack([each.get_offsets() for each in drawn(figure, "cut")])
    assert marks.tolist() == [[left, 1], [right, 1]]
    assert "arrowhead" in figure.axes[0].get_title("right")
    assert not drawn(difference_plot(summary, "cost", "a"), "cut")


def test_the_samples_of_an_agent_trained_for_each_seed_are_its_seeds(own_problem):
    own_problem(cost=Measure("Cost"))
    rule, luck = np.array([1.0, 1.1, 0.9, 1.0]), [-0.5, -0.4, 0.3]
    table = pd.concat(
        rows_of("Own-v0", cost=np.column_stack([rule, rule + shift]).ravel(), seed=seed).assign(
            network_id=lambda rows: rows.network_id + rows.seed.astype(str),
            trained_per_seed=lambda rows: rows.policy == "b",
        )
        for seed, shift in enumerate(luck)
    )
    summary = baselines.summarise(table, "a").set_index("policy")
    over_seeds = stats.t.ppf(0.975, 2) * stats.sem(luck)
    assert summary.cost_ci["b"] == pytest.approx(over_seeds)
    assert summary.cost_difference_ci["b"] == pytest.approx(over_seeds)
    assert summary.cost_ci["a"] == pytest.approx(stats.t.ppf(0.975, 11) * stats.sem([*rule] * 3))
    assert summary.loc["b", ["wins", "losses"]].tolist() == [2, 1]
    assert "over its 3 separately trained seeds" in notes(table)
    assert "over the episodes of one trained agent" in notes(table[table.seed == 0])
