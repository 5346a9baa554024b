"""A suite of several settings, from the tuning of its rules to a user's place in it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.reports.report import Report
from baselines.suites.catalogue import SUITES
from baselines.suites.setting import SuiteSetting
from baselines.suites.transfer_suite import TransferSuite
from baselines.suites.tuned_rules import TunedRules
from baselines.tuning.tuner import Tuner
from benchmarks import suites
from benchmarks.suite_tuning import Tuning
from femto_gym import InputError
from femto_gym.support.streams import suite_stream

NAME = "traffic-small-v1"
ONCE, EACH = "range-expansion (tuned once)", "range-expansion (tuned for each)"
PARTS = (
    SuiteSetting("small", "Three stations", {"n_stations": 3}, 3),
    SuiteSetting("moving", "Users who move", {"n_stations": 2, "speed_mps": 3}, 2),
    SuiteSetting("idle", "Idle power", {"n_stations": 5, "idle_power": 0.1}, 3, held_out=True),
)
MINE = """
import os

def nearest(state):
    with open("calls.log", "a") as log:
        log.write("x")
    if len(state.allowed) == 5 and not os.path.exists("mended"):
        raise RuntimeError("too many stations")
    return state.received_dbm.argmax()
"""


def small_suite(folder):
    return TransferSuite(
        NAME,
        versus="strongest",
        settings={"n_users": 6, "n_files": 20},
        parts=PARTS,
        tuned=("range-expansion",),
        variants=("strongest", "pretrained-traffic"),
        left_out={"pretrained-traffic": ("moving",)},
        folder=folder,
    )


@pytest.fixture(scope="module")
def stored_suite(tmp_path_factory):
    suite = small_suite(tmp_path_factory.mktemp("stored"))
    names = {
        part.name: f"range-expansion:bias_db={bias}"
        for part, bias in zip(PARTS, (9, -30, 0), strict=True)
    }
    tuned = TunedRules({"range-expansion": "range-expansion:bias_db=9"}, {"range-expansion": names})
    tuned.write(suite.tuned_path)
    suites.regenerate(suite, ["strongest"], suite.folder)
    suites.regenerate(suite, suite.policies[1:], suite.folder)
    return suite


@pytest.fixture
def suite(stored_suite, monkeypatch):
    monkeypatch.setitem(SUITES, NAME, stored_suite)
    return stored_suite


def test_the_settings_take_turns_and_each_plays_its_own_episodes(suite):
    table = baselines.bench(NAME).query("policy == 'strongest'")
    assert table.setting.tolist() == ["small", "moving", "idle"] * 2 + ["small", "idle"]
    assert (table.held_out == (table.setting == "idle")).all()
    assert (table.gap.isna() == (table.setting == "moving")).all()
    episode = suite.tasks[2].draw_whole(suite_stream(5), 1)
    alone = baselines.compare(
        ["strongest"],
        networks=[episode.networks.network(0)],
        env="traffic",
        arrivals=episode.arrivals(0),
        idle_power=0.1,
    )
    assert table.mean_delay.iloc[5] == pytest.approx(alone.mean_delay[0], 1e-5)


def test_a_stored_policy_has_no_rows_in_a_setting_that_it_is_left_out_of(suite):
    table = baselines.bench(NAME).query("policy == 'pretrained-traffic'")
    assert table.setting.value_counts().to_dict() == {"small": 3, "idle": 3}


def test_a_rule_that_is_tuned_for_each_setting_plays_each_ones_arguments(suite):
    table = baselines.bench(NAME, ["range-expansion:bias_db=9", EACH])
    delays = table.pivot(index=["setting", "episode"], columns="policy", values="mean_delay")
    assert delays[ONCE].equals(delays["range-expansion:bias_db=9"])
    assert delays[EACH]["small"].equals(delays[ONCE]["small"])
    assert delays[EACH]["idle"].equals(delays["strongest"]["idle"])
    assert not delays[EACH]["idle"].equals(delays[ONCE]["idle"])
    assert delays[EACH].equals(delays[f"{EACH} (yours)"])
    assert set(table.policy[table.tuned_for_setting]) == {EACH, f"{EACH} (yours)"}


def test_the_policy_that_the_ratios_are_to_has_a_ratio_of_exactly_1(suite):
    summary = baselines.summarise(baselines.bench(NAME)).set_index("policy")
    assert (summary.filter(like="ratio").loc["strongest"] == 1).all()
    assert summary.worst_setting["strongest"] == ""


def test_a_stopped_bench_goes_on_and_its_file_gives_the_same_tables(femto, suite, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    command = f"bench {NAME} --policies mine:nearest --out out --workers 1"
    assert f"failed on episode 2 of {NAME}, in the setting idle" in femto(command, status=1)
    (tmp_path / "mended").touch()
    printed = femto(command)
    assert (tmp_path / "calls.log").stat().st_size == 8 * 20 + 1
    assert "3 settings, 1 of them held out" in printed
    table = baselines.read_results("out/results.csv")
    assert Report(table).table_files()["table.md"] == (tmp_path / "out/table.md").read_text("utf-8")
    summary = baselines.summarise(table).set_index("policy")
    assert summary.geometric_mean_ratio["mine:nearest"] == summary.over_versus["strongest"] == 1
    written = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    assert "scenario" not in written["settings"]
    assert len(written["by_setting"]) == 5 * 3
    assert (tmp_path / "out/transfer.pdf").exists()


@pytest.mark.slow
def test_workers_give_the_same_rows(femto, suite):
    rows = [
        pd.DataFrame(json.loads(femto(f"bench {NAME} --policies alpha --json {option}"))["results"])
        for option in ("--workers 1", "--workers 2")
    ]
    pd.testing.assert_frame_equal(*(each.drop(columns="seconds") for each in rows))


def test_the_leaderboard_lists_the_settings_and_the_arguments(suite, monkeypatch):
    monkeypatch.setattr(suites, "SUITES", {NAME: suite})
    page = suites.page()
    assert "| idle | Idle power | 3 | yes |" in page
    assert r"| range-expansion:bias\_db=9 |" in page
    assert f"| {EACH} |" in page


def test_tuning_once_sees_no_held_out_setting_and_a_second_run_does_only_the_rest(
    tmp_path, monkeypatch
):
    suite, seen = small_suite(tmp_path), []

    def spy(rule, settings, ranges, **effort):
        seen.append((rule, [tasks[0].source.n_stations for tasks in settings]))
        return Tuner(rule, settings, ranges, **effort)

    monkeypatch.setattr("benchmarks.suite_tuning.Tuner", spy)
    with pytest.raises(InputError, match=r"not yet tuned .* benchmarks\.suite_tuning"):
        suites.regenerate(suite, [], tmp_path)
    Tuning(replace(suite, parts=PARTS[::2]), trials=4).run([])
    Tuning(suite, trials=4).run([])
    once = TunedRules.read(suite.tuned_path).name("range-expansion")
    assert seen == [("range-expansion", [3]), (once, [3]), (once, [5]), (once, [2])]
    assert suite.name_behind(EACH, 1).startswith("range-expansion:bias_db=")


def test_a_third_of_the_transfer_suite_is_held_out_and_every_setting_has_a_warm_up():
    suite = SUITES["traffic-transfer-v1"]
    assert np.mean([part.held_out for part in suite.parts]) == pytest.approx(1 / 3)
    assert len({part.name for part in suite.parts}) == len(suite.parts)
    assert all(task.warm_up_s > 0 for task in suite.tasks)
