"""A heuristic in a file of its own, through every command."""

import json
from pathlib import Path

import numpy as np
import pytest

import baselines
from baselines.reports.results_file import read_results
from femto_gym import InputError, Scenario, Schedule
from femto_gym.support.streams import Purpose, stream
from tests.support import drawn
from train.sweep.plots import sweep_plots

MINE = """
import numpy as np
from femto_gym import Schedule

def kth(network, k=0):
    return Schedule(network, np.argsort(network.service_times, axis=0)[k])
kth.online = True

def dice(network, rng):
    return Schedule(network, rng.integers(network.n_stations, size=network.n_users))

def peeks(network):
    rush = network.best_times[25:].sum() > 8 * network.best_times[:25].sum()
    return Schedule(network, np.full(network.n_users, int(rush)))
peeks.online = True

class Always:
    def __init__(self, station):
        self.station = station
    def predict(self, observation):
        return self.station

def air_time(schedule):
    return schedule.times.sum()
"""
NETWORK = Scenario(n_users=5).sample(0)


@pytest.fixture(autouse=True)
def mine(femto, monkeypatch):
    monkeypatch.setattr("femto_gym.support.importing.USER_FOLDERS", [])
    Path("mine.py").write_text(MINE)


def test_names_arguments_classes_and_a_seeded_rng(femto):
    Path("train.py").write_text(MINE)  # named like one of our packages
    names = ["mine:kth:k=1", "train:kth", "mine.py:dice", "mine:Always:station=2"]
    printed = femto("compare --users 5 --episodes 1 --json --policies", *names)
    choices = [
        np.argsort(NETWORK.service_times, axis=0)[1],
        NETWORK.service_times.argmin(axis=0),
        stream(Purpose.POLICY, 0).integers(6, size=5),
        [2] * 5,
    ]
    expected = [Schedule(NETWORK, each).makespan for each in choices]
    assert [row["makespan"] for row in json.loads(printed)["results"]] == expected
    assert baselines.compare(names, networks=[NETWORK]).makespan.tolist() == expected
    solved = json.loads(femto("solve --json --policy mine:kth:k=1", saved(NETWORK)))
    assert solved["makespan"] == expected[0]
    assert "Wrote" in femto("render --users 5 --policies mine:kth")


def saved(network):
    network.save("network.json")
    return "network.json"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine:kth:j=1", "unexpected keyword argument 'j'"),
        ("mine:kth:k=1,k=2", "stands twice"),
        ("mine:Always", "missing a required argument: 'station'"),
        ("mine:dice:rng=1", "rng comes from"),
        ("mine:nothing", "no attribute 'nothing'"),
        ("mine:np", "not a name, a function"),
    ],
)
def test_a_mistake_in_a_name_gets_one_line(femto, name, cause):
    (line,) = femto("compare --policies", name, status=2).splitlines()
    assert cause in line


def test_two_folders_helpers_of_one_name_are_not_mixed_up(femto):
    for station, folder in enumerate(map(Path, "ab")):
        folder.mkdir()
        (folder / "choice.py").write_text(f"STATION = {station}")
        (folder / "rule.py").write_text(
            "class Rule:\n def predict(self, _):\n  import choice\n  return choice.STATION"
        )
    line = femto("compare --episodes 1 --policies a/rule.py:Rule b/rule.py:Rule", status=2)
    assert "a/choice.py in place of" in line


def test_the_online_mark_is_believed_only_if_it_is_true():
    table = baselines.compare(["mine:kth", "mine:dice"], episodes=1, env="online")
    assert table.hindsight.tolist() == [False, True]
    with pytest.raises(InputError, match="depend on later users"):
        baselines.compare(["mine:peeks"], episodes=1, env="online")


@pytest.mark.slow
def test_a_sweep_finds_the_module_beside_its_file_and_draws_each_measure(femto):
    Path("study").mkdir()
    Path("mine.py").rename("study/mine.py")
    Path("study/grid.toml").write_text(
        'policies = ["sf", "mine:kth"]\nmeasures = ["mine:air_time"]\nepisodes = 3\n'
        'seeds = [0, 1]\n[scenario]\nn_users = [8, 5]\naccess = ["open", "closed"]'
    )
    femto("sweep study/grid.toml --out s --workers 1")
    names = {path.name for path in Path("s/plots").iterdir()}
    assert {"air_time_vs_n_users.png", "gap_vs_n_users.pdf"} < names
    assert all("_vs_n_users" in name for name in names)
    results = read_results("s/results.csv")
    figure = dict(sweep_plots(results, ["n_users", "access"], ["air_time"]))["air_time_vs_n_users"]
    least = [
        np.mean(
            [
                Scenario(n_users=users).sample(np.random.default_rng([seed, k])).best_times.sum()
                for seed in (0, 1)
                for k in range(3)
            ]
        )
        for users in (5, 8)
    ]
    ours, theirs = drawn(figure, "sf")[0], drawn(figure, "mine:kth")[0]
    np.testing.assert_allclose(theirs.get_xydata(), np.column_stack([(5, 8), least]))
    assert theirs.get_linewidth() > 2 * ours.get_linewidth()
    before = set(read_results("s/summary.csv").cell)
    Path("study/mine.py").write_text(MINE + "# changed")
    femto("sweep study/grid.toml --out s --workers 1")
    assert not before & set(read_results("s/summary.csv").cell)


@pytest.mark.slow
def test_the_paper_plots_it(femto):
    femto("paper --out p --runs 2 --workers 1 --policies mine:kth")
    points = read_results("p/points.csv").set_index(["policy", "access", "users", "measure"])
    assert points["mean"]["mine:kth", "open", 30, "makespan"] == pytest.approx(
        points["mean"]["selfish", "open", 30, "makespan"]
    )
