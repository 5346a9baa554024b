from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baselines
from baselines.problems.offline.pictures import picture
from baselines.registry import ALGORITHMS
from baselines.reports.comparison_plots import gap_plot, means_plot
from baselines.reports.style import styles
from baselines.reports.tables import TextTable
from femto_gym import Scenario
from femto_gym.drawing.viewer import pixels
from tests.support import drawn, scipy_optimum
from train.paper.claims import CLAIMS, Claim, Series
from train.paper.experiment import points
from train.paper.figures import figure_of
from train.paper.verdicts import verdicts
from train.reports.results_file import read_results

AWKWARD = r"_a$^$ & 5% |b| \c"


@pytest.mark.slow
def test_paper_plots_the_points_of_its_csv(femto):
    printed = femto("paper --out p --runs 3 --policies exact --workers 1")
    assert all(claim.text in printed for claim in CLAIMS)
    runs, plotted = read_results("p/runs.csv"), read_results("p/points.csv")
    for access in ("open", "closed"):
        for measure in ("makespan", "mean_wait", "fairness"):
            figure = figure_of(plotted, access, measure)
            assert Path(f"p/{access}_{measure}.pdf").read_bytes().startswith(b"%PDF")
            lines = {"sf": ("sf", measure), "exact": ("exact", measure)}
            if measure == "mean_wait":
                lines["selfish, random order"] = ("selfish", "random_order_wait")
            for label, (policy, column) in lines.items():
                values = runs[(runs.access == access) & (runs.policy == policy)].groupby("users")[
                    column
                ]
                means, medians = drawn(figure, label)
                np.testing.assert_allclose(means.get_xydata(), values.mean().reset_index())
                np.testing.assert_allclose(medians.get_ydata(), values.median())
            assert figure.axes[0].get_ylabel().endswith(("s)", "index"))
    first = runs[
        (runs.policy == "LP bound") & (runs.episode == 0) & (runs.users == 30)
    ].makespan.iloc[0]
    assert first == pytest.approx(
        scipy_optimum(Scenario(n_users=30).sample(0).service_times, False)
    )
    assert len(read_results("p/verdicts.csv")) == len(CLAIMS)


def runs_of(**makespans):
    others = dict.fromkeys(("mean_wait", "random_order_wait", "fairness", "seconds"), np.nan)
    return pd.concat(
        pd.DataFrame(
            {
                "episode": range(len(v)),
                "makespan": v,
                "policy": p,
                "access": "open",
                "users": 30,
                **others,
            }
        )
        for p, v in makespans.items()
    )


def test_intervals_of_a_point():
    sample = np.arange(1.0, 11) ** 2
    (point,) = points(runs_of(a=sample)).itertuples()
    assert (point.mean_low, point.mean_high) == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval()
    )
    assert (point.median_low, point.median, point.median_high) == (4, 30.5, 81)  # ranks 2 and 9


def test_verdicts_follow_the_interval():
    base, noise = np.linspace(1, 2, 30), np.resize([-0.01, 0.01], 30)
    runs = runs_of(base=base, less=0.8 * base + noise, same=base + noise, more=1.2 * base + noise)

    def judge(policies, low=0.0, high=1.0):
        pairs = [
            tuple(Series("open", 30, p, "makespan") for p in (name, "base")) for name in policies
        ]
        return verdicts(runs, [Claim("", pairs, low, high)]).iloc[0]

    assert (judge(["less"]).verdict, judge(["less"]).ratio) == ("holds", pytest.approx(0.8))
    expected_width = stats.t.ppf(0.975, 29) * stats.sem(noise) / 1.5
    assert judge(["less"]).high - 0.8 == pytest.approx(expected_width, rel=0.02)
    assert judge(["less"], 0.5, 0.6).verdict == "does not hold"
    assert judge(["less", "same"]).verdict == "cannot tell"
    assert judge(["same", "more"])[["verdict", "deciding"]].tolist() == [
        "does not hold",
        "more / base, 30 users",
    ]


