"""The statistics, tables and plot of a suite of several settings, on rows of no real problem."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.presentation import PRESENTATIONS, Presentation, Ratio
from baselines.reports.report import Report
from baselines.suites.transfer_summary import ratios_by_setting
from femto_gym import InputError
from femto_gym.core.task import Measure
from femto_gym.drawing.viewer import pixels
from tests.support import drawn


class CostPresentation(Presentation):
    versus = "idle"
    ratio = Ratio("cost_ratio", "cost", "idle", "idle_cost")

    def unsettled_policies(self, table):
        return list(table.policy[table.cost > 100].unique())


@pytest.fixture(autouse=True, scope="module")
def own_problems():
    with pytest.MonkeyPatch.context() as patch:
        for env, more_is_better in (("Cost-v0", False), ("Gain-v0", True)):
            measures = {"cost": Measure("Cost", "W", more_is_better)}
            task = type("Task", (), {"env_id": env, "measures": measures})
            patch.setitem(PRESENTATIONS, env, CostPresentation(task))
        yield


def rows_of(settings, idle, env="Cost-v0", **policies):
    """Return a suite's rows. `settings` has a letter for each episode, a capital if held out."""
    shared = pd.DataFrame({"episode": range(len(idle)), "setting": list(settings)}).assign(
        held_out=lambda rows: rows.setting.str.isupper(),
        network_id=lambda rows: "own-transfer-v1/" + rows.episode.astype(str),
        idle_cost=np.asarray(idle, float),
        seconds=np.nan,
        hindsight=False,
        tuned_for_setting=False,
        stored=True,
        outside_training="",
        env=env,
    )
    costs = {"idle": idle, **policies}
    parts = [shared.assign(policy=name, cost=np.asarray(costs[name], float)) for name in costs]
    return pd.concat(parts, ignore_index=True)


def worked(**more):
    """The rule's ratios are 2/8, 80/40, 4/4 and 16/2."""
    return rows_of("aabbCCDD", [2, 6, 10, 30, 1, 3, 1, 1], rule=[1, 1, 50, 30, 2, 2, 8, 8], **more)


def test_the_summary_has_the_geometric_mean_and_the_worst_of_the_ratios_of_means():
    rule = baselines.summarise(worked()).set_index("policy").loc["rule"]
    assert rule.geometric_mean_ratio == pytest.approx(4 ** (1 / 4))
    assert rule.held_out_geometric_mean_ratio == pytest.approx(8 ** (1 / 2))
    assert (rule.worst_ratio, rule.worst_setting) == (8, "D")
    assert (rule.settings, rule.held_out_settings, rule.networks) == (4, 2, 8)
    # Each resample takes one of the two episodes, whose ratios in C are 2 and 2/3.
    ends = [rule.held_out_geometric_mean_ratio_low, rule.held_out_geometric_mean_ratio_high]
    assert ends == pytest.approx(np.sqrt([16 / 3, 16]))
    by_setting = ratios_by_setting(worked()).query("policy == 'rule'")
    assert by_setting.cost_ratio.tolist() == [0.25, 2, 1, 8]
    assert by_setting.cost_ratio_high.tolist() == [0.5, 5, 2, 8]


def test_where_more_is_better_the_worst_ratio_is_the_least():
    report = Report(worked(env="Gain-v0"))
    assert [(row[0], row[3]) for row in report.tables[0].rows] == [
        ("1. rule", "a"),
        ("2. idle", ""),
    ]


@settings(max_examples=15)
@given(st.lists(st.floats(0.01, 100), min_size=9, max_size=9), st.floats(0.1, 10))
def test_a_policy_that_is_a_multiple_of_another_has_no_spread_against_it(costs, factor):
    costs = np.array(costs)
    table = rows_of("abCabCabC", costs, scaled=factor * costs, ones=[1] * 9, twos=[2] * 9)
    summary = baselines.summarise(table, "ones").set_index("policy")
    ratios = summary.filter(regex="ratio")
    assert (ratios.loc["idle"] == 1).all()
    assert ratios.loc["scaled"].to_numpy() == pytest.approx(factor)
    assert summary.filter(like="over_versus").loc["twos"].to_numpy() == pytest.approx(2)


def test_the_interval_is_as_wide_as_the_spread_of_independent_suites():
    rng, size = np.random.default_rng(0), 6
    logs, half_widths = [], []
    for _ in range(40):
        idle = rng.uniform(5, 6, 4 * size)
        table = rows_of("abcd" * size, idle, rule=idle * (1 + 0.1 * rng.normal(size=4 * size)))
        rule = baselines.summarise(table).iloc[1]
        logs.append(np.log(rule.geometric_mean_ratio))
        half_widths.append(
            np.log(rule.geometric_mean_ratio_high / rule.geometric_mean_ratio_low) / 2
        )
    spread = 0.1 / np.sqrt(4 * size)
    assert np.sqrt(np.mean(np.square(half_widths))) == pytest.approx(1.96 * spread, rel=0.06)
    assert np.mean(np.abs(logs) < half_widths) > 0.85


