import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

from femto_gym import InputError, Network, Scenario, Schedule
from tests.support import (
    ENV_IDS,
    INF,
    any_allowed,
    first_allowed,
    loads_of,
    networks,
    play,
    simple_bound,
    worked_example,
)

ID = "FemtoAssoc-v0"


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("observation", ["stations", "full"])
def test_gymnasiums_checker_gives_no_warning(env_id, observation):
    env = gym.make(env_id, observation=observation, access="closed", csi_error_db=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped)


def test_reset_draws_the_scenarios_network():
    env = gym.make(ID, n_users=20, access="closed", order="random", csi_error_db=3)
    env.reset(seed=5)
    assert env.unwrapped.network == Scenario(n_users=20, access="closed").sample(5)


def test_the_worked_example_played_to_its_optimum():
    optimum = [0, 1, 0, 2, 1, 1]
    env = gym.make(ID, network=worked_example())
    _, rewards, infos = play(env, lambda _, info: optimum[info["user"]])
    assert [info["user"] for info in infos] == [3, 2, 5, 1, 4, 0, -1]
    assert infos[-1]["assignment"].tolist() == optimum
    last = [infos[-1][key] for key in ("makespan", "mean_wait", "fairness", "lower_bound")]
    assert last == pytest.approx([1.540613e-3, 0.680407e-3, 0.695864, 0.828125e-3], rel=2e-6)
    assert sum(rewards) == pytest.approx(-np.log(1.540613 / 0.828125), rel=1e-5)


@given(networks(), st.sampled_from(["longest", "given", "random"]), st.integers(0, 99))
def test_each_reward_follows_its_definition(network, order, seed):
    times, bound = network.service_times, simple_bound(network.service_times)
    for reward in ("log", "linear", "sparse"):
        env = gym.make(ID, network=network, order=order, reward=reward)
        _, rewards, infos = play(env, any_allowed(seed), seed=seed)
        final, partial, costs = infos[-1]["assignment"], np.full(network.n_users, -1), [0]
        for info in infos[:-1]:
            partial[info["user"]] = final[info["user"]]
            loads = loads_of(times, partial)
            even = (sum(loads) + network.best_times[partial < 0].sum()) / network.n_stations
            costs.append(
                {
                    "log": np.log(max(bound, max(loads), even) / bound),
                    "linear": max(loads) / bound,
                    "sparse": np.log(max(loads) / bound) * (partial >= 0).all(),
                }[reward]
            )
        np.testing.assert_allclose(rewards, -np.diff(costs), atol=1e-9 * max(1, costs[-1]))
        ratio = max(loads_of(times, final)) / bound
        expected = -ratio if reward == "linear" else -np.log(ratio)
        assert sum(rewards) == pytest.approx(expected, abs=1e-9)
        schedule = Schedule(network, final)
        assert infos[-1]["makespan"] == schedule.makespan
        assert infos[-1]["mean_wait"] == pytest.approx(schedule.mean_wait, rel=1e-12)


def test_orders():
    network = Network([[1, 3, 2, 3 + 1e-13]])  # a tie, but for the error of arithmetic

    def users(order, seed=0):
        env = gym.make(ID, network=network, order=order)
        return tuple(info["user"] for info in play(env, first_allowed, seed=seed)[2][:-1])

    assert users("longest") == (1, 3, 2, 0)
    assert users("given") == (0, 1, 2, 3)
    assert len({users("random", seed) for seed in range(200)}) == 24


@pytest.mark.parametrize(
    ("column", "is_macro", "lands_on"),
    [
        ([1, 5, INF, 9], None, 0),
        ([INF, 5, INF, 9], None, 3),
        ([1, 5, INF, 9], [False] * 4, 3),
        ([1, 5, INF, 9], [False, True, False, True], 1),
    ],
)
def test_a_masked_action_falls_back(column, is_macro, lands_on):
    env = gym.make(ID, network=Network(np.array([column]).T, is_macro=is_macro))
    _, info = env.reset()
    assert info["action_mask"].tolist() == np.isfinite(column).tolist()
    assert env.unwrapped.action_masks().tolist() == np.isfinite(column).tolist()
    *_, info = env.step(2)
    assert info["illegal_action"]
    assert info["assignment"].tolist() == [lands_on]
    assert env.action_masks().any()