def test_a_claim_is_judged_under_each_reading_that_can_affect_it():
    base, noise = np.linspace(1, 2, 30), np.resize([-0.01, 0.01], 30)
    selfish = {"selfish": base + noise, "selfish-gain": 2 * base + noise}
    runs = pd.concat(
        runs_of(sf=base, greedy=slower * base + noise, **selfish).assign(reading=reading)
        for reading, slower in {"default": 1.2, "variance of 6": 1.5}.items()
    )

    def judge(policy, low, high):
        pair = tuple(Series("open", 30, name, "makespan") for name in ("sf", policy))
        found = verdicts(runs, [Claim("", [pair], low, high)]).iloc[0]
        return found[["verdict", "reading", "readings_held", "readings"]].tolist()

    assert judge("selfish", 0.4, 0.6) == ["holds under a reading", "selfish by gain", 2, 4]
    assert judge("greedy", 0.6, 0.7) == ["holds under a reading", "variance of 6", 1, 2]
    assert judge("greedy", 0.8, 0.9) == ["holds", "default", 1, 2]
    assert judge("greedy", 0.1, 0.2) == ["does not hold", "default", 0, 2]
    assert judge("selfish", 0.1, 0.5)[0] == "cannot tell"


def test_one_run_that_dwarfs_the_rest_decides_nothing():
    runs = runs_of(a=[*range(1, 10), 3000], b=[*range(2, 11), 1000])
    pair = tuple(Series("open", 30, policy, "makespan") for policy in "ab")
    assert verdicts(runs, [Claim("", [pair])]).verdict[0] == "cannot tell"


def test_comparison_plots_show_the_table_and_heavy_tails_do_not_flatten_them():
    table = baselines.compare({"sf": "sf", AWKWARD: "random"}, episodes=12)
    summary = baselines.summarise(table)
    gaps, makespans = gap_plot(table, summary), means_plot(summary, ["makespan"])
    for policy, rows in table.groupby("policy"):
        np.testing.assert_allclose(drawn(gaps, policy)[0].get_offsets()[:, 0], 100 * rows.gap)
        assert drawn(makespans, policy)[0].get_xdata()[0] == pytest.approx(rows.makespan.mean())
    assert drawn(gaps, "sf mean")[0].get_marker() == drawn(makespans, "sf")[0].get_marker() == "s"
    assert gaps.axes[0].get_xscale() == "symlog"
    assert makespans.axes[0].get_xlim()[1] < 2 * summary.makespan[0] < summary.makespan[1]
    assert [text.get_position()[1] for text in makespans.axes[0].texts] == [1]
    pixels(gaps), pixels(makespans)  # the name would not parse as mathematics


def test_side_by_side_charts_share_a_scale_and_end_at_the_makespans():
    network = Scenario().sample(0)
    schedules = {"selfish": baselines.selfish(network), AWKWARD: baselines.exact(network)}
    figure = picture(schedules, baselines.lp_bound(network))
    charts = drawn(figure, "queues")
    ends = [max(path.vertices[:, 0].max() for path in chart.get_paths()) for chart in charts]
    assert ends == pytest.approx([schedule.makespan for schedule in schedules.values()])
    assert charts[0].axes.get_xlim() == charts[1].axes.get_xlim()
    pixels(figure)


def test_a_policy_keeps_its_style_and_no_two_share_a_marker():
    everyone = styles([*ALGORITHMS, "pretrained", "LP bound", "mine", "yours", "theirs"])
    assert len({style["marker"] for style in everyone.values()}) == len(everyone)
    assert all(styles([name])[name] == everyone[name] for name in (*ALGORITHMS, "mine"))


def test_users_text_stays_text_in_markdown_and_latex():
    table = TextTable(["Policy"], [[AWKWARD]])
    assert r"| \_a\$^\$ \& 5% \|b\| \\c |" in table.markdown()
    escaped = r"\_a\$\textasciicircum{}\$ \& 5\% \textbar{}b\textbar{} \textbackslash{}c \\"
    assert escaped in table.latex()