def test_an_interval_depends_neither_on_the_order_of_rows_nor_on_other_policies():
    rng = np.random.default_rng(0)
    table = rows_of("abC" * 5, rng.uniform(1, 2, 15), x=rng.uniform(1, 2, 15), y=[1] * 15)
    whole = baselines.summarise(table).set_index("policy").loc["x"]
    alone = baselines.summarise(table[table.policy == "x"][::-1]).iloc[0]
    numbers = whole.filter(like="ratio")
    assert alone[numbers.index].tolist() == pytest.approx(numbers.tolist())


def test_the_runs_of_a_method_are_drawn_anew_for_all_settings_at_once():
    table = rows_of("aabb", [1] * 4, first=[1] * 4, second=[3] * 4)
    table = table.assign(
        run=table.policy.mask(table.policy == "idle"), stored=table.policy == "idle"
    )
    table = table.replace({"policy": {"first": "method", "second": "method"}})
    method = baselines.summarise(table).iloc[1]
    assert method.filter(regex="^geometric").tolist() == pytest.approx([2, 1, 3])
    assert (method.seeds, method.networks, method.episodes) == (2, 4, 8)
    assert "method has only 2 seeds" in " ".join(Report(table).tables[-1].notes)


def test_the_tables_place_only_the_policies_that_are_told_nothing():
    table = worked(told=[0.5] * 8, seer=[0.1] * 8, slow=[1] * 7 + [200])
    table = table.assign(tuned_for_setting=table.policy == "told", hindsight=table.policy == "seer")
    table.loc[(table.policy == "rule") & (table.setting == "b"), "outside_training"] = "load=2"
    report = Report(table, "rule")
    everywhere, held_out, paired, others, apart = report.tables
    places = ["seer (hindsight)", "told", "1. slow", "2. idle", "3. rule"]
    assert [row[0] for row in everywhere.rows] == places
    assert everywhere.rows[3][1:] == ("1.000 [1.000, 1.000]", "1.000 [1.000, 1.000]", "")
    assert [row[0] for row in held_out.rows][2:] == ["1. idle", "2. rule", "3. slow"]
    assert paired.rows[3][1].startswith("0.707 [")
    assert (others.header[1:], apart.header[1:]) == (["a", "b"], ["C", "D"])
    assert apart.rows[2] == ("slow", "0.500", "†100.5")
    assert apart.rows[-1] == ("Cost of idle", "2 W", "1 W")
    notes = " ".join(json.loads(report.json())["notes"])
    assert "steady state for slow in D." in notes
    assert "rule plays outside what it was trained on in b;" in notes


def test_the_plot_shows_every_setting_and_bar_on_a_log_axis():
    figure = Report(worked()).figures()["transfer"]
    ax = figure.axes[1]
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()][1:] == list("abCD")
    assert drawn(figure, "rule")[0].get_xdata().tolist() == [0.25, 2, 1, 8]
    bars = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert bars[1] == pytest.approx([1 / 6, 1 / 2])
    assert ax.get_xscale() == "log"
    assert ax.get_xlim()[0] < bars.min() < bars.max() < ax.get_xlim()[1]
    assert drawn(figure, "held out")[0].get_y() == 2.5


def test_single_episodes_and_odd_names_give_a_report_that_reads_back(tmp_path):
    table = rows_of("12", [1, 2], **{"$a_$": [2, 2]})
    baselines.save_report(table, tmp_path)
    again = Report(baselines.read_results(tmp_path / "results.csv"))
    assert again.tables == Report(table).tables
    assert again.tables[0].rows[1] == ("2. $a_$", "1.414", "2.000", "1")
    assert pixels(again.figures()["transfer"]).size
    assert baselines.read_results(tmp_path / "transfer.csv").cost_ratio.tolist() == [1, 1, 2, 1]


def test_a_policy_that_lacks_a_setting_has_no_figure_that_includes_it():
    report = Report(worked().query("policy == 'idle' or setting != 'a'"))
    everywhere, held_out, others, apart = report.tables
    assert everywhere.rows[1] == ("rule", "", "", "")
    assert held_out.rows[1][2:] == ("8.000 [8.000, 8.000]", "D")
    assert others.rows[1:] == [("rule", "n/a", "2.000"), ("Cost of idle", "4 W", "20 W")]
    assert "rule does not play a," in " ".join(apart.notes)
    assert pixels(report.figures()["transfer"]).size


def test_the_rows_of_one_setting_are_summarised_as_any_suites_are():
    table = worked()
    assert baselines.summarise(table[table.setting == "b"]).cost_ratio.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("change", "measure", "cause"),
    [
        (lambda table: table[:-1], None, "which rule lacks"),
        (lambda table: table.replace({"cost": {50: 0}}), None, "above 0"),
        (lambda table: pd.concat([table, table]), None, "stands twice"),
        (lambda table: table.replace({"setting": {"a": None}}), None, "with other rows"),
        (lambda table: table, "idle_cost", "one setting at a time"),
    ],
)
def test_rows_that_would_give_a_wrong_ratio_are_refused(change, measure, cause):
    with pytest.raises(InputError, match=cause):
        baselines.summarise(change(worked()), measure=measure)
