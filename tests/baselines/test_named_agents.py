"""Agents' names work in Python as they do on the command line."""

import subprocess
import sys

import gymnasium as gym
import pytest

import agents
import baselines
from femto_gym import InputError
from tests.support import SAMPLE_SUITE, SAMPLES, play


def test_a_name_plays_as_the_agent_that_it_names():
    folder = str(SAMPLES / "run-v1")
    loaded = [agents.load("pretrained"), agents.load("pretrained").with_search(8)]
    by_name = baselines.compare(["pretrained", "pretrained:search=8", folder], episodes=3)
    by_object = baselines.compare([*loaded, agents.load(folder)], episodes=3)
    assert by_name.drop(columns="seconds").equals(by_object.drop(columns="seconds"))


@pytest.mark.usefixtures("sample_suite")
def test_a_name_on_a_suite_ties_with_its_stored_rows():
    gaps = baselines.bench(SAMPLE_SUITE.name, {"named": "pretrained"}).groupby("policy").gap.mean()
    assert gaps["named"] == gaps["pretrained"]


@pytest.mark.parametrize(
    ("env_id", "name", "settings", "measure"),
    [
        ("FemtoAssoc-v0", "pretrained:search=8", {}, "makespan"),
        ("FemtoAssocOnline-v0", "pretrained-online", {}, "makespan"),
        ("FemtoAssocMobile-v0", "pretrained-mobile", {"n_frames": 2}, "makespan"),
        ("FemtoAssocOffsets-v0", "pretrained-offsets", {"n_frames": 3}, "makespan"),
        ("FemtoAssocTraffic-v0", "pretrained-traffic", {"n_files": 30}, "mean_delay"),
    ],
)
def test_a_name_steps_an_env_as_it_plays_in_a_comparison(env_id, name, settings, measure):
    env = gym.make(env_id, **settings)
    policy = baselines.make_policy(name, env)
    truncates = env.unwrapped.task.truncates
    _, _, infos = play(env, lambda seen, _: policy.predict(seen)[0], truncates=truncates, seed=0)
    table = baselines.compare([name], env=env_id, episodes=1, **settings)
    assert infos[-1][measure] == pytest.approx(table[measure][0])


def test_an_agent_that_reads_observations_refuses_changed_ones_and_warns_of_another_mask():
    env = gym.wrappers.NormalizeObservation(gym.make("FemtoAssocTraffic-v0", candidate_db=6))
    with pytest.warns(UserWarning, match="trained with candidate_db=20"):
        policy = baselines.make_policy("pretrained-traffic", env)
    with pytest.raises(InputError, match="needs the env's own observations"):
        policy.predict(env.reset(seed=0)[0])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pretraned", "did you mean 'pretrained'"),
        ("pretrained:width=3", "unknown argument of an agent 'width'"),
        ("runs/none", "neither a run's folder nor a shipped agent"),
        ("pretrained-traffic", "set env to traffic"),
    ],
)
def test_a_name_that_cannot_play_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        baselines.compare([name], episodes=1)


SCRIPT = """
import sys
import baselines

{before}
names = ["pretrained:search=2"]
print(baselines.compare(names, episodes=1).makespan[0])
print(baselines.compare(["pretrained-traffic"], env="traffic", episodes=1, n_files=9).mean_delay[0])
assert "torch" not in sys.modules
import agents.policy
assert agents.policy.OWNER == "the user"
"""


@pytest.mark.slow
@pytest.mark.parametrize("before", ["assert 'agents' not in sys.modules", "import agents.policy"])
def test_names_work_without_torch_beside_the_users_own_agents(before, crowded_folder):
    (crowded_folder / "agents" / "__init__.py").write_text("")
    (crowded_folder / "agents" / "policy.py").write_text("OWNER = 'the user'")
    command = [sys.executable, "-c", SCRIPT.format(before=before)]
    printed = subprocess.run(command, cwd=crowded_folder, check=True, stdout=subprocess.PIPE).stdout
    offline = baselines.compare([agents.load("pretrained").with_search(2)], episodes=1)
    traffic = baselines.compare(
        [agents.load("pretrained-traffic")], env="traffic", episodes=1, n_files=9
    )
    expected = [offline.makespan[0], traffic.mean_delay[0]]
    assert list(map(float, printed.split())) == pytest.approx(expected)
