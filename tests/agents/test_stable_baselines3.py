import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv, VecFrameStack, VecMonitor, VecNormalize

import baselines
from agents import BatchedVecEnv, MaskableStationSetPolicy, StationSetPolicy
from femto_gym import InputError, Scenario
from tests.support import ENV_IDS, MOBILE, by_hand_trace, play_trace, simple_bound, worked_example

ID = ENV_IDS[0]


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("observation", ["stations", "full"])
def test_sb3s_checker_gives_no_warning(env_id, observation):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, observation=observation, access="closed"))


@pytest.mark.slow
@pytest.mark.parametrize("start_method", ["spawn", "forkserver"])
def test_masks_and_baselines_reach_through_subprocesses(start_method):
    envs = make_vec_env(
        f"femto_gym:{ID}",
        2,
        seed=0,
        env_kwargs={"access": "closed", "n_users": 8},
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": start_method},
    )
    try:
        envs.reset()
        pairs = zip(envs.get_attr("network"), envs.get_attr("user"), strict=True)
        expected = [network.allowed[:, user] for network, user in pairs]
        np.testing.assert_array_equal(get_action_masks(envs), expected)
        envs.seed(0)
        returns, _ = evaluate_policy(
            baselines.make_policy("sf", envs), envs, 2, return_episode_rewards=True
        )
    finally:
        envs.close()
    played = [Scenario(access="closed", n_users=8).sample(seed) for seed in (0, 1)]
    ratios = [
        baselines.sequential_fixing(n).makespan / simple_bound(n.service_times) for n in played
    ]
    np.testing.assert_allclose(returns, -np.log(ratios), atol=1e-5)


def test_evaluate_policy_takes_a_baseline():
    env = Monitor(gym.make(ID, network=worked_example()))
    mean, spread = evaluate_policy(baselines.make_policy("sf", env), env, 3)
    assert (mean, spread) == pytest.approx((-np.log(1.540613 / 0.828125), 0), abs=1e-5)


def test_maskable_ppo_never_takes_a_masked_action():
    settings = {"access": "closed", "n_users": 10}
    evaluation = MaskableEvalCallback(
        VecMonitor(BatchedVecEnv(1, **settings)), eval_freq=16, verbose=0
    )
    model = MaskablePPO("MlpPolicy", VecMonitor(BatchedVecEnv(4, **settings)), n_steps=16, seed=0)
    model.learn(64, callback=evaluation)
    buffer = model.rollout_buffer
    assert np.take_along_axis(buffer.action_masks, buffer.actions.astype(int), axis=1).all()
    assert not buffer.action_masks.all()
    assert np.isfinite(evaluation.best_mean_reward)


@pytest.mark.parametrize("observation", ["stations", "full"])
def test_the_adapter_ends_episodes_as_dummy_vec_env_does(observation):
    settings = {"network": worked_example(), "observation": observation}
    ours, theirs = BatchedVecEnv(2, **settings), make_vec_env(ID, 2, env_kwargs=settings)
    np.testing.assert_equal(
        ours.reset(), dict(theirs.reset()) if observation == "full" else theirs.reset()
    )
    for actions in np.random.default_rng(0).integers(3, size=(14, 2)):
        (*mine, my_infos), (*expected, infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(mine, expected)
        for my_info, info in zip(my_infos, infos, strict=True):
            info.pop("episode", None)
            np.testing.assert_equal({"TimeLimit.truncated": False} | my_info, info)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "policy"), [(PPO, StationSetPolicy), (MaskablePPO, MaskableStationSetPolicy)]
)
def test_the_set_policy_learns_saves_and_serves_other_sizes(algorithm, policy, tmp_path):
    settings = {"n_steps": 32, "batch_size": 128, "learning_rate": 3e-3, "seed": 100}
    model = algorithm(policy, BatchedVecEnv(16), policy_kwargs={"width": 16}, **settings)
    model.learn(30_000).save(tmp_path / "model")
    loaded, larger = algorithm.load(tmp_path / "model"), Scenario(n_stations=9, n_users=70)
    gaps = baselines.compare({"selfish": "selfish", "set": loaded}, larger, episodes=15)
    medians = gaps.groupby("policy").gap.median()
    assert medians["set"] < medians.selfish


def test_the_set_policy_refuses_what_it_cannot_use(tmp_path):
    with pytest.raises(InputError, match="net_arch does not apply"):
        PPO(StationSetPolicy, BatchedVecEnv(2), policy_kwargs={"net_arch": [512]})
    with pytest.raises(InputError, match="unwrapped"):
        PPO(StationSetPolicy, VecFrameStack(BatchedVecEnv(2), 2))
    with pytest.raises(InputError, match="norm_obs=False"):
        PPO(StationSetPolicy, VecNormalize(BatchedVecEnv(2)), n_steps=32).learn(64)
    model = PPO(StationSetPolicy, VecNormalize(BatchedVecEnv(2), norm_obs=False), n_steps=32)
    model.learn(64).policy.save(tmp_path / "policy")
    assert StationSetPolicy.load(tmp_path / "policy").mlp_extractor.network.width == 48


def test_the_adapter_takes_a_curriculum_and_refuses_the_rest():
    envs = BatchedVecEnv(4, "outage", n_users=20)
    envs.reset()
    envs.set_attr("n_users", 30)
    dones = [False]
    while not any(dones):
        _, _, dones, infos = envs.step(np.zeros(4, dtype=int))
    assert all(info["TimeLimit.truncated"] != ("makespan" in info) for info in infos)
    assert [network.n_users for network in envs.get_attr("network")] == [30] * 4
    with pytest.raises(InputError, match="together"):
        envs.set_attr("n_users", 9, indices=0)
    with pytest.raises(InputError, match="did you mean 'network'"):
        envs.set_options({"netwrok": worked_example()})


def test_a_curriculum_reaches_through_monitors():
    envs = make_vec_env(ID, 2, env_kwargs={"n_users": 5})
    envs.env_method("configure", n_users=8)
    envs.reset()
    assert [network.n_users for network in envs.get_attr("network")] == [8, 8]


@pytest.mark.parametrize("observation", ["stations", "full"])
def test_sb3s_checker_passes_moving_users(observation):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(MOBILE, n_users=3, n_frames=2, observation=observation))


@pytest.mark.parametrize("batched", [False, True])
def test_ppo_bootstraps_where_a_trace_is_truncated(batched):
    settings = {"trace": by_hand_trace()}
    envs = BatchedVecEnv(1, MOBILE, **settings) if batched else gym.make(MOBILE, **settings)
    model = PPO("MlpPolicy", envs, n_steps=6, batch_size=6, learning_rate=0, gamma=0.5, seed=0)
    buffer = model.learn(6).rollout_buffer
    actions = iter(buffer.actions.ravel().astype(int))
    observations, rewards, _ = play_trace(gym.make(MOBILE, **settings), lambda *_: next(actions))
    value = model.policy.predict_values(model.policy.obs_to_tensor(observations[-1])[0]).item()
    assert abs(value) > 1e-3
    assert buffer.rewards[-1, 0] == pytest.approx(rewards[-1] + 0.5 * value, abs=1e-6)
