"""When files arrive and how large they are, against arithmetic and queueing theory."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from femto_gym import Arrivals, InputError
from femto_gym.problems.traffic import load
from femto_gym.problems.traffic.task import TrafficTask
from tests.plain_traffic import play, strongest
from tests.support import TRAFFIC, WORKED_FILES, WORKED_NETWORK, powered

# Users 0 and 1 have station 0 as their strongest, and user 2 has station 1.
TWO_CELLS = powered([[-70, -75, -95], [-95, -95, -70]])


def drawn(count=1, seed=0, network=TWO_CELLS, **own):
    task = TrafficTask.from_arguments({"network": network, **own})
    traffic = task.draw(np.random.default_rng(seed), count)
    return [traffic.arrivals(index) for index in range(count)]


def one_file_a_user(network, rng):
    return Arrivals(np.sort(rng.random(network.n_users)), np.arange(network.n_users), 1e6)


def test_a_duration_holds_a_poisson_number_of_files_for_uniform_users():
    episodes = drawn(2000, files_per_s=10, duration_s=5)
    counts = [len(files) for files in episodes]
    assert np.mean(counts) == pytest.approx(50, rel=0.015)
    assert np.var(counts) == pytest.approx(50, rel=0.12)
    assert max(files.times_s[-1] for files in episodes) < 5
    users = np.concatenate([files.users for files in episodes])
    assert np.bincount(users) / len(users) == pytest.approx([1 / 3] * 3, rel=0.02)


def test_every_episode_has_a_file_to_measure():
    episodes = drawn(100, files_per_s=1, duration_s=3, warm_up_s=2.5)
    assert min(files.times_s[-1] for files in episodes) >= 2.5


def test_counts_follow_a_profile():
    (files,) = drawn(files_per_s=1000, duration_s=80, profile=[1, 0, 2.5, 0.5])
    counts = np.histogram(files.times_s, 4, (0, 80))[0]
    assert counts == pytest.approx([20_000, 0, 50_000, 10_000], rel=0.04)


def test_a_day_is_a_cosine_from_its_night_to_its_peak_at_a_random_phase():
    phases = []
    for files in drawn(4, files_per_s=1000, duration_s=100, profile="day"):
        wave = np.exp(2j * np.pi * files.times_s / 100).sum() / 100_000
        assert len(files) / 100_000 == pytest.approx((1 + 0.15) / 2, rel=0.02)
        assert 2 * abs(wave) == pytest.approx((1 - 0.15) / 2, rel=0.04)
        phases.append(np.angle(wave))
    assert np.ptp(phases) > 1


def test_the_users_of_a_station_share_a_surge_of_mean_1_that_forgets_its_past():
    (files,) = drawn(files_per_s=600, duration_s=1500, surges=0.5, surge_s=1)
    rates = [np.histogram(files.times_s[files.users == u], 3000, (0, 1500))[0] for u in range(3)]
    logs = np.log(np.array(rates) / 100)
    assert np.mean(rates, axis=1) == pytest.approx([100] * 3, rel=0.06)
    together = np.cov(logs)
    # A mean over half of surge_s keeps 85% of the variance.
    assert together[0, 1] == pytest.approx(0.85 * 0.5**2, rel=0.12)
    assert abs(together[0, 2]) < 0.02
    later = [np.cov(logs[0, :-lag], logs[1, lag:])[0, 1] for lag in (2, 12)]
    assert later == pytest.approx([0.5**2 / math.e, 0], abs=0.02)


def test_surges_need_no_duration():
    assert [len(files) for files in drawn(3, surges=1, n_files=77)] == [77] * 3


def test_sizes_are_log_normal_about_file_bits_and_change_no_arrival():
    (plain,), (spread,) = (drawn(n_files=100_000, file_spread=sigma) for sigma in (0, 0.8))
    assert spread.bits.mean() == pytest.approx(4e6, rel=0.01)
    assert np.log(spread.bits).std() == pytest.approx(0.8, rel=0.01)
    assert np.array_equal(plain.times_s, spread.times_s)


@pytest.mark.parametrize("file_spread", [0, 0.5, 1])
def test_one_stations_mean_delay_does_not_depend_on_the_spread_of_sizes(file_spread):
    own = {"files_per_s": 5.5, "duration_s": 20_000, "warm_up_s": 20, "drop_s": math.inf}
    task = TrafficTask(source=powered([[-60]]), file_spread=file_spread, **own)
    queues = task.queues(2)
    queues.start(np.arange(2), task.draw(np.random.default_rng(0), 2), from_zero=True)
    queues.serve_until(math.inf)
    alone_s = 4e6 / 44e6
    delay = queues.measures(np.arange(2))["mean_delay"].mean()
    assert delay == pytest.approx(alone_s / (1 - 5.5 * alone_s), rel=0.03)


def test_load_leaves_out_the_users_who_have_no_rate_beside_the_other_stations():
    # User 1 gets -6 dB from each of five stations. User 0 has one alone, at the ceiling.
    network = powered(np.column_stack([[-60, -150, -150, -150, -150], [-70] * 5]))
    own = {"network": network, "rate": "lte"}
    by_load, by_rate = drawn(load=0.5, **own), drawn(files_per_s=0.5 * 2 * 34.5e6 / 4e6, **own)
    assert by_load[0].times_s == pytest.approx(by_rate[0].times_s)
    with pytest.raises(InputError, match="load has no meaning"):
        drawn(network=powered([[-70]] * 5), rate="lte")


def test_nothing_of_a_later_surge_or_size_is_seen():
    own = {"surges": 1, "surge_s": 1, "profile": "day", "file_spread": 1, "duration_s": 30}
    shown = {"network": TWO_CELLS, "observation": "extended", "idle_power": 0.1}
    (files,) = drawn(seed=5, **own)
    whole = play(gym.make(TRAFFIC, **own, **shown), strongest, seed=5)[0]
    start = Arrivals(files.times_s[:20], files.users[:20], files.bits[:20])
    assert len(files) > 30
    assert np.array_equal(
        whole[:20], play(gym.make(TRAFFIC, arrivals=start, **shown), strongest)[0][:20]
    )


@pytest.mark.parametrize("function", [one_file_a_user, f"{__file__}:one_file_a_user"])
def test_a_function_makes_each_episodes_files_after_an_automatic_reset_too(function):
    envs, times_s = gym.make_vec(TRAFFIC, 2, network=TWO_CELLS, arrivals=function), set()
    envs.reset(seed=0)
    for _ in range(3):
        times_s |= {state.time_s for state in envs.get_attr("decision_state")}
        ends = [envs.step([0, 0])[2].all() for _ in range(4)]
        assert ends == [False, False, True, False]
    assert len(times_s) == 6


def test_a_duration_cuts_given_arrivals_short():
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=WORKED_FILES, duration_s=0.1)
    assert len(play(env, strongest)[1]) == 2


def test_the_settings_survive_json_and_unused_ones_are_not_stored():
    own = {"duration_s": 3, "profile": np.array([1, 2]), "surges": 0.5, "rate": [0.5, 4]}
    task = TrafficTask.from_arguments(own | {"speed_mps": [1, 2], "frame_s": 0.5})
    assert TrafficTask.from_arguments(json.loads(json.dumps(task.json_arguments()))) == task
    env = gym.make(TRAFFIC, **own | {"profile": (1, 2)})
    assert gym.make(EnvSpec.from_json(env.spec.to_json())).task == env.task
    released = "scenario load n_files file_bits rate interference candidate_db drop_s"
    assert list(TrafficTask().arguments()) == released.split()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration_s": 5, "n_files": 400}, "give n_files or duration_s, not both"),
        ({"duration_s": 0}, "duration_s must be at least"),
        ({"duration_s": 5, "warm_up_s": 5}, "warm_up_s=5 is past the episode's end"),
        ({"n_files": 9, "warm_up_s": 500}, "warm_up_s=500 is past the episode's end"),
        ({"arrivals": WORKED_FILES, "warm_up_s": 1}, "last file arrives at 0.1 s"),
        ({"duration_s": 5, "profile": [1, -1]}, "a factor of profile must be at least 0"),
        ({"duration_s": 5, "profile": [0]}, "needs a factor above 0"),
        ({"duration_s": 5, "profile": "week"}, 'must be "day" or a list'),
        ({"profile": "day"}, "profile needs duration_s"),
        ({"duration_s": 5, "warm_up_s": 3, "profile": [1, 0]}, "no file arrived after warm_up_s"),
        ({"surge_s": 5}, "surge_s has no effect without surges"),
        ({"surges": 1, "surge_s": 1e-3, "duration_s": 1e3}, "100,000 times surge_s"),
        ({"file_spread": -1}, "file_spread must be at least 0"),
        ({"duration_s": 1e9}, "past the limit of 1,000,000"),
        ({"duration_s": 2e3, "files_per_s": 1e3}, "about 2,000,000 files"),
        ({"arrivals": WORKED_FILES, "surges": 1}, "surges cannot be set beside given arrivals"),
        ({"arrivals": lambda network, rng: [0]}, "must return an Arrivals.*returned list"),
        ({"arrivals": "no_such_module:files"}, "cannot be imported"),
    ],
)
def test_bad_settings_are_refused_by_the_first_reset(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(TRAFFIC, **arguments).reset(seed=0)


def test_a_load_whose_lp_would_take_minutes_is_warned_of(monkeypatch):
    monkeypatch.setattr(load, "_SLOW_LP", 6 * 6 * 50 - 1)
    with pytest.warns(UserWarning, match="6 stations and 50 users; give files_per_s"):
        gym.make(TRAFFIC).reset(seed=0)
