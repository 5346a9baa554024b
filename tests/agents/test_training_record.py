"""An agent remembers the settings of its training, and says where a task lies outside them."""

import json
import pickle
import shutil
import sys
from dataclasses import dataclass

import gymnasium as gym
import pytest

import agents
import baselines
from agents.station_set.network import StationSetNetwork
from agents.storage import SHIPPED, folder_of, save
from agents.training_record import TrainingRecord
from femto_gym import Arrivals, InputError, Layout, Scenario
from femto_gym.core.registry import problem_named
from femto_gym.problems.traffic.task import TrafficTask
from tests.support import SAMPLES
from train.cli import main

SITES = Layout([(0, 0), (90, 0), (0, 70), (-50, 0), (0, -40), (30, 30)], [True] + [False] * 5)


def task(env, **settings):
    return problem_named(env).from_arguments(settings)


def saved(folder, *tasks):
    network = StationSetNetwork(2, 1, len(tasks[0].feature_names))
    save(agents.Agent.from_training(network, tasks), folder)
    return agents.load(folder)


def earlier_run(folder, shipped, **settings):
    """A run's folder as the releases wrote it that kept the settings in run.json alone."""
    folder = shutil.copytree(folder_of(shipped), folder / "run")
    stored = json.loads((folder / "run.json").read_text())
    assert stored["format_version"] == 1
    stored["settings"] |= {"mix": {}} | settings
    (folder / "run.json").write_text(json.dumps(stored))
    return folder


def test_shipped_agents_bring_their_scale_and_mask():
    assert agents.load("pretrained-offsets").way_of_playing()["max_offset_db"] == 12
    assert agents.load("pretrained-traffic").way_of_playing()["candidate_db"] == 20
    assert len(agents.load("pretrained").way_of_playing()) == 4


@pytest.mark.parametrize(
    ("env", "name"), [("offsets", "max_offset_db"), ("traffic", "candidate_db")]
)
def test_a_run_remembers_its_scale_or_mask(tmp_path, env, name):
    words = ["--env", env, "--users", "4", "--steps", "0", "--set", f"{name}=3"]
    assert main(["train", *words, "--out", str(tmp_path / "new")]) == 0
    (tmp_path / "new" / "run.json").unlink()
    earlier = earlier_run(tmp_path, f"pretrained-{env}", scenario={name: 3, "n_users": 4})
    for agent in map(agents.load, (tmp_path / "new", earlier)):
        assert pickle.loads(pickle.dumps(agent)).way_of_playing()[name] == 3
        assert agent.outside_training(task(env, n_users=4)) == ""
        assert agent.outside_training(task(env)) == "n_users=50"


@pytest.mark.filterwarnings("ignore:.*candidate_db=6 of its training")
def test_an_agent_plays_under_the_observation_of_its_training(tmp_path):
    agent = saved(tmp_path, task("traffic", observation="extended", candidate_db=6))
    way = pickle.loads(pickle.dumps(agent)).way_of_playing()
    assert (way["observation"], way["candidate_db"]) == ("extended", 6)
    env = gym.make("FemtoAssocTraffic-v0", n_files=20, observation="extended", candidate_db=6)
    observation, info = env.reset(seed=0)
    with pytest.raises(InputError, match="a wrapper has changed"):
        agent.predict(observation / 2)
    with pytest.raises(InputError, match='takes observation="extended"'):
        agent.predict(gym.make("FemtoAssocTraffic-v0").reset(seed=0)[0])
    played = {"network": env.unwrapped.network, "arrivals": Arrivals([0] * 9, range(9), [4e6] * 9)}
    observation, info = env.reset(options=played)
    while "mean_delay" not in info:
        observation, *_, info = env.step(agent.predict(observation)[0])
    table = baselines.compare([agent], networks=[played.pop("network")], env="traffic", **played)
    assert table.mean_delay[0] == pytest.approx(info["mean_delay"])


def test_an_agent_that_trained_beside_the_full_observation_reads_the_stations_rows(tmp_path):
    agent = saved(tmp_path, task("offline", observation="full"))
    assert agent.way_of_playing()["observation"] == "stations"


def test_a_mix_of_masks_plays_under_the_given_one_and_names_one_beyond_the_mix(tmp_path):
    new = saved(tmp_path, task("traffic", candidate_db=3), task("traffic", candidate_db=9))
    earlier = earlier_run(tmp_path, "pretrained-traffic", mix={"candidate_db": [3, 9]})
    for agent in (new, agents.load(earlier)):
        assert "candidate_db" not in agent.way_of_playing()
        assert agent.outside_training(task("traffic", candidate_db=9)) == ""
        assert agent.outside_training(task("traffic")) == "candidate_db=20"


