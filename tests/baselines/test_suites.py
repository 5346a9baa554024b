"""The standard suites: their episodes, their stored rows, and a user's rows among them."""

import re
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
import baselines
from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.reports.report import Report
from baselines.reports.results_file import read_results
from baselines.suites.bench import SuiteComparison, SuiteOptions
from baselines.suites.catalogue import SUITES
from baselines.suites.storage import Stored
from femto_gym import InputError, Scenario, Schedule
from femto_gym.support.streams import MAX_SEED, Purpose, episode_stream, stream, suite_stream
from tests.support import ROOT, SAMPLE_SUITE, SAMPLES

NAME = SAMPLE_SUITE.name
every_suite = pytest.mark.parametrize("suite", SUITES.values(), ids=SUITES)
pytestmark = pytest.mark.usefixtures("sample_suite")


def fastest(network):
    return Schedule(network, network.service_times.argmin(axis=0))


def first_allowed(network):
    return Schedule(network, network.allowed.argmax(axis=0))


def cells(table, policy):
    (row,) = (row for row in table.rows if re.sub(r"^\d+\. ", "", row[0]) == policy)
    return dict(zip(table.header, row, strict=True))


@every_suite
def test_a_sample_of_the_stored_rows_and_references_is_played_again(suite):
    stored = Stored.read(suite.path)
    assert list(stored.policies) == suite.policies
    assert len(stored.digests) == len(set(stored.digests)) == suite.episodes
    policies = suite.policies
    unsolved = replace(stored, references={}, policies={})
    comparison = SuiteComparison(suite, unsolved, policies)
    # Long episodes take seconds each.
    for number in (suite.episodes - 1, 0, 7)[: 1 if suite.task.training.n_rounds > 1 else 3]:
        for fresh, old in zip(comparison.rows(number), stored.rows(number), strict=True):
            for name, cell in old.items():
                expected = pytest.approx(cell, 2e-5, 1e-12) if isinstance(cell, float) else cell
                assert fresh[name] == expected, (old["policy"], number, name)


@pytest.mark.slow
def test_an_episode_of_every_setting_of_the_transfer_suite_is_played_again():
    suite = SUITES["traffic-transfer-v1"]
    stored, label = Stored.read(suite.path), f"{suite.tuned[0]} (tuned for each)"
    comparison = SuiteComparison(suite, replace(stored, policies={}), [label])
    delays = [comparison.rows(number)[0]["mean_delay"] for number in range(len(suite.parts))]
    assert delays == pytest.approx(stored.policies[label]["mean_delay"][: len(delays)], 2e-5)


@every_suite
def test_every_stored_optimum_is_proven_and_no_row_beats_its_reference(suite):
    table = baselines.bench(suite.name)
    settings = suite.setting_of_episode
    assert len(table) == sum(
        suite.plays(name, each) for name in suite.policies for each in settings
    )
    assert "proven" not in table or table.proven.all()
    assert table.filter(regex="gap$").min().min() > -1e-7
    assert table.seconds.isna().all()


@pytest.mark.parametrize("name", ["offsets-paper-v1", "traffic-hetnet-v1"])
def test_another_problems_suite_takes_a_policy_and_gives_a_report(name, tmp_path):
    suite = replace(SUITES[name], episodes=2)
    rule = catalogue_of(suite.task).algorithms[suite.versus]
    table = SuiteComparison(suite, Stored.read(suite.path), {"mine": rule}).play()
    baselines.save_report(table, tmp_path)
    assert cells(Report(table).tables[0], suite.versus).popitem()[1] == "0.00 ± 0.00"
    assert (tmp_path / "differences.png").exists()


def test_a_file_of_version_1_opens_whole():
    assert SAMPLE_SUITE.path.parent == SAMPLES / "suite-v1"
    table = baselines.bench(NAME)
    networks = [Scenario(n_users=8, n_stations=3).sample(suite_stream(k)) for k in range(20)]
    selfish, exact = (table[table.policy == name] for name in ("selfish", "exact"))
    assert list(selfish.makespan) == pytest.approx([fastest(n).makespan for n in networks], 1e-5)
    assert list(selfish.lower_bound) == pytest.approx(list(exact.makespan), 1e-5)
    assert table.drop(columns="seconds").notna().all(axis=None)


