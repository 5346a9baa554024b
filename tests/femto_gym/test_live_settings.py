"""Settings that change on a live env, and the batch beside Gymnasium's own."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from femto_gym import InputError, Scenario
from femto_gym.envs.single import FemtoAssocEnv
from femto_gym.parallel import parallel_env
from tests.support import ENV_IDS, TRAFFIC, first_allowed, play

ID = ENV_IDS[0]
NEW = {"n_users": 9, "access": "closed", "order": "given", "reward": "linear", "csi_error_db": 2}


@pytest.mark.parametrize("made_with", [{"n_users": 5}, {"scenario": Scenario(n_users=5)}])
def test_new_settings_start_at_the_next_reset_and_play_as_a_new_env(made_with):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(ID, **made_with))
    env.reset(seed=0)
    for name, value in NEW.items():
        env.set_wrapper_attr(name, value)
    assert [env.step(0)[2] for _ in range(5)] == [False] * 4 + [True]
    expected = play(gym.make(ID, **NEW), first_allowed, seed=1)[:2]
    assert data_equivalence(play(env, first_allowed, seed=1)[:2], expected, exact=True)
    remade = gym.make(EnvSpec.from_json(env.unwrapped.spec.to_json()))
    assert data_equivalence(play(remade, first_allowed, seed=1)[:2], expected, exact=True)


def test_a_fixed_network_and_a_scenario_replace_each_other():
    env, network = gym.make(ID, n_users=5), Scenario(n_users=3).sample(7)
    env.network = network
    env.reset(seed=0)
    assert env.network == network
    env.scenario = Scenario(n_users=4)
    env.reset(seed=0)
    assert env.network == Scenario(n_users=4).sample(0)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize(
    ("made_with", "name", "value", "cause"),
    [
        ({}, "n_stations", 7, "n_stations would change the env's spaces"),
        ({"observation": "full"}, "n_users", 7, "n_users would change the env's spaces"),
        ({}, "n_user", 7, "did you mean 'n_users'"),
        ({}, "access", "shut", "access must be one of"),
        ({"network": Scenario().sample(0)}, "n_users", 7, "beside a fixed network"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(mode, made_with, name, value, cause):
    envs = gym.make_vec(ID, 2, mode, **made_with)
    with pytest.raises(InputError, match=cause):
        envs.set_attr(name, value)
    envs.reset(seed=0)
    assert envs.get_attr("network")[0].service_times.shape == (6, 50)


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_takes_new_settings_at_its_autoreset(env_id, mode):
    envs = gym.make_vec(env_id, 6, autoreset_mode=mode, n_users=20)
    envs.reset(seed=0)
    envs.set_attr("n_users", 30)
    ended, actions = np.zeros(6, dtype=bool), np.zeros(6, dtype=int)
    while not ended.any():
        assert {network.n_users for network in envs.get_attr("network")} == {20}
        _, _, terminated, truncated, _ = envs.step(actions)
        ended = terminated | truncated
    assert ended.all()
    assert truncated.any() == ("Outage" in env_id)
    if mode == "NextStep":
        assert not envs.step(actions)[1].any()
    assert {network.n_users for network in envs.get_attr("network")} == {30}
    with pytest.raises(InputError, match="the same in all 6 envs"):
        envs.set_attr("n_users", [1, 2, 3, 4, 5, 6])


def test_the_batch_answers_as_sync_vector_env_does():
    network = Scenario(n_users=4, access="closed").sample(0)
    ours, theirs = (
        gym.make_vec(ID, 2, mode, network=network) for mode in ("vector_entry_point", "sync")
    )
    for envs in (ours, theirs):
        envs.reset(seed=0, options={"network": network})
        envs.step(np.array([0, 0]))
    names = ["action_space", "observation_space", "network", "user", "n_users", "order"]
    for name in (*names, "render_mode", "episodes_started"):
        assert ours.get_attr(name) == theirs.get_attr(name), name
    for name in ("action_masks", "assignment", "user_order"):
        np.testing.assert_array_equal(ours.call(name), theirs.call(name))
    assert ours.get_attr("spec")[0].kwargs == theirs.get_attr("spec")[0].kwargs
    assert ours.autoreset_mode == theirs.autoreset_mode
    remade = gym.make_vec(EnvSpec.from_json(ours.spec.to_json()))
    remade.reset()
    assert remade.get_attr("network") == (network, network)
    with pytest.raises(AttributeError):
        ours.get_attr("nothing")


def test_a_subclass_may_use_the_names_of_settings_for_its_own_ends():
    class Remembering(FemtoAssocEnv):
        def __init__(self):
            self.access = "granted"
            super().__init__(n_users=3)
            self.reward, self.trace, self.order = 0.0, [], [2, 1]

        def step(self, action):
            self.observation, self.reward, *rest = super().step(action)
            self.trace.append(self.reward)
            return self.observation, self.reward, *rest

    env = Remembering()
    env.n_users = 4  # which is still the setting
    observations, rewards, _ = play(env, first_allowed, seed=0)
    assert env.trace == rewards == play(gym.make(ID, n_users=4), first_allowed, seed=0)[1]
    assert env.observation is observations[-1]
    assert (env.access, env.order) == ("granted", [2, 1])
    with pytest.warns(UserWarning, match="n_stations is kept as a plain attribute"):
        env.n_stations = 7


def test_a_wrapper_may_keep_observations_and_rewards():
    env = gym.Wrapper(gym.make(ID))
    for name, value in {"reward": 1.5, "observation": [0], "rewards": [1.5]}.items():
        env.set_wrapper_attr(name, value)
        assert getattr(env, name) == value
    assert (env.unwrapped.reward, env.unwrapped.observation) == ("log", "stations")


def test_a_function_is_a_plain_attribute_where_the_reward_is_a_word():
    env = gym.make(ID).unwrapped
    env.reward = abs
    assert (env.reward, env.task.reward) == (abs, "log")


def test_a_task_may_be_assigned():
    env = gym.make(ID)
    env.task = replace(env.task, source=Scenario(n_users=4))
    env.reset(seed=0)
    assert env.network == Scenario(n_users=4).sample(0)


def test_an_assigned_task_leaves_none_of_the_old_settings():
    env = gym.make(ID, objective="proportional_fair", csi_error_db=3)
    env.task = task = gym.make(ID, objective="proportional_fair", n_users=4).task
    env.reset()
    assert env.task == task
    with pytest.raises(InputError, match="this task would change the env's spaces"):
        env.task = gym.make(ID, n_stations=2).task
    users = parallel_env()
    users.task = parallel_env(access="closed").task
    assert users.access == "closed"
    with pytest.raises(InputError, match="order does not apply"):
        users.task = gym.make(ID).task


def test_a_function_for_the_reward_is_a_setting():
    env = gym.Wrapper(gym.make(TRAFFIC, n_files=3))
    usual = play(env, first_allowed, seed=0)[1]
    env.set_wrapper_attr("reward", lambda info: 7)
    assert play(env, first_allowed, seed=0)[1] == [7, 7, 7]
    env.unwrapped.reward = None
    assert play(env, first_allowed, seed=0)[1] == usual


@pytest.mark.parametrize("env", ["offline", "mobile"])
def test_a_parallel_env_takes_new_settings_or_refuses_them(env):
    new = {"access": "closed", "objective": "mean_wait"}
    users, expected = parallel_env(env=env, n_users=5), parallel_env(env=env, n_users=5, **new)
    users.reset(seed=0)
    for name, value in new.items():
        setattr(users, name, value)
    assert data_equivalence(users.reset(seed=1), expected.reset(seed=1), exact=True)
    actions = dict.fromkeys(users.agents, 0)
    assert data_equivalence(users.step(actions), expected.step(actions), exact=True)
    users.access = "closed"  # the seed's stream goes on
    assert data_equivalence(users.reset(), expected.reset(), exact=True)
    with pytest.raises(InputError, match="n_users would change the env's spaces"):
        users.n_users = 6
    with pytest.raises(InputError, match="order does not apply"):
        users.order = "random"