@pytest.mark.parametrize("action", [-1, 6, 1.0, "0", None, np.array([1, 2])])
def test_an_action_outside_the_space_raises(action):
    env = gym.make(ID).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="action must be a station from 0 to 5"):
        env.step(action)


def test_a_step_before_the_start_or_after_the_end_raises():
    env = gym.make(ID, n_users=2)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    play(env, first_allowed)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"n_user": 5}, "'n_user'; did you mean 'n_users'"),
        ({"order": "shortest"}, "order"),
        ({"order": ""}, "order"),
        ({"reward": "dense"}, "reward"),
        ({"observation": "graph"}, "observation"),
        ({"csi_error_db": -1}, "csi_error_db"),
        ({"scenario": Scenario(), "n_users": 5}, "n_users cannot be set beside scenario"),
        ({"network": Network([[1]]), "access": "open"}, "access cannot be set beside"),
        ({"network": Network([[1]]), "csi_error_db": 2}, "needs received powers"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(settings, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(ID, **settings)


def test_reset_plays_a_given_network_of_any_number_of_users():
    env, network = gym.make(ID), Scenario(n_users=80).sample(1)
    assert len(play(env, first_allowed, options={"network": network})[1]) == 80
    assert env.unwrapped.network == network
    assert len(play(env, first_allowed)[1]) == 50
    with pytest.raises(InputError, match="n_stations=1"):
        env.reset(options={"network": Network([[1]])})
    with pytest.raises(InputError, match="did you mean 'network'"):
        env.reset(options={"netwrk": network})


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_seed_repeats_its_episode_whatever_came_before(env_id):
    used, fresh = (gym.make(env_id, access="closed", csi_error_db=2) for _ in range(2))
    play(used, any_allowed(), seed=1)
    used.reset()
    used.step(0)
    episodes = [play(env, any_allowed(), seed=7) for env in (used, fresh)]
    assert data_equivalence(*map(tuple, episodes[0][:1] + episodes[1][:1]), exact=True)
    assert episodes[0][1] == episodes[1][1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("error_db", [0, 3])
def test_a_copy_goes_on_alone_mid_episode(clone, error_db):
    env = gym.make(ID, n_users=8, order="random", csi_error_db=error_db, render_mode="rgb_array")
    env.reset(seed=0)
    env.step(1)
    env.render()
    twin = clone(env)

    def rest(each):
        return (*(each.step(turn % 6) for turn in range(7)), each.reset(), each.step(2))

    assert data_equivalence(rest(env), rest(twin), exact=True)


@pytest.mark.parametrize(
    "settings", [{"n_users": 9}, {"scenario": Scenario(n_users=9)}, {"network": worked_example()}]
)
def test_the_spec_survives_json(settings):
    env = gym.make(ID, order="given", **settings)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert data_equivalence(env.reset(seed=1), again.reset(seed=1), exact=True)


@pytest.mark.parametrize("observation", ["stations", "full"])
def test_what_was_returned_is_never_overwritten(observation):
    env = gym.make(ID, access="closed", observation=observation)
    first = (*env.reset(seed=0), env.unwrapped.action_masks())
    kept = copy.deepcopy(first)
    play(env, any_allowed())
    assert data_equivalence(first, kept, exact=True)


@pytest.mark.slow
def test_the_module_form_of_the_id_works_and_rendering_costs_nothing_until_asked(crowded_folder):
    code = (
        "import gymnasium as gym, sys\n"
        "env = gym.make('femto_gym:FemtoAssoc-v0', render_mode='rgb_array')\n"
        "env.reset(); env.step(0)\n"
        "assert not {'matplotlib', 'torch', 'baselines'} & set(sys.modules)\n"
        "import baselines; baselines.compare(['sf'], episodes=1)\n"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=crowded_folder, check=True)


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    from numba.core import caching

    from femto_gym.support.jit import kernel

    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    doubled = kernel(lambda x: 2 * x)
    assert doubled(4) == 8
    assert doubled.stats.cache_path is None
