"""`tune` fits any rule's arguments, on episodes of its own, and never loses to the defaults."""

import functools
import inspect
import pickle
from statistics import fmean, geometric_mean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.catalogue import CATALOGUES, catalogue_of, draw_episode
from baselines.episode import CompareOptions, Episode
from baselines.policies.adapters import as_policy
from baselines.policies.names import split_arguments, with_arguments
from baselines.problems.traffic import rules
from baselines.suites.bench import SuiteOptions
from baselines.tuning.episodes import TuningOptions
from baselines.tuning.search import ArgumentSearch, Dimension
from baselines.tuning.tuner import Tuner
from femto_gym import InputError, Network, Scenario, Schedule
from femto_gym.core.registry import problem_named

SMALL = {"n_users": 8, "n_stations": 3}
TRAFFIC = {"env": "traffic", "n_files": 30, "episodes": 3, **SMALL}
EQUAL_USERS = Network(np.array([[1.0] * 12, [3.0] * 12]))


def first_to_one(network, count=2):
    """On EQUAL_USERS its makespan is max(count, 3 × (12 − count)), which is least at 9."""
    return Schedule(network, (np.arange(network.n_users) >= count).astype(int))


def tune_on_equal_users(rule, **more):
    with pytest.warns(UserWarning, match="the very networks"):
        return baselines.tune(rule, networks=[EQUAL_USERS], episodes=1, **more)


def task_of(env, **arguments):
    return problem_named(env).from_arguments(arguments)


def test_an_own_rule_reaches_its_optimum_beyond_the_guessed_range():
    name = tune_on_equal_users(f"{__name__}:first_to_one")
    assert name == f"{__name__}:first_to_one:count=9"
    assert tune_on_equal_users(first_to_one) == name
    assert baselines.compare([str(name)], networks=[EQUAL_USERS]).makespan[0] == 9


def test_a_range_is_kept_and_its_type_decides_on_whole_numbers():
    assert tune_on_equal_users(first_to_one, ranges={"count": (0, 5)}).arguments == {"count": 5}
    count = tune_on_equal_users(first_to_one, ranges={"count": (8.1, 8.9)}).arguments["count"]
    assert 8.1 <= count <= 8.9


def test_the_defaults_stay_if_nothing_beats_them():
    best = functools.partial(first_to_one, count=9)
    assert tune_on_equal_users(best, ranges={"count": (0, 5)}).arguments == {"count": 9}
    flat = tune_on_equal_users(lambda network, unused=0.123456: first_to_one(network))
    assert flat.arguments == {"unused": 0.123456}


def test_a_local_function_or_class_gives_a_name_that_plays():
    class Split:
        def __init__(self, share: float = 0, label="text", flag=True):
            self.share = share

        def __call__(self, network):
            return first_to_one(network, round(12 * self.share))

    for rule in (Split, lambda network, count: first_to_one(network, count)):
        name = tune_on_equal_users(rule, ranges={} if rule is Split else {"count": (0, 12)})
        table = baselines.compare([name], networks=[EQUAL_USERS])
        assert (table.policy[0], table.makespan[0]) == (name, 9)


def test_a_name_survives_pickling():
    name = pickle.loads(pickle.dumps(tune_on_equal_users(first_to_one)))
    assert (name.rule, name.arguments) == (first_to_one, {"count": 9})


def test_more_is_better_under_proportional_fairness():
    # The sum of ln(rate) is -n ln(n) - (12 - n) ln(3 (12 - n)), which is greatest at n = 9.
    name = tune_on_equal_users(first_to_one, objective="proportional_fair")
    assert name.arguments == {"count": 9}


