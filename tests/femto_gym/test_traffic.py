"""The traffic env, against a worked example, a plain simulator and queueing theory."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines import lp_bound
from femto_gym import Arrivals, Band, InputError, Network, Scenario, load_layout, load_network
from femto_gym.problems.traffic import load
from femto_gym.problems.traffic.capacity import lp_bounds
from femto_gym.problems.traffic.task import TrafficTask
from tests.plain_traffic import AtRandom, PlainPlay, in_turn, plain_rate, play, strongest
from tests.support import TRAFFIC, WORKED_FILES, WORKED_NETWORK, powered


@pytest.mark.parametrize(
    ("stations", "delays"),
    [([0, 1, 0], [0.176040, 0.298665, 0.233619]), ([0, 0, 0], [0.147727, 0.273451, 0.197727])],
)
def test_the_worked_example(stations, delays):
    options = {"network": WORKED_NETWORK, "arrivals": WORKED_FILES}
    _, rewards, infos = play(gym.make(TRAFFIC, n_stations=2), in_turn(stations), options=options)
    assert rewards[:2] == pytest.approx([-0.05, -0.1])
    assert -rewards.sum() == pytest.approx(sum(delays), abs=2e-6)
    assert [info["user"] for info in infos] == [0, 1, 0, -1]
    throughputs = 4e6 / np.array(delays)
    expected = {
        "mean_delay": np.mean(delays),
        "p95_delay": np.percentile(delays, 95),
        "mean_throughput": throughputs.mean(),
        "p5_throughput": np.percentile(throughputs, 5),
        "dropped": 0,
    }
    assert {name: infos[-1][name] for name in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("stations", "delays"),
    [([0, 1, 0], [0.209866, 0.313939, 0.250533]), ([0, 0, 0], [0.198603, 0.511285, 0.248603])],
)
def test_the_worked_example_with_idle_power(stations, delays):
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=WORKED_FILES, idle_power=0.1)
    infos = play(env, in_turn(stations))[2]
    assert infos[-1]["finished"] == 3
    assert infos[-1]["mean_delay"] == pytest.approx(np.mean(delays), abs=1e-6)
    assert infos[-1]["p95_delay"] == pytest.approx(np.percentile(delays, 95), abs=1e-6)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 10**6),
    rate=st.sampled_from(["attenuated", "shannon", "lte", (0.3, 2)]),
    idle_power=st.sampled_from([0, 0.01, 0.3, 1]),
    drop_s=st.sampled_from([0.3, 8.03, 1e3]),
    warm_up_s=st.sampled_from([0, 5.45]),
    observation=st.sampled_from(["stations", "extended"]),
)
def test_it_plays_and_sees_as_a_plain_simulator_does(
    seed, rate, idle_power, drop_s, warm_up_s, observation
):
    rng = np.random.default_rng(seed)
    network = powered(rng.uniform(-100, -70, rng.integers(1, 5, 2)))
    times = np.sort(rng.uniform(5, 7, 20)).round(1)  # some arrive together
    files = Arrivals(times, rng.integers(network.n_users, size=20), rng.uniform(1e5, 5e6, 20))
    own = {"rate": rate, "idle_power": idle_power, "drop_s": drop_s}
    shown = {"warm_up_s": warm_up_s, "observation": observation}
    env = gym.make(TRAFFIC, network=network, arrivals=files, **own, **shown)
    observations, rewards, infos = play(env, policy := AtRandom(rng))
    plain, stations = PlainPlay(network, files, policy.stations, **own), policy.stations

    measured = times >= warm_up_s
    throughputs = np.where(plain.dropped, 0, files.bits / plain.delays)
    assert -rewards.sum() == pytest.approx(plain.delays.sum())
    assert infos[-1]["mean_delay"] == pytest.approx(plain.delays[measured].mean())
    assert infos[-1]["dropped"] == plain.dropped[measured].mean()
    assert infos[-1]["mean_throughput"] == pytest.approx(throughputs[measured].mean())
    assert all(each in env.observation_space for each in observations)

    steps = {key: np.array([info[key] for info in infos[1:]]) for key in infos[1]}
    assert steps["file_seconds"].tolist() == (-rewards).tolist()
    assert steps["elapsed_s"][:-1] == pytest.approx(np.diff(times))
    assert steps["elapsed_s"].sum() == pytest.approx(max(times + plain.delays) - times[0])
    assert steps["finished"].sum() == 20
    assert steps["finished_delay_s"].sum() == pytest.approx(plain.delays.sum())
    assert steps["busy_s"].sum(axis=0) == pytest.approx(plain.busy_s(network.n_stations))
    if drop_s == 0.3:  # a drop at the very moment of an arrival may round to either side
        return

    def rate_of(user, station, sending):
        return plain_rate(network, user, station, sending, rate, idle_power)

    for state, left in zip(policy.states, plain.bits_left, strict=True):
        used, everyone = [stations[f] for f in left], range(network.n_stations)
        now = {f: rate_of(files.users[f], stations[f], used) for f in left}
        assert state.files.tolist() == [used.count(s) for s in everyone]
        for s in np.flatnonzero(state.allowed):
            woken = {f: rate_of(files.users[f], stations[f], [*used, s]) for f in left}
            harm = sum((1 - woken[f] / now[f]) * used.count(stations[f]) for f in left if now[f])
            rates = [rate_of(state.user, s, sending) for sending in (used, everyone)]
            found = [state.harm[s], state.rate_now[s], state.rate_all_on[s]]
            assert found == pytest.approx([harm, *rates], rel=1e-6, abs=1e-9)
            if all(now.values()):
                work_s = sum(left[f] / now[f] for f in left if stations[f] == s)
                assert state.work_s[s] == pytest.approx(work_s, rel=1e-6, abs=1e-9)


def test_an_idle_power_of_1_is_full_interference():
    full, one = (
        play(gym.make(TRAFFIC, n_files=60, observation="extended", **own), strongest, seed=2)
        for own in ({"interference": "full"}, {"idle_power": 1})
    )
    assert np.array_equal(full[0], one[0])
    assert np.array_equal(full[1], one[1])


def test_the_extended_observation_follows_the_released_one():
    files = Arrivals([0, 0.05], [0, 1], [1e6, 7e6])
    own = {"network": WORKED_NETWORK, "arrivals": files, "idle_power": 0.1}
    plain = play(gym.make(TRAFFIC, **own), strongest)[0].reshape(3, 2, -1)
    env = gym.make(TRAFFIC, observation="extended", **own)
    extended = play(env, strongest)[0].reshape(3, 2, -1)
    assert np.array_equal(extended[..., :21], plain)
    unsquashed = 4 * extended[1, 1] / (4 - abs(extended[1, 1]))
    seen = dict(zip(env.feature_names, unsquashed, strict=True))
    rate_idle = plain_rate(WORKED_NETWORK, 1, 1, [], idle_power=0.1) / 10e6
    expected = {
        "file_size": math.log(7 / 4),
        "rate_idle": math.log(rate_idle),
        "idle_power": 0.1,
        "candidates": math.log(2),
        "backlog": 0,
        # Files of 4e6 bits on average come 20 times a second, and station 1 is home to half.
        "load_all_on": 2 * math.sqrt(4e6 * 20 / 2 / plain_rate(WORKED_NETWORK, 1, 1, [0])),
        "load_alone": 4 * math.sqrt(4e6 * 20 / 2 / plain_rate(WORKED_NETWORK, 1, 1, [])),
        "within_guard": 1,
    }
    assert {name: seen[name] for name in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("below_db", "settings", "admitted"),
    [
        ([0, 19, 21], {}, [0, 1]),  # two are heard, and the third is no candidate
        ([0, 9, 11, *[15] * 7], {}, [0, 1]),  # ten are heard, so the limit is 10 dB
        ([0, 9, 11, *[15] * 7], {"candidate_db": 12}, [0, 1]),  # whatever the mask
        ([0, 9, 11, *[25] * 7], {}, [0, 1, 2]),
        ([6, 0, 1], {"rate": "lte"}, [1, 2]),  # station 0's SINR is under -5 dB when all send
        ([0, 1, 1, 1, 1, 1], {"rate": "lte"}, [0]),  # so is every SINR, but the strongest stays
    ],
)
def test_the_guard_tightens_with_the_stations_heard(below_db, settings, admitted):
    network = powered([[-60.0 - below] for below in below_db])
    files = Arrivals([0], [0], [1e6])
    env = gym.make(TRAFFIC, network=network, arrivals=files, observation="extended", **settings)
    rows = env.reset(seed=0)[0].reshape(len(below_db), -1)
    column = env.unwrapped.feature_names.index("within_guard")
    assert np.flatnonzero(rows[:, column]).tolist() == admitted


@pytest.mark.parametrize("arrival_s", [10, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("first_bits", [1, 1e15])  # the large one is still in service
def test_a_lone_files_delay_does_not_depend_on_when_it_arrives(arrival_s, first_bits):
    network = powered([[-60, -np.inf], [-np.inf, -60]], allowed=np.eye(2, dtype=bool))
    files = Arrivals([0, arrival_s], [0, 1], [first_bits, 1])
    env = gym.make(TRAFFIC, network=network, arrivals=files, drop_s=math.inf, warm_up_s=1)
    last = play(env, strongest)[2][-1]
    assert last["mean_delay"] == pytest.approx(1 / 44e6, rel=1e-8, abs=0)


def test_a_backlog_of_unequal_files_leaves_in_the_order_of_their_sizes():
    bits = np.random.default_rng(0).uniform(1e3, 1e5, 300)
    env = gym.make(TRAFFIC, network=powered([[-60]]), arrivals=Arrivals([0] * 300, [0] * 300, bits))
    delays = [np.minimum(bits, size).sum() / 44e6 for size in bits]
    assert play(env, strongest)[2][-1]["mean_throughput"] == pytest.approx(np.mean(bits / delays))


def test_the_lp_of_a_given_network_is_solved_once(monkeypatch):
    solved = []
    monkeypatch.setattr(load, "lp_bounds", lambda t: solved.append(len(t)) or lp_bounds(t))
    network, other = (Scenario(n_users=7).sample(seed) for seed in (91, 92))
    envs = gym.make_vec(TRAFFIC, 4, network=network)
    for options in (None, None, {"network": other}, {"networks": [other, network] * 2}):
        envs.reset(options=options)
    assert solved == [1, 1]


def test_a_reward_of_ones_own_is_given_the_steps_info():
    given = []

    def reward(info):
        given.append(info)
        return -info["finished_delay_s"]

    own = {"network": WORKED_NETWORK, "arrivals": WORKED_FILES, "reward": reward}
    _, rewards, infos = play(gym.make(TRAFFIC, **own), in_turn([0, 0, 0]))
    assert rewards == pytest.approx([0, 0, -0.618905], abs=2e-6)
    np.testing.assert_equal(given, infos[1:])
    envs = gym.make_vec(TRAFFIC, 2, **own)
    envs.reset()
    assert [envs.step([0, 0])[1][1] for _ in range(4)] == [*rewards, 0]


@pytest.mark.parametrize("answer", [None, math.nan, "1"])
def test_a_reward_that_is_no_number_is_refused(answer):
    env = gym.make(TRAFFIC, reward=lambda info: answer)
    env.reset()
    with pytest.raises(InputError, match="reward must return a finite number"):
        env.step(0)


def test_the_busy_share_is_smoothed_over_three_seconds():
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=Arrivals([0, 2], [0, 0], 44e6))
    env.reset()
    env.step(0)  # busy for a second, then idle for one
    kept = math.exp(-1 / 3)
    assert env.decision_state.busy_share == pytest.approx([(1 - kept) * kept, 0])


def test_full_interference_gives_the_delay_of_processor_sharing_and_littles_law():
    network = powered([[-80, -85, -110], [-110, -110, -88]])
    alone = np.array([4e6 / plain_rate(network, u, s, [0, 1]) for u, s in enumerate([0, 0, 1])])
    per_s, n_envs, n_files = 9.0, 32, 5000
    loads = per_s / 3 * np.array([alone[:2].sum(), alone[:2].sum(), alone[2]])
    own = {"files_per_s": per_s, "n_files": n_files, "interference": "full", "drop_s": math.inf}
    envs = gym.make_vec(TRAFFIC, n_envs, network=network, **own)
    (_, info), found = envs.reset(seed=0), []
    for step in range(n_files):
        if step % 50 == 49:  # Poisson arrivals see the mean over time
            found += [state.files.sum() for state in envs.get_attr("decision_state")]
        info = envs.step(info["user"] // 2)[4]
    assert info["mean_delay"].mean() == pytest.approx((alone / (1 - loads)).mean(), rel=0.02)
    assert np.mean(found) == pytest.approx(per_s * info["mean_delay"].mean(), rel=0.06)


def test_the_load_is_a_share_of_what_the_lp_bound_could_carry():
    network = Scenario(n_users=9, n_stations=3, access="closed").sample(1)
    rates = [[plain_rate(network, u, s, range(3)) for u in range(9)] for s in range(3)]
    bound = lp_bound(Network(np.where(network.allowed, 1e6 / np.array(rates), np.inf)))
    returns = [
        play(gym.make(TRAFFIC, network=network, file_bits=1e6, **amount), strongest, seed=3)[1]
        for amount in ({"load": 0.6}, {"files_per_s": 0.6 * 9 / bound})
    ]
    assert returns[0] == pytest.approx(returns[1], rel=1e-5)


def test_nothing_of_a_later_arrival_is_seen():
    rng, env = np.random.default_rng(0), gym.make(TRAFFIC)
    times, users = np.sort(rng.uniform(0, 2, 60)), rng.integers(50, size=60)
    other = (np.r_[times[:30], times[29] + np.arange(5)], np.r_[users[:30], [7] * 5])
    plays = [
        play(env, strongest, seed=1, options={"arrivals": files})
        for files in (Arrivals(times, users, 4e6), Arrivals(*other, [4e6] * 30 + [1e3] * 5))
    ]
    assert np.array_equal(plays[0][0][:30], plays[1][0][:30])
    assert np.array_equal(plays[0][1][:29], plays[1][1][:29])
    assert not np.array_equal(plays[0][0][30], plays[1][0][30])


def test_the_observation_has_no_unit():
    twice = powered(WORKED_NETWORK.received_dbm + 10 * math.log10(2), Band(20e6))
    seen = [
        play(gym.make(TRAFFIC, network=network, file_bits=bits), strongest, seed=0)[0]
        for network, bits in ((WORKED_NETWORK, 4e6), (twice, 8e6))
    ]
    assert seen[0] == pytest.approx(seen[1], abs=1e-5)


def test_overload_ends_in_drops():
    envs = gym.make_vec(TRAFFIC, 1, network=WORKED_NETWORK, files_per_s=1e6, n_files=20_000)
    envs.reset(seed=0)
    for _ in range(20_000):
        info = envs.step([0])[4]
    assert (info["mean_delay"], info["dropped"], info["mean_throughput"]) == (8, 1, 0)


def test_far_and_barred_links_are_masked_and_give_way_to_the_strongest():
    network = powered([[-60], [-70], [-90], [-90.5]], allowed=[[False], [True], [True], [True]])
    env = gym.make(TRAFFIC, network=network, n_files=1)
    assert env.reset()[1]["action_mask"].tolist() == [False, True, True, False]
    _, reward, _, _, info = env.step(3)
    assert (reward, info["illegal_action"]) == (pytest.approx(-4 / 44), True)
    env.configure(candidate_db=math.inf)
    assert env.reset()[1]["action_mask"].tolist() == [False, True, True, True]


def test_a_batch_plays_given_episodes_of_different_lengths_as_single_envs_do():
    networks = [Scenario().sample(seed) for seed in range(3)]
    files = [Arrivals(np.arange(n) / 30, np.arange(n), 4e6) for n in (4, 9, 6)]
    envs, found = gym.make_vec(TRAFFIC, 3, n_files=20), {}
    envs.reset(seed=0, options={"networks": networks, "arrivals": files})
    for _ in range(9):
        *_, over, _, info = envs.step(envs.action_masks().argmax(axis=1))
        found |= {row: info["mean_delay"][row] for row in np.flatnonzero(over)}
    for row, options in enumerate(zip(networks, files, strict=True)):
        options = dict(zip(("network", "arrivals"), options, strict=True))
        last = play(gym.make(TRAFFIC), lambda s: s.allowed.argmax(), options=options)[2][-1]
        assert found[row] == last["mean_delay"]


def test_it_passes_gymnasiums_checks_and_its_spec_survives_json():
    check_env(gym.make(TRAFFIC, preset="hetnet", n_files=5), skip_render_check=True)
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=WORKED_FILES)
    again = gym.make(EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
    assert (again.arrivals, again.task) == (WORKED_FILES, env.task)


def test_a_live_env_takes_the_task_of_another_with_another_kind_of_traffic():
    env = gym.make(TRAFFIC, files_per_s=3, n_files=9)
    busy = {"duration_s": 2, "warm_up_s": 1, "profile": "day", "idle_power": 0.1, "speed_mps": 3}
    for own in ({"load": 0.5}, busy, {"arrivals": WORKED_FILES}, {}):
        env.task = task = gym.make(TRAFFIC, **own).task
        env.reset()
        assert env.task == task


def test_a_state_cannot_be_changed_and_does_not_change():
    env = gym.make(TRAFFIC, network=WORKED_NETWORK, arrivals=WORKED_FILES)
    env.reset()
    state = env.decision_state
    env.step(0)
    assert (state.files.tolist(), env.decision_state.files.tolist()) == ([0, 0], [1, 0])
    with pytest.raises(ValueError, match="read-only"):
        state.harm[0] = 1


@pytest.mark.parametrize("network", [WORKED_NETWORK, Scenario(n_users=4).sample(0)])
def test_it_is_drawn_with_or_without_a_map(network):
    env = gym.make(TRAFFIC, network=network, arrivals=WORKED_FILES, render_mode="rgb_array")
    env.reset()
    empty = env.render()
    env.step(0)
    assert (env.render() != empty).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"load": 1, "files_per_s": 1}, "not both"),
        ({"load": 0}, "load must be at least"),
        ({"n_files": 1_000_001}, "n_files must be at most 1,000,000"),
        ({"rate": "fast"}, "rate must be one of"),
        ({"rate": (0.5, 0)}, "the ceiling of rate must be at least"),
        ({"idle_power": 1.5}, "idle_power must be at most 1"),
        ({"idle_power": 0.1, "interference": "full"}, "is idle_power=1, not 0.1"),
        ({"observation": "full"}, "observation must be one of stations, extended"),
        ({"reward": "log"}, "reward must be a function"),
        ({"objective": "mean_wait"}, "objective is a setting of"),
        ({"csi_error_db": 1}, "csi_error_db is a setting of"),
        ({"packet_bits": 1e6}, "packet_bits has no effect"),
        ({"arrivals": WORKED_FILES, "load": 1}, "load cannot be set beside given arrivals"),
        ({"arrivals": Arrivals([0], [50], 1)}, "for user 50"),
        ({"arrivals": [0]}, "must be an Arrivals"),
        ({"network": Network([[1]])}, "needs received powers"),
    ],
)
def test_settings_that_cannot_apply_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(TRAFFIC, **arguments)


@pytest.mark.parametrize("preset", ["3gpp", "uma", "umi", "inh", "hetnet"])
def test_a_lone_file_on_any_preset_takes_its_bits_over_its_rate(preset):
    env = gym.make(TRAFFIC, preset=preset, n_files=1)
    env.reset(seed=0)
    state = env.decision_state
    rate = plain_rate(state.network, state.user, strongest(state), [])
    assert env.step(strongest(state))[1] == pytest.approx(-4e6 / rate)


def test_the_home_share_and_the_spill_of_the_worked_example():
    env = gym.make(TRAFFIC, network=WORKED_NETWORK)
    env.reset()
    assert env.decision_state.home_share.tolist() == [1, 1]
    losses = [1 - 12.0887 / 37.9783, 1 - 20.4499 / 44]
    assert env.decision_state.spill == pytest.approx(losses, rel=1e-5)


def test_a_network_with_times_of_its_own_is_played_by_its_powers_with_a_warning():
    own = Network([[1.0]], received_dbm=[[-80]], band=Band(), packet_bits=[1])
    with pytest.warns(UserWarning, match="not Shannon's"):
        env = gym.make(TRAFFIC, network=own, n_files=1)
    assert play(env, strongest)[1] == pytest.approx([-4 / 44])


def test_a_measured_network_and_a_layout_play_from_their_files(tmp_path):
    (survey := tmp_path / "survey.csv").write_text("user,roof,cafe\nann,-80,-90\nbob,-90,-85\n")
    measured = load_network(survey, "power", band=Band(10e6, -174))
    env = gym.make(TRAFFIC, network=measured, arrivals=WORKED_FILES).unwrapped
    infos = play(env, in_turn([0, 1, 0]))[2]
    assert infos[-1]["mean_delay"] == pytest.approx(np.mean([0.176040, 0.298665, 0.233619]), 1e-5)

    (sites := tmp_path / "sites.csv").write_text("site,x,y,tier\nroof,0,0,macro\n")
    (users := tmp_path / "users.csv").write_text("user,x,y\nann,10,0\n")
    alone = Arrivals([0], [0], 4.4e6)
    env = gym.make(TRAFFIC, layout=load_layout(sites, users), arrivals=alone).unwrapped
    assert play(env, strongest, seed=0)[2][-1]["mean_delay"] == pytest.approx(0.1)  # at 44 Mbit/s


@pytest.mark.parametrize("idle_power", [0, 0.2])
def test_kept_losses_give_the_observations_of_losses_worked_out_anew(idle_power):
    """The overload fills more links than have their losses kept, in one episode after another."""
    own = {"n_users": 150, "load": 20, "n_files": 250, "idle_power": idle_power}
    task, rng = TrafficTask.from_arguments(own), np.random.default_rng(0)
    keeping, forgetting = task.simulator(2), task.simulator(2)
    for episodes in (task.draw(rng, 2), task.draw(rng, 2)):
        for simulator in (keeping, forgetting):
            simulator.start(np.arange(2), episodes, rng)
        for _ in range(240):
            forgetting._losses.revisions[:] = 0
            assert np.array_equal(keeping.observe(), forgetting.observe())
            actions = (keeping.masks * (1 + rng.random((2, 6)))).argmax(axis=1)
            for simulator in (keeping, forgetting):
                simulator.step(actions)
        assert keeping.queues.arrays.rows["n_links"].min() > keeping._losses.revisions.shape[1]
