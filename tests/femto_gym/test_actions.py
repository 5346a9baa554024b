"""The three kinds of action, by themselves and in the envs of a problem that takes flags."""

from dataclasses import dataclass

import numpy as np
import pytest
from gymnasium import spaces

from femto_gym import InputError
from femto_gym.core.actions import FLAG_PER_STATION, NUMBER_PER_STATION, STATION, action_kind_of
from femto_gym.core.env import ProblemEnv
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.core.training import FeatureRoles
from femto_gym.core.vector_env import ProblemVectorEnv


class Lamps(Simulator):
    """Each station that is switched on costs 1, in an episode without end."""

    finished = property(lambda self: np.zeros(len(self.rewards), bool))
    start = outcomes = values = decision_state = decision_point = last_decision = lambda *_: None

    def __init__(self, n_rows, n_stations):
        self.rewards = np.zeros(n_rows)
        self.on = np.zeros((n_rows, n_stations), bool)

    def step(self, actions):
        assert actions.dtype == bool
        self.on[:] = actions
        self.rewards = -1.0 * self.on.sum(axis=1)

    def observe(self):
        return self.on.astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class LampTask(Task):
    env_id = "Lamps-v0"
    action_kind = FLAG_PER_STATION
    feature_names = ("on",)

    def simulator(self, n_rows):
        return Lamps(n_rows, self.source.n_stations)

    def draw(self, rng, count):
        return None


class LampEnv(ProblemEnv):
    task_type = LampTask


class LampVectorEnv(ProblemVectorEnv):
    task_type = LampTask


@pytest.fixture(autouse=True)
def _known(monkeypatch):
    monkeypatch.setitem(PROBLEMS, LampTask.env_id, LampTask)


@pytest.mark.parametrize("action", [[1, 0, 1], [True, False, True], np.float32([1, 0, 1])])
def test_flags_may_be_ints_bools_or_floats(action):
    env, envs = LampEnv(n_stations=3), LampVectorEnv(2, n_stations=3)
    env.reset()
    envs.reset()
    assert env.action_space == spaces.MultiBinary(3)
    assert env.step(action)[1] == -2
    assert envs.step([action, [0, 0, 1]])[1].tolist() == [-2, -1]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ([1, 0], "must have the shape"),
        (1, "must have the shape"),
        ([1, np.nan, 0], "must not hold NaN"),
        ([1, 0.5, 0], "only 0 and 1, not 0.5"),
        ([1, -1, 0], "only 0 and 1, not -1"),
        ([2, 0, 0], "only 0 and 1, not 2"),
        (["1", "0", "1"], "must be numbers"),
    ],
)
def test_anything_but_a_flag_for_each_station_is_refused(action, cause):
    env, envs = LampEnv(n_stations=3), LampVectorEnv(2, n_stations=3)
    env.reset()
    envs.reset()
    with pytest.raises(InputError, match=cause):
        env.step(action)
    with pytest.raises(InputError, match=cause):
        envs.step([action, action])


@pytest.mark.parametrize(
    ("kind", "likeliest"),
    [(STATION, 1), (NUMBER_PER_STATION, [-0.5, 1, 0.25]), (FLAG_PER_STATION, [0, 1, 1])],
)
def test_scores_are_decoded_into_an_action_of_the_space(kind, likeliest):
    scores, space = np.float32([-0.5, 3, 0.25]), kind.space(3)
    assert kind.decode(scores).tolist() == likeliest
    assert kind.decode(np.stack([scores, scores])).tolist() == [likeliest, likeliest]
    assert space.contains(kind.decode(scores))
    assert space.contains(kind.placeholder(3))
    assert action_kind_of(space) is kind


def test_a_space_of_another_kind_is_not_taken_for_a_box(monkeypatch):
    with pytest.raises(InputError, match="not MultiDiscrete"):
        action_kind_of(spaces.MultiDiscrete([2, 2]))
    monkeypatch.setattr(LampTask, "spaces", lambda _: (spaces.Discrete(2), spaces.Box(0, 1)))
    with pytest.raises(InputError, match="holds a station, but its action_kind is a flag"):
        LampEnv()


def test_a_feature_is_found_by_its_name():
    roles, names = FeatureRoles(mask=None, pooling="busy"), ("on", "files", "busy")
    assert (roles.column("mask", names), roles.column("pooling", names)) == (None, 2)
    with pytest.raises(InputError, match="names 'slowdown' as its slowdown feature"):
        roles.column("slowdown", names)