@pytest.mark.parametrize("content", [None, "{", '{"format_version": 1, "settings": []}'])
def test_an_agent_without_a_record_says_so(tmp_path, content):
    record = earlier_run(tmp_path, "pretrained-traffic") / "run.json"
    record.unlink()
    if content:
        record.write_text(content)
    with pytest.warns(UserWarning, match="no record of the candidate_db"):
        assert "candidate_db" not in agents.load(record.parent).way_of_playing()


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_agent_is_at_home_in_its_env(name):
    agent = agents.load(name)
    assert agent.outside_training(task(agent.env_id)) == ""


@pytest.mark.parametrize(
    ("name", "env", "settings", "phrase"),
    [
        ("pretrained-traffic", "traffic", {"preset": "hetnet", "load": 0.9, "n_files": 9}, ""),
        ("pretrained-traffic", "traffic", {"preset": "inh"}, "preset=inh"),
        ("pretrained-traffic", "traffic", {"preset": "3gpp", "load": 2}, "preset=3gpp, load=2"),
        ("pretrained-traffic", "traffic", {"interference": "full"}, "interference=full"),
        ("pretrained-traffic", "traffic", {"n_users": 100}, "n_users=100"),
        ("pretrained-traffic", "traffic", {"layout": SITES}, "a given layout"),
        ("pretrained-traffic", "traffic", {"network": Scenario().sample(0)}, "a given network"),
        ("pretrained-traffic", "traffic", {"arrivals": Arrivals([0], [0], [1])}, "given arrivals"),
        ("pretrained", "offline", {"n_users": 60, "access": "closed", "reward": "sparse"}, ""),
        ("pretrained", "offline", {"n_users": 200, "n_stations": 12}, "n_users=200, n_stations=12"),
        ("pretrained", "offline", {"objective": "mean_wait"}, "objective=mean_wait"),
        ("pretrained", "outage", {}, "env=outage"),
        ("pretrained-2", "offline", {"preset": "umi", "indoor_share": 0}, ""),
        ("pretrained-2", "offline", {"preset": "umi"}, "indoor_share=0.8"),
        ("pretrained-mobile", "mobile", {"n_frames": 2, "speed_mps": 20}, "speed_mps=20"),
        (
            "pretrained-mobile",
            "mobile",
            {"trace": Scenario().trace(0, n_frames=1)},
            "a given trace",
        ),
    ],
)
def test_the_settings_outside_the_training_are_named(name, env, settings, phrase):
    assert agents.load(name).outside_training(task(env, **settings)) == phrase


def test_a_setting_that_is_newer_than_the_agent_was_at_its_default():
    @dataclass(frozen=True, kw_only=True)
    class Later(TrafficTask):
        rain_mm: float = 0.0

    agent = agents.load("pretrained-traffic")
    assert agent.outside_training(Later()) == ""
    assert agent.outside_training(Later(rain_mm=0.5)) == "rain_mm=0.5"


def test_an_agent_knows_the_one_network_of_its_training(tmp_path):
    own, other = (task("offline", network=Scenario().sample(seed)) for seed in (0, 1))
    earlier = earlier_run(tmp_path, "pretrained", network=own.json_arguments()["network"])
    for agent in (saved(tmp_path, own), agents.load(earlier)):
        assert agent.outside_training(own) == ""
        assert agent.outside_training(other) == "a given network"
        assert agent.outside_training(task("offline")) == "no given network"


def test_reading_a_record_imports_no_channel(tmp_path, monkeypatch):
    (tmp_path / "own_loss.py").write_text("def loss(distance): return distance")
    monkeypatch.syspath_prepend(tmp_path)
    agent = agents.load(earlier_run(tmp_path, "pretrained", scenario={"channel": "own_loss:loss"}))
    assert agent.outside_training(task("offline")) == f"channel={Scenario().channel}"
    assert "own_loss" not in sys.modules


def test_version_3_opens_and_a_damaged_record_is_refused(tmp_path):
    folder = shutil.copytree(SAMPLES / "agent-v3", tmp_path / "agent")
    agent = agents.load(folder)
    assert agent.way_of_playing()["candidate_db"] == 6
    assert agent.outside_training(task("traffic", load=0.6)) == ""
    assert agent.outside_training(task("traffic")) == "load=0.8"
    stored = json.loads((folder / "agent.json").read_text())
    (folder / "agent.json").write_text(json.dumps(stored | {"trained_on": {"varied": [1]}}))
    with pytest.raises(InputError, match=r"agent\.json: trained_on must hold"):
        agents.load(folder)


def test_a_record_keeps_only_the_ends_of_each_range():
    tasks = [{"load": load, "n": 10 - load, "rate": "lte"} for load in (2, 1, 4, 3)]
    record = TrainingRecord.from_settings([*tasks, {"load": 7, "n": 7, "rate": "shannon"}])
    assert record.tasks == (
        {"load": 1, "n": 6, "rate": "lte"},
        {"load": 4, "n": 9, "rate": "lte"},
        {"load": 7, "n": 7, "rate": "shannon"},
    )