@pytest.mark.filterwarnings("ignore:the rule is tuned on")
def test_several_settings_are_weighed_by_ratio_and_not_by_size():
    slow = {"fast first": (1, 5), "fast second": (2000, 1000)}
    networks = [Network(np.outer(times, np.ones(12))) for times in slow.values()]
    makespans = {
        count: [max(first * count, second * (12 - count)) for first, second in slow.values()]
        for count in range(13)
    }
    best = min(makespans, key=lambda count: geometric_mean(makespans[count]))
    assert best != min(makespans, key=lambda count: fmean(makespans[count]))
    over = [{"network": network} for network in networks]
    name = baselines.tune(first_to_one, over=over, ranges={"count": (0, 12)}, episodes=1)
    assert name.arguments == {"count": best}


def test_a_failing_trial_is_passed_over_and_a_failing_default_is_not():
    def picky(network, count=2):
        if count > 7:
            raise ValueError("too many")
        return first_to_one(network, count)

    with pytest.warns(UserWarning, match="trials failed.*too many"):
        assert tune_on_equal_users(picky).arguments == {"count": 7}
    with pytest.raises(ValueError, match="too many"):
        tune_on_equal_users(functools.partial(picky, count=8))


def test_an_interrupt_names_the_best_so_far():
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        baselines.tune("range-expansion", progress=stop, **TRAFFIC)
    assert "best of 3 trials so far is range-expansion:bias_db=" in caught.value.__notes__[0]


def test_every_trial_sees_the_same_episodes_and_no_comparison_does():
    seen, calls = {}, []

    def spy(network, weight=1.0):
        seen.setdefault(weight, []).append(network.service_times.tobytes())
        return baselines.selfish(network)

    baselines.tune(spy, episodes=3, trials=5, progress=lambda *call: calls.append(call), **SMALL)
    assert calls == [(done, 5) for done in range(1, 6)]
    assert len(seen) == 5
    (episodes,) = {tuple(each) for each in seen.values()}
    seen.clear()
    baselines.compare([spy], Scenario(**SMALL), episodes=3)
    assert len({*episodes, *seen[1.0]}) == 6


@pytest.mark.filterwarnings("ignore:the rule is tuned on")
def test_a_given_network_is_played_once_unless_each_pass_draws_new_files():
    network = Scenario(**SMALL).sample(0)
    for env, more, count in (("offline", {}, 1), ("traffic", {"n_files": 5}, 100)):
        tuner = Tuner("range-expansion", [[task_of(env, network=network, **more)]], {}, None, 2, 0)
        assert len(tuner.settings[0].episodes) == count


def test_the_tuning_streams_are_apart_from_all_others():
    options = [
        *(CompareOptions(seed) for seed in (0, 1, 5, 2026)),
        *(TuningOptions(seed, setting=index) for seed in (0, 1, 2026) for index in (0, 1)),
        SuiteOptions(),
    ]
    draws = [each.episode_stream(number).random() for each in options for number in range(8)]
    assert len(set(draws)) == len(draws)


@pytest.mark.parametrize(
    ("env", "rule", "more", "tuned"),
    [
        ("offline", "greedy:keep_macro=false", {}, ["keep_macro", "gamma"]),
        ("online", "potential", {}, ["scale"]),
        ("outage", "pricing", {}, ["step"]),
        ("mobile", "a3", {"n_frames": 3}, ["margin_db", "time_to_trigger_s"]),
        ("offsets", "mlb:keep=0.5", {"n_frames": 3}, ["keep", "gain_db"]),
        ("traffic", "least-harm", {"n_files": 30}, ["a", "b", "c"]),
    ],
)
def test_each_env_tunes_to_a_name_that_is_no_worse(env, rule, more, tuned):
    task = task_of(env, **SMALL, **more)
    tuner = Tuner(rule, [[task]], {}, 2, 8, 0)
    name = tuner.run()
    assert list(name.arguments) == tuned
    assert split_arguments(rule)[1].items() <= name.arguments.items()
    episodes = tuner.settings[0].episodes
    played = [
        [
            each.cells(each.play(text, as_policy(text, text, task, each.options)))
            for each in episodes
        ]
        for text in (name, rule)
    ]
    after, before = (fmean(row[episodes[0].measure] for row in rows) for rows in played)
    assert after == pytest.approx(tuner.means[name][0])
    assert after <= before