def test_no_seed_starts_a_suites_stream():
    seeds = (0, 1, 7, 2026, MAX_SEED)
    env, envs = gym.make("FemtoAssoc-v0"), gym.make_vec("FemtoAssoc-v0", 2)
    others = [stream(purpose, seed, k) for purpose in Purpose for seed in seeds for k in range(3)]
    others += [episode_stream(seed, k) for seed in seeds for k in range(3)]
    for seed in (*seeds, 5 << 128):
        for each in (env, envs):
            each.reset(seed=seed)
            others.append(each.np_random)
    assert {type(rng.bit_generator) for rng in others} == {np.random.PCG64}
    assert type(SuiteOptions().episode_stream(0).bit_generator) is not np.random.PCG64

    ours = {draw for k in range(1000) for draw in suite_stream(k).random(100)}
    assert len(ours) == 100_000
    assert not ours & {draw for rng in others for draw in rng.random(100)}


def test_only_the_suites_ask_for_their_stream():
    sources = (
        path for part in ("femto_gym", "agents", "train") for path in (ROOT / part).rglob("*.py")
    )
    asking = r"suite_stream|Philox|SuiteOptions|baselines\.suites"
    found = {path.name for path in sources if re.search(asking, path.read_text("utf-8"))}
    assert found == {"streams.py", "suite_plan.py", "bench.py"}


def test_a_copy_of_a_stored_policy_ties_with_it_and_no_optimum_is_solved(monkeypatch):
    monkeypatch.setattr("baselines.problems.offline.reference.exact", None)
    table = baselines.bench(NAME, [fastest])
    assert list(table.policy[~table.stored]) == ["fastest"] * 20
    assert (table.seconds.isna() == table.stored).all()
    summary = baselines.summarise(table).set_index("policy")
    assert summary.loc["selfish", ["gap_difference", "wins", "losses"]].tolist() == [0, 0, 0]
    assert baselines.summarise(table, measure="fairness").set_index("policy").wins["selfish"] == 0
    assert summary.gap_difference["exact"] == pytest.approx(-summary.gap["fastest"])

    main, last = Report(table).tables
    ahead = (summary.gap < summary.gap["fastest"]).sum()
    assert cells(main, "fastest")["Policy"] == f"{ahead + 1}. fastest"
    assert cells(main, "selfish")["Policy"] == f"{ahead + 1}. selfish"
    assert not any("Time" in heading for heading in main.header)
    assert re.search(r"here: fastest [\d.]+ .?s\. The stored", " ".join(last.notes))
    gaps = 100 * table.gap[table.policy == "fastest"]
    mean, half = map(float, cells(main, "exact")["Δ (%)"].split(" ± "))
    assert (mean, half) == pytest.approx((-gaps.mean(), 2.093 * gaps.sem()), abs=0.006)


def test_a_policy_with_hindsight_has_no_place():
    names = [row[0] for row in Report(baselines.bench("online-paper-v1")).tables[0].rows]
    assert names[:3] == ["exact (hindsight)", "sf (hindsight)", "1. pretrained-online"]


def test_a_note_names_the_means_that_a_few_networks_make():
    table = baselines.bench(NAME)
    table.loc[table.policy == "random", "gap"] = 100.0
    table.loc[(table.policy == "sf") & (table.episode == 3), "gap"] = 100.0
    (note,) = (note for note in Report(table).tables[-1].notes if "worst 5%" in note)
    assert " sf" in note
    assert not re.search(r"random\b", note)


