"""A value that any release pickled opens, and then works as a new one does."""

import copy
import dataclasses
import gzip
import io
import pickle
import sys

import gymnasium
import numpy as np
import pytest

import baselines
import femto_gym
from femto_gym import Arrivals, Band, Layout, Network, Scenario, Schedule
from femto_gym.support.pickles import keep_names_loadable
from tests.femto_gym.pickled_values import BUILDERS, TIMES, used
from tests.support import SAMPLES

RELEASES = ("c6a4b96", "a42aeb5", "ccbf549")
PICKLES = {
    release: pickle.loads(gzip.decompress((SAMPLES / f"pickles/{release}.pickle.gz").read_bytes()))
    for release in RELEASES
}


def stored(*words):
    """Parametrize a test by the samples that have any of these words in their names."""
    cases = [
        (release, name)
        for release in RELEASES
        for name in PICKLES[release]
        if any(word in name for word in words)
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


def old_and_new(release, name):
    return pickle.loads(PICKLES[release][name]), BUILDERS[name]()


def assert_same_state(opened, new):
    """Both hold the same attributes and no stale cache, down to their arrays' types and flags."""
    assert type(opened) is type(new)
    state, expected = vars(opened), new.__getstate__()
    assert state.keys() == expected.keys()
    for name, value in state.items():
        if isinstance(value, np.ndarray):
            np.testing.assert_array_equal(value, expected[name], strict=True)
            assert value.flags.c_contiguous
            assert not value.flags.writeable
        elif dataclasses.is_dataclass(value):
            assert_same_state(value, expected[name])
        else:
            assert (type(value), value) == (type(expected[name]), expected[name])


def play(env_id, options=None, **settings):
    env = gymnasium.make(env_id, **settings)
    observation, _ = env.reset(seed=5, options=options)
    seen, done = [observation.tolist()], False
    while not done:
        action = int(env.unwrapped.action_masks().argmax())
        observation, reward, terminated, truncated, _ = env.step(action)
        seen.append((observation.tolist(), reward))
        done = terminated or truncated
    return seen


@stored("")
def test_an_old_value_equals_a_new_one(release, name):
    old, new = old_and_new(release, name)
    assert_same_state(old, new)
    assert old == new
    assert hash(old) == hash(new)
    assert repr(old) == repr(new)


@stored("preset", "scenario")
def test_an_old_scenario_draws_saves_and_is_changed_as_a_new_one(release, name):
    old, new = old_and_new(release, name)
    assert old.sample(3) == new.sample(3)
    assert Scenario.from_json(old.to_json()) == new
    assert old.replace(packet_bits=5e4).sample(1) == new.replace(packet_bits=5e4).sample(1)
    assert dataclasses.replace(old) == new
    assert play(femto_gym.OFFLINE, scenario=old) == play(femto_gym.OFFLINE, scenario=new)


@stored("network")
def test_an_old_network_is_saved_and_played_as_a_new_one(release, name, tmp_path):
    old, new = old_and_new(release, name)
    old.save(tmp_path / "network.json")
    assert femto_gym.load_network(tmp_path / "network.json") == new
    assert dataclasses.replace(old) == new
    assert not old.best_times.flags.writeable
    assert play(femto_gym.OFFLINE, network=old) == play(femto_gym.OFFLINE, network=new)


@pytest.mark.parametrize("release", RELEASES)
def test_an_old_exact_schedule_has_both_bounds(release):
    schedule = pickle.loads(PICKLES[release]["exact schedule"])
    # Users 0 and 2 take 1 + 2 s at station 0, and users 1 and 3 take 1 + 2 s at station 1.
    assert (schedule.lower_bound, schedule.upper_bound, schedule.proven) == (3, 3, True)


def test_old_arrivals_are_played_as_new_ones():
    old, new = old_and_new("ccbf549", "arrivals")
    network = BUILDERS["network with powers"]()
    episodes = [
        play("FemtoAssocTraffic-v0", {"arrivals": arrivals}, network=network)
        for arrivals in (old, new)
    ]
    assert episodes[0] == episodes[1]
    assert len(episodes[0]) == 1 + 3


@pytest.mark.parametrize("name", BUILDERS)
def test_a_new_pickle_names_only_public_classes(name):
    named = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found = super().find_class(module, name)
            if module.startswith(("femto_gym", "baselines")):
                named.add(found)
            return found

    value = used(BUILDERS[name]())
    assert_same_state(Recorder(io.BytesIO(pickle.dumps(value))).load(), value)
    exact_schedule = type(baselines.exact(Network(TIMES)))
    assert named <= {Arrivals, Band, Layout, Network, Scenario, Schedule, exact_schedule}


def test_a_deep_copy_is_read_only_too():
    schedule = BUILDERS["schedule"]()
    assert_same_state(copy.deepcopy(schedule), schedule)


def test_an_old_scenario_opens_after_a_private_class_has_gone(monkeypatch):
    module = "femto_gym.generation.deployment.grids"
    monkeypatch.delattr(sys.modules[module], "Office")
    with pytest.raises(AttributeError, match="Office"):
        pickle.loads(PICKLES["ccbf549"]["preset inh"])
    keep_names_loadable({module: ("Office",)})
    old, new = old_and_new("ccbf549", "preset inh")
    assert old.sample(0) == new.sample(0)
