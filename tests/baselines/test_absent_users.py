import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
import baselines
from baselines.catalogue import draw_episode
from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy
from femto_gym import Band, Network, Scenario, Schedule
from femto_gym.problems.mobile.task import MobileTask
from tests.support import (
    COMINGS_AND_GOINGS,
    MOBILE,
    brute_force,
    drawn,
    in_turn,
    named_frame,
    paths_of,
    play_plainly,
    play_trace,
    presences,
    visiting_trace,
)


def heard(**powers_dbm):
    dbm = np.transpose(list(powers_dbm.values())).astype(float)
    radio = {"band": Band(), "packet_bits": [8000] * len(powers_dbm), "received_dbm": dbm}
    return Network(Band().service_times(dbm, 8000), user_names=list(powers_dbm), **radio)


def plain_a3(margin_db, n_frames):
    """For `play_plainly`. It keeps the frames in which each link has been ahead without a break."""
    runs = {}

    def choose(number, frame, user, old):
        dbm, name = frame.received_dbm[:, user], frame.user_name(user)
        if old < 0:
            return dbm.argmax()
        ahead = [s for s in range(len(dbm)) if dbm[s] > dbm[old] + margin_db]
        held = {s: runs.get((name, number - 1), {}).get(s, 0) + 1 for s in ahead}
        ready = [s for s in ahead if held[s] >= n_frames]
        runs[name, number] = {} if ready else held
        return max(ready, key=dbm.__getitem__, default=old)

    return choose


def test_measures_count_only_those_present():
    stations = in_turn([[0, 1, 0], [0, 1], [0], [1, 0]])
    played = {"env": "mobile", "traces": [visiting_trace()], "handover_s": 10, "frame_s": 0.25}
    (row,) = baselines.compare([lambda n: Schedule(n, stations())], **played).itertuples()
    assert (row.makespan, row.lower_bound) == pytest.approx((29 / 4, (4 + 2 + 1 + 2) / 4))
    assert (row.handovers, row.ping_pongs) == (3, 1)
    assert row.handovers_per_minute == pytest.approx(3 / (8 * 0.25 / 60))
    totals = [(1 / 12 + 1 / 2) / 2 + 1, 1 / 11 + 1 / 12, 1, 1 / 2 + 1 / 2]
    assert row.total_rate == pytest.approx(np.mean(totals))


def test_time_out_of_sync_is_a_share_of_all_users_time():
    good, bad = [-60, -90], [-90, -60]
    trace = [None, heard(a=bad), heard(a=good, b=good, c=good)]
    stay = [lambda network: Schedule(network, [0] * network.n_users)]
    assert baselines.compare(stay, env="mobile", traces=[trace]).out_of_sync[0] == pytest.approx(
        1 / 4
    )


def test_a3s_timers_follow_their_users_and_end_when_they_leave():
    home, away = [-60, -70], [-70, -60]
    trace = [heard(a=home, b=home), heard(a=home, b=away), heard(b=away, a=away)]
    trace += [None, heard(a=home), heard(c=away, a=away)]
    policy = baselines.A3(time_to_trigger_s=1)
    env = gym.make(MOBILE, trace=trace)
    planned = baselines.make_policy(policy, env)
    infos = play_trace(env, lambda seen, _: planned.predict(seen)[0])[2]
    stations = [info["frame_assignment"].tolist() for info in infos if "frame_assignment" in info]
    assert stations == [[0, 0], [1, 0], [0], [1, 0]]


@settings(max_examples=25)
@given(presences(), st.integers(1, 3), st.integers(0, 99))
def test_a3_and_the_bound_agree_with_plain_versions(present, n_frames, seed):
    scenario = Scenario(n_users=present.shape[1], n_stations=3)
    trace = scenario.trace(seed, paths=paths_of(present, seed))
    makespans, *counts = play_plainly(trace, plain_a3(2, n_frames), 0.003, 0.25)
    a3 = f"a3:margin_db=2,time_to_trigger_s={(n_frames - 1) / 4}"
    (row,) = baselines.compare([a3], env="mobile", traces=[trace], frame_s=0.25).itertuples()
    assert row.makespan == pytest.approx(np.mean(makespans))
    assert [row.handovers, row.ping_pongs] == counts
    optima = [brute_force(frame.service_times) for frame in trace[1:] if frame]
    assert row.lower_bound == pytest.approx(np.mean(optima))


class Fastest:
    """A model that reads nothing but its observation."""

    def predict(self, observation, feature_names):
        rows = np.reshape(observation, (-1, len(feature_names)))
        return rows[:, feature_names.index("closeness")].argmax()


def test_every_policy_scores_in_a_comparison_as_in_the_env():
    trace = Scenario(n_users=4).trace(0, paths=paths_of(COMINGS_AND_GOINGS))
    made = {"env": "mobile", "traces": [trace], "handover_s": 1e-4}
    rules = ["selfish", "a3", "sf", "exact", "lookahead", "greedy", "range-expansion"]
    models = {
        "agent": agents.load("pretrained-mobile"),
        "mobile": baselines.wrapped(Fastest(), env="mobile"),
        "still": baselines.wrapped(Fastest(), env="offline"),
    }
    table = baselines.compare({name: name for name in rules} | models, **made).set_index("policy")
    env = gym.make(MOBILE, trace=trace, handover_s=1e-4)
    for name in (*rules, "agent"):
        policy = models.get(name) or baselines.make_policy(name, env)
        last = play_trace(env, lambda seen, _, policy=policy: policy.predict(seen)[0])[2][-1]
        row = table.loc[name]
        assert (last["makespan"], last["handovers"]) == pytest.approx((row.makespan, row.handovers))
    assert table.makespan["mobile"] == table.makespan["still"] == table.makespan["selfish"]
    assert table.handovers["selfish"] > 0


def test_the_film_has_trails_and_rings_for_those_present_and_keeps_the_clock():
    def frame(**users):
        places = {"station_positions": [(0, 0), (9, 0)], "user_names": list(users)}
        times = named_frame(**{name: [x, 9 - x] for name, x in users.items()}).service_times
        return Network(times, user_positions=[(x, 1) for x in users.values()], **places)

    trace = [None, frame(a=1, b=2), None, frame(a=3, c=4), frame(b=6, a=4), frame(d=8, a=7, b=5)]
    task = MobileTask.from_arguments({"trace": trace, "frame_s": 0.5})
    episode = draw_episode(task, CompareOptions())
    rollout = episode.play("selfish", as_policy("selfish", "selfish", task, CompareOptions()))
    figure = episode._film({"selfish": rollout}).picture()
    trails = [trail[:, 0].tolist() for trail in drawn(figure, "trails")[0].get_segments()]
    assert sorted(trails) == [[3, 4, 7], [6, 5], [8]]
    assert drawn(figure, "handovers")[0].get_offsets().tolist() == [[7, 1]]
    assert figure.get_suptitle() == "Frame 5 of 5, at 2.5 s"
    assert "1 handover\n" in figure.axes[0].get_title()