def test_a_label_that_is_taken_never_replaces_a_stored_row():
    class Model:
        def predict(self, observation, action_masks):
            return np.argmax(action_masks)

    stored = baselines.bench(NAME).groupby("policy").gap.mean()
    policies = {"sf": first_allowed, "model": Model, "agent": agents.load("pretrained")}
    gaps = baselines.bench(NAME, policies).groupby("policy").gap.mean()
    assert gaps[stored.index].equals(stored)
    assert gaps["sf (yours)"] == gaps["model"] > gaps["sf"]
    assert gaps["agent"] == gaps["pretrained"]


def test_other_episodes_are_refused_and_other_last_digits_are_not(monkeypatch):
    def nudged(factor):
        def identity(episode):
            times = episode.reference.networks[0].service_times
            return [times * (1 + factor * np.random.default_rng(0).normal(size=times.shape))]

        monkeypatch.setattr(catalogue_of(SAMPLE_SUITE.task).episode_type, "_identity", identity)
        return baselines.bench(NAME, [fastest])

    assert baselines.summarise(nudged(1e-13)).networks.eq(20).all()
    with pytest.raises(InputError, match="draws another episode 0"):
        nudged(1e-3)
    monkeypatch.undo()
    monkeypatch.setattr(SuiteOptions, "episode_stream", CompareOptions.episode_stream)
    with pytest.raises(InputError, match=r"another episode 0 .* drawn with numpy \d"):
        baselines.bench("offline-paper-v1", [fastest])


def test_an_error_names_the_suite_and_carries_whole_episodes():
    def fails_late(network, played=[]):  # noqa: B006
        played.append(1 / (3 - len(played)))
        return fastest(network)

    with pytest.raises(ZeroDivisionError, match=f"episode 3 of {NAME}") as caught:
        baselines.bench(NAME, [fails_late])
    assert set(caught.value.finished.groupby("policy").size()) == {3}


def test_a_report_holds_the_place_and_is_read_back(tmp_path):
    table = baselines.bench(NAME, {"my_rule": fastest}, runs=[first_allowed, fastest])
    baselines.save_report(table, tmp_path)
    latex = (tmp_path / "table.tex").read_text("utf-8")
    assert re.search(rf"\d\. my\\_rule .* Suite: {NAME}", latex, re.DOTALL)
    assert (tmp_path / "differences.pdf").read_bytes().startswith(b"%PDF")
    again = baselines.summarise(read_results(tmp_path / "results.csv"))
    pd.testing.assert_frame_equal(again, baselines.summarise(table), check_dtype=False)


def test_runs_are_one_method_with_the_interquartile_mean_of_all_their_results():
    runs = {"mix": ["selfish", "earliest", "sf"], "one": ["sf"]}
    table = baselines.bench(NAME, runs=runs)
    summary = baselines.summarise(table, "sf").set_index("policy")
    stored = table[table.policy.isin(runs["mix"])].gap
    middle, own = np.sort(stored)[15:45].mean(), np.sort(stored[table.policy == "sf"])[5:15].mean()
    mix = summary.loc["mix"]
    assert (mix.seeds, mix.gap, mix.gap_iqm) == pytest.approx((3, stored.mean(), middle))
    assert mix.gap_iqm_low < middle < mix.gap_iqm_high
    assert mix.gap_iqm_difference == pytest.approx(middle - own)
    assert summary.loc["one"].filter(like="iqm_difference").tolist() == [0, 0, 0]

    main, *_, last = Report(table).tables
    assert not any(heading.startswith(("vs", "Δ")) for heading in main.header)
    assert cells(last, "mix")["Seeds"] == "3"
    assert "one has one seed, so it has no interval over seeds" in " ".join(last.notes)


@pytest.mark.parametrize(
    ("runs", "cause"),
    [
        ([fastest, fastest], "stands twice"),
        ({"a": fastest}, "a list of policies for each"),
        ({"a": []}, "a list of policies for each"),
        ([f"greedy:gamma={k}" for k in range(101)], "limit of 100"),
    ],
)
def test_runs_that_are_no_seeds_of_a_method_are_refused(runs, cause):
    with pytest.raises(InputError, match=cause):
        baselines.bench(NAME, runs=runs)