def test_the_seed_decides_the_result():
    names = [baselines.tune("alpha", trials=6, seed=seed, **TRAFFIC) for seed in (0, 0, 1)]
    assert names[0] == names[1] != names[2]


def test_stated_ranges_hold_the_defaults():
    for catalogue in CATALOGUES.values():
        for name, ranges in catalogue.ranges.items():
            parameters = inspect.signature(catalogue.algorithms[name]).parameters
            assert all(
                low <= parameters[key].default <= high for key, (low, high) in ranges.items()
            )


@pytest.mark.parametrize(
    "more",
    [
        {"n_files": 40, "interference": "full"},
        {"duration_s": 3, "warm_up_s": 0.5, "file_spread": 1, "idle_power": 0.1, "surges": 0.5},
        {"duration_s": 3, "speed_mps": 20, "frame_s": 0.5},
    ],
)
def test_traffic_rules_played_side_by_side_give_the_figures_of_one_by_one(more):
    task = task_of("traffic", **SMALL, **more)
    episodes = [draw_episode(task, TuningOptions(), number) for number in range(3)]
    catalogue = catalogue_of(task)
    names = [
        name for name, rule in catalogue.algorithms.items() if inspect.getmodule(rule) is rules
    ]
    for name in (*names, "least-delay:harm=1,small=2"):
        policy = as_policy(name, name, task, CompareOptions())
        together = catalogue.episode_type.values(episodes, name, policy)
        assert together == pytest.approx(Episode.values(episodes, name, policy), rel=1e-9)


@pytest.mark.parametrize(
    ("rule", "more", "message"),
    [
        ("strongest", {}, "no numeric argument"),
        ("alpha:alpha=2", {}, "stays fixed"),
        ("pretrained-traffic", {}, "is an agent"),
        ("greedy", {}, "policy for the offline env"),
        ("alpah", {}, "alpha"),
        (3, {}, "cannot be tuned"),
        ("alpha", {"ranges": {"beta": (0, 1)}}, "beta"),
        ("alpha", {"ranges": {"alpha": (1, 0)}}, "from low to high"),
        ("alpha", {"ranges": {"alpha": 3}}, "must be a pair"),
        ("alpha", {"ranges": {"alpha": (0, np.inf)}}, "range of alpha"),
        ("alpha", {"ranges": [(0, 1)]}, "must be a dict"),
        ("alpha", {"over": []}, "list of dicts"),
        ("alpha", {"over": {"load": 1}}, "list of dicts"),
        ("alpha", {"trials": 1}, "trials"),
        ("alpha", {"episodes": 0}, "episodes"),
        ("alpha", {"lod": 1}, "load"),
    ],
)
def test_bad_input_is_named(rule, more, message):
    with pytest.raises(InputError, match=message):
        baselines.tune(rule, **TRAFFIC | more)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-4, 4), min_size=1, max_size=3), st.integers(0, 99))
def test_the_search_finds_the_bottom_of_a_bowl_within_its_budget(centre, seed):
    tried = []

    def loss(point):
        tried.append(tuple(point.values()))
        return sum((value - at) ** 2 for value, at in zip(point.values(), centre, strict=True))

    dimensions = [Dimension(f"x{index}", -5, 5) for index in range(len(centre))]
    trials = 40 * len(centre)
    defaults = {each.name: 5.0 for each in dimensions}
    best = ArgumentSearch(loss, dimensions, trials).run(defaults, np.random.default_rng(seed))
    assert len(set(tried)) == len(tried) <= trials
    assert np.abs(tried).max() <= 5
    assert list(best.values()) == pytest.approx(centre, abs=0.3)


@given(st.one_of(st.floats(allow_nan=False), st.integers(), st.booleans(), st.just("word")))
def test_a_name_gives_its_arguments_back_exactly(value):
    assert split_arguments(with_arguments("mine:rule", {"x": value})) == ("mine:rule", {"x": value})
