import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baselines
from baselines.registry import ALGORITHMS, ONLINE_NAMES
from femto_gym import InputError, Network, Scenario, Schedule
from tests.support import ENV_IDS, brute_force, play

SMALL = Scenario(n_users=6, n_stations=3, access="closed")
ONLINE = "FemtoAssocOnline-v0"


def follow(policy):
    return lambda observation, _: policy.predict(observation)[0]


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("env_id", [ENV_IDS[0], ENV_IDS[2]])
def test_a_policy_steps_the_env_to_its_functions_schedule(name, env_id):
    env, rng = gym.make(env_id, n_users=15, access="closed"), np.random.default_rng(0)
    policy = baselines.make_policy(name, env)
    options = (
        {"rng": rng} if "random" in name else {"order": "longest"} if name == "potential" else {}
    )
    for seed in (0, 1, 1):
        infos = play(env, follow(policy), seed=seed)[2]
        expected = ALGORITHMS[name](env.unwrapped.network, **options)
        assert infos[-1]["assignment"].tolist() == expected.assignment.tolist()


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_policy_steps_a_vector_env(mode):
    envs = gym.make_vec(ENV_IDS[0], 3, mode, scenario=SMALL)
    policy, (observations, _) = baselines.make_policy("exact", envs), envs.reset(seed=0)
    for _ in range(13):
        observations, _, _, _, info = envs.step(policy.predict(observations)[0])
    optima = [brute_force(network.service_times) for network in envs.get_attr("network")]
    np.testing.assert_allclose(info["makespan"], optima)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_online_policies_use_no_later_user_and_planners_are_refused(name):
    env = gym.make(ONLINE)
    if name not in ONLINE_NAMES:
        with pytest.raises(InputError, match="no online policy"):
            baselines.make_policy(name, env)
        return
    first, second = (
        Scenario(n_users=20, packet_bits=[8e3] * 12 + [b] * 8).sample(0) for b in (1, 1e7)
    )
    plans = [
        play(env, follow(baselines.make_policy(name, env)), options={"network": network})[2][-1]
        for network in (first, second)
    ]
    assert plans[0]["assignment"][:12].tolist() == plans[1]["assignment"][:12].tolist()


class AlwaysMacro:
    def predict(self, observation, action_masks=None):
        assert action_masks[0]
        return np.array(0), None


def test_every_kind_of_policy_meets_the_same_networks_and_gaps_are_to_brute_force():
    met = []

    def spy(network):
        met.append(network)
        return baselines.selfish(network)

    table = baselines.compare(["selfish", spy, AlwaysMacro(), "exact"], SMALL, episodes=8, seed=3)
    assert met == [SMALL.sample(np.random.default_rng([3, episode])) for episode in range(8)]
    assert met[0] == SMALL.sample(3)
    makespans = table.pivot(index="episode", columns="policy", values="makespan")
    assert makespans.selfish.tolist() == makespans.spy.tolist()
    np.testing.assert_allclose(makespans.AlwaysMacro, [n.service_times[0].sum() for n in met])
    optima = np.array([brute_force(network.service_times) for network in met])
    np.testing.assert_allclose(table.gap, table.makespan / optima[table.episode] - 1, atol=1e-9)
    assert table.proven.all()


def test_a_random_policy_does_not_depend_on_its_company():
    alone = baselines.compare(["randomized"], episodes=5)
    joined = baselines.compare({"r": "random", "x": "randomized"}, episodes=5)
    assert alone.makespan.tolist() == joined.makespan[joined.policy == "x"].tolist()


def test_given_networks_arguments_and_repeated_labels():
    network = Network([[100, 100], [1, 1]])
    policies = ["greedy", "greedy", "greedy:gamma=2,keep_macro=false"]
    table = baselines.compare(policies, networks=[network])
    assert table.policy.tolist() == ["greedy", "greedy (2)", policies[2]]
    assert table.gap.tolist() == [49, 49, 0]


def test_under_channel_error_planners_get_the_noisy_network_and_the_true_score():
    seen = []
    table = baselines.compare(
        {"exact": "exact", "spy": lambda network: seen.append(network) or baselines.exact(network)},
        SMALL,
        episodes=20,
        csi_error_db=4,
    )
    true = [SMALL.sample(np.random.default_rng([0, episode])) for episode in range(20)]
    planned = [Schedule(t, baselines.exact(s).assignment) for t, s in zip(true, seen, strict=True)]
    gaps = [s.makespan / brute_force(s.network.service_times) - 1 for s in planned]
    np.testing.assert_allclose(table.gap, np.repeat(gaps, 2), atol=1e-9)
    assert max(gaps) > 0.1


def test_online_planners_are_marked_as_hindsight():
    policies = ["potential", AlwaysMacro(), "sf", baselines.selfish, "earliest:order=longest"]
    table = baselines.compare(policies, SMALL, episodes=1, env=ONLINE)
    assert table.hindsight.tolist() == [False, False, True, True, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"policies": ["gredy"]}, "did you mean 'greedy'"),
        ({"policies": ["greedy:gama=2"]}, "did you mean 'gamma'"),
        ({"policies": ["rounding:rho=0.5"]}, "rho must be at least 1"),
        ({"policies": []}, "policies is empty"),
        ({"policies": [3]}, "not a name, a function"),
        ({"policies": [lambda network: [0]]}, "returned list, not a Schedule"),
        ({"episodes": 0}, "episodes"),
        ({"seed": -1}, "seed"),
        ({"scenario": SMALL, "networks": [SMALL.sample(0)]}, "not both"),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        baselines.compare(**{"policies": ["sf"], "episodes": 1} | arguments)


def test_the_summary_against_scipy():
    rng = np.random.default_rng(0)
    base = rng.uniform(0, 1, 40)
    gaps = {
        "sf": base,
        "a": base - rng.uniform(0, 0.1, 40),
        "b": base + rng.normal(0, 0.1, 40),
        "c": base,
    }
    fixed = {"mean_wait": 1, "fairness": 1, "seconds": 1, "proven": True, "hindsight": False}
    table = pd.concat(
        pd.DataFrame(
            {"policy": name, "episode": range(40), "gap": gap, "makespan": 1 + gap, **fixed}
        )
        for name, gap in gaps.items()
    )
    summary = baselines.summarise(table).set_index("policy")
    low, high = stats.ttest_1samp(1 + base, 0).confidence_interval()
    assert summary.makespan_ci.sf == pytest.approx((high - low) / 2)
    assert summary.gap_median.a == np.median(gaps["a"])
    assert summary.verdict.tolist() == ["", "better", "cannot tell", "cannot tell"]
    assert summary.p_value.a == pytest.approx(3 * stats.wilcoxon(gaps["a"], base).pvalue)
    low, high = stats.ttest_rel(gaps["b"], base).confidence_interval()
    assert summary.gap_difference_ci.b == pytest.approx((high - low) / 2)
