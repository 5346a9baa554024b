import logging
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from hypothesis import given
from hypothesis import strategies as st

import baselines
from femto_gym import InputError, Scenario, load_layout, load_network, load_paths, load_trace
from tests.support import INF, MOBILE

SITES = "site,x,y,tier\nroof,0,0,macro\ncafe,80,20,femto\n"
LONG = "time,user,cell,rsrp"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text(SITES)


def written(*lines):
    Path("t.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "t.csv"


def walks(*rows, header="time,user,x,y", **options):
    layout, paths = load_paths("sites.csv", written(header, *rows), **options)
    return layout, np.array(paths)


def seen_at(**times):
    """Rows of users whose x is the time."""
    return [f"{time},{user},{time},0" for user in times for time in times[user]]


def powers(*rows, header=LONG, **options):
    """(frames, stations, users)."""
    return np.array([f.received_dbm for f in load_trace(written(header, *rows), **options)])


def test_uneven_unsorted_rows_become_straight_lines_between_the_ragged_ends(caplog):
    rows = ["3.5,u10,0,7", "0,u2,0,0", "4,u2,10,4", "0.5,u10,0,1", "1,u2,4,4", "1,u2,4,4", "2,u2,,"]
    with caplog.at_level(logging.INFO, "femto_gym.files"):
        layout, paths = walks(*rows)
    assert layout.user_names == ("u2", "u10")
    assert paths[:, 0].tolist() == [[2, 2], [5, 4], [7, 4], [9, 4]]
    assert paths[:, 1].tolist() == [[0, 1], [0, 3], [0, 5], [0, 7]]
    assert layout.user_positions == ((2, 2), (0, 1))
    assert caplog.messages[1] == (
        "t.csv: 2 users in metres, names from user, time from time taken as seconds, rows 3 s "
        "apart over 4 s, 3 frames of 1 s from 0.5 s to 3.5 s, mean speed "
        f"{(13**0.5 + 10) / 6:.3g} m/s; left out: 1 row with no position"
    )


def test_paths_in_degrees_share_the_sites_projection():
    Path("sites.csv").write_text("lat,lon\n48,11\n")
    _, paths = walks("0,a,48,11", "2,a,48.001,11", header="t,vehicle_id,lat,lon")
    north = 6_371_008.8 * np.radians(0.001)
    np.testing.assert_allclose(paths[:, 0], [[0, 0], [0, north / 2], [0, north]], atol=1e-6)


LATE = seen_at(ann=range(13), bob=range(8, 13), cat=[0, 1, 2, 9, 10, 11, 12])


def test_an_absent_user_has_no_position():
    layout, paths = walks(*LATE)
    assert np.isnan(paths).all(axis=2).T.tolist() == [
        [False] * 13,
        [time < 8 for time in range(13)],
        [2 < time < 9 for time in range(13)],
    ]
    assert (np.nanmax(paths[..., 0], axis=1) == np.nanmin(paths[..., 0], axis=1)).all()
    assert layout.user_positions == ((0, 0), (8, 0), (0, 0))


def test_time_goes_on_while_nobody_is_there():
    _, paths = walks(*seen_at(a=[0, 1], b=[9, 10]))
    assert np.isnan(paths).all(axis=(1, 2)).tolist() == [1 < time < 9 for time in range(11)]
    trace = load_trace(written(LONG, "0,a,m,-70", "1,a,m,-71", "9,b,m,-79", "10,b,m,-80"))
    assert [frame and frame.user_names for frame in trace] == [("a",)] * 2 + [None] * 7 + [
        ("b",)
    ] * 2


@given(st.lists(st.sets(st.integers(0, 30), min_size=2), min_size=1, max_size=4))
def test_each_frame_holds_those_who_are_between_two_close_rows(tmp_path_factory, visits):
    visits = [set(range(31)), *visits, {0, 30}]  # so no ragged end is cut
    rows = [f"{t},u{user},m,{-60 - t - user}" for user, own in enumerate(visits) for t in own]
    (path := tmp_path_factory.mktemp("log") / "log.csv").write_text("\n".join([LONG, *rows]))
    trace = load_trace(path, no_link="none")
    assert len(trace) == 31
    for time, frame in enumerate(trace):
        expected = {
            f"u{user}": -60 - max(t for t in own if t <= time) - user
            for user, own in enumerate(visits)
            if any(a <= time <= b <= a + 5 for a in own for b in own)
        }
        assert dict(zip(frame.user_names, frame.received_dbm[0], strict=True)) == expected


def test_the_limits_count_only_those_present(monkeypatch):
    monkeypatch.setattr("femto_gym.files.traces.paths.MAX_POSITIONS", 40)
    monkeypatch.setattr("femto_gym.files.traces.log.MAX_LINKS", 40)
    visits = {f"u{n}": [2 * n, 2 * n + 1] for n in range(20)}
    log = [f"{time},{user},m,-70" for user in visits for time in visits[user]]
    assert walks(*seen_at(**visits))[1].shape == (40, 20, 2)
    assert len(load_trace(written(LONG, *log))) == 40
    with pytest.raises(InputError, match="past the limit"):
        load_trace("t.csv", absent="hold")
    with pytest.raises(InputError, match="past the limit"):
        walks(*seen_at(**visits), frame_s=0.5)


@pytest.mark.parametrize("rule", ["leave", "drop", "trim", "hold"])
def test_a_user_on_no_frame_is_left_out_and_named(rule, said):
    layout, paths = walks(*seen_at(a=range(9), b=[4.2, 4.7]), absent=rule)
    assert (layout.user_names, len(paths)) == (("a",), 9)
    assert said().endswith("1 user on no frame (b)")


@pytest.mark.parametrize("rule", ["drop", "trim"])
def test_a_rule_that_leaves_nothing_is_refused(rule):
    with pytest.raises(InputError, match=f"absent={rule} leaves no trace.*--absent leave"):
        walks(*seen_at(a=range(9), b=range(10, 19)), absent=rule)


def test_time_counts_from_the_earliest_row_even_if_it_has_no_position():
    assert walks("0,,,", *seen_at(a=range(3, 9)), start_s=4)[1][0].tolist() == [[4, 0]]
    assert walks(*seen_at(a=range(3, 9)), "the end,,,", start_s=4)[1][0].tolist() == [[7, 0]]


def test_the_other_rules_keep_the_same_users_in_every_frame():
    layout, paths = walks(*LATE, absent="drop")
    assert (layout.user_names, paths[:, 0, 0].tolist()) == (("ann",), list(range(13)))
    assert walks(*LATE, absent="trim")[1][..., 0].tolist() == [[t] * 3 for t in (9, 10, 11, 12)]
    with pytest.warns(UserWarning, match="hold invents 36% .* 14 of 39 turns.*--absent leave"):
        held = walks(*LATE, absent="hold")[1][..., 0].T.tolist()
    assert held[1:] == [[8] * 9 + [9, 10, 11, 12], [0, 1] + [2] * 7 + [9, 10, 11, 12]]
    assert walks(*LATE, max_gap_s=8)[1][..., 0].tolist() == [[t] * 3 for t in range(8, 13)]


def test_a_stretch_leaves_out_users_of_other_times():
    layout, paths = walks(*LATE, start_s=0.5, n_frames=2, frame_s=0.5)
    assert layout.user_names == ("ann", "cat")
    assert paths[..., 0].tolist() == [[0.5, 0.5], [1, 1], [1.5, 1.5]]


def test_access_lists_and_packets_follow_the_users_who_are_kept():
    Path("sites.csv").write_text("site,x,y,tier,access\nroof,0,0,macro,\ncafe,9,9,femto,bob;cat\n")
    rows = [f"{row},{100 * ord(row.split(',')[1][0])}" for row in LATE]
    layout, _ = walks(*rows, header="time,user,x,y,packet_bits", n_frames=2)
    assert (layout.access_lists, layout.packet_bits) == (((0, 1), (1,)), (9700, 9900))
    with pytest.raises(InputError, match="packet of user a must be the same"):
        walks("0,a,0,0,8", "1,a,5,0,9", header="time,user,x,y,packet_bits")


def test_a_user_outside_the_district_is_absent():
    rows = [f"{time},a,{10 * time},0" for time in range(20)] + seen_at(b=range(20))
    _, paths = walks(*rows, centre=(0, 0), radius_m=95)
    np.testing.assert_equal(paths[:, 0, 0], [*range(0, 100, 10), *[np.nan] * 10])


def test_positions_at_one_time_are_merged_only_on_request():
    rows = ["0,a,0,0", "1,a,2,0", "1,a,6,0"]
    with pytest.raises(InputError, match="row 4: row 3 has another position at the same time"):
        walks(*rows)
    assert [walks(*rows, repeats=way)[1][1, 0, 0] for way in ("mean", "last")] == [4, 6]


def test_a_leap_is_warned_of():
    with pytest.warns(UserWarning, match="user a moves at 500 m/s at 1 s"):
        walks("0,a,0,0", "1,a,2,0", "2,a,502,0")


@pytest.mark.parametrize(
    ("heading", "first", "second", "options"),
    [
        ("time", "1714564800.1", "1714564802.1", {}),
        ("timestamp", "1714564800100", "1714564802100", {"time_unit": "ms"}),
        ("Time (µs)", "0", "2000000", {}),
        ("timeNs", "1714564800100000000", "1714564802100000000", {}),
        ("frame", "10", "60", {"time_unit": 0.04, "user_columns": {"time": "frame"}}),
        ("time", "2024-02-29 23:59:59", "2024-03-01 00:00:01", {}),
        ("time", "2024-10-27T02:59:59.5+02:00", "2024-10-27T02:00:01.5+01:00", {}),
        ("time", "2024-05-01T12:00:00Z", "2024-05-01T08:30:02-0330", {}),
        ("Timestamp", "2024.05.01_12.00.59", "2024.05.01_12.01.01", {}),
        ("time", "01/05/2024 11:59:59 AM", "01/05/2024 12:00:01 PM", {}),
        ("time", "2024/2/29 23:59:59 UTC", "2024/3/1 1:00:01+01", {}),
        ("time", "9:59:59", "10:00:01", {}),
        ("date,time", "2024-05-01,23:59:59", "2024-05-02,00:00:01", {}),
    ],
)
def test_two_seconds_however_they_are_written(heading, first, second, options):
    _, paths = walks(f"{second},a,8,0", f"{first},a,0,0", header=f"{heading},user,x,y", **options)
    assert paths[:, 0, 0].tolist() == [0, 4, 8]


@pytest.mark.parametrize(
    ("heading", "first", "second", "options", "cause"),
    [
        ("time", "1714564800100", "1714564802100", {}, "too large a time; set time_unit"),
        ("time", "0", "2000", {}, "mostly 2,000 s apart.*time_unit"),
        ("time", "0", "2000", {"absent": "hold"}, "mostly 2,000 s apart"),
        ("time", "45413.5", "45413.5001", {}, "too short for 1 frame.*time_unit"),
        ("time", "0", "1e9", {}, "past the limit of 100,000"),
        ("time", "about 0.00", "2.00", {}, "row 2.*'about 0.00' is not a number"),
        ("time", "0", "inf", {}, "too large"),
        ("time", "0", "", {}, "row 3.*the time is empty"),
        ("time", "0", "2", {"n_frames": 3}, "too short for 3 frames"),
        ("time", "0", "2", {"absent": "skip"}, "absent must be one of"),
        ("time", "0", "2", {"time_unit": "weeks"}, "time_unit must be one of"),
        ("time_s", "0", "2", {"time_unit": "ms"}, "the header says s"),
        ("frame", "0", "2", {}, "which column is the time"),
        ("frame", "0", "2", {"user_columns": {"time": "frame"}}, "does not say its unit"),
        ("time", "0", "2", {"user_columns": {"time": "x"}}, "gives x two roles"),
        ("time", "12:00:00", "12:00:02", {"time_unit": "s"}, "does not apply to the clock"),
        ("time", "12:00", "12:02", {}, "hours or minutes"),
        ("time", "23:59:59", "00:00:01", {}, "may pass midnight"),
        ("time", "01/05/2024 23:59:59", "02/05/2024 00:00:01", {}, "date .* is in doubt"),
        ("time", "2024-05-01 12:00:00Z", "2024-05-01 12:00:02", {}, "all or none"),
        ("time", "12:00:00", "noon", {}, "row 3.*neither a number nor a clock time"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*a spreadsheet's dates")
def test_times_in_doubt_are_refused(heading, first, second, options, cause):
    with pytest.raises(InputError, match=cause):
        walks(f"{first},a,0,0", f"{second},a,8,0", header=f"{heading},user,x,y", **options)


def test_a_log_matches_a_search_through_its_rows():
    rng = np.random.default_rng(0)
    rows = [(t, u, 0, -70 - t) for t in range(0, 41, 2) for u in range(3)]  # keeps all present
    for user, station in np.ndindex(3, 3):
        for time in rng.choice(41, 9, replace=False):
            rows.append((time, user, station + 1, rng.choice([-INF, *range(-99, -60, 7)])))
    lines = [f"{t / 4},{u},{s},{'' if v == -INF else v}" for t, u, s, v in rows]
    read = powers(*rng.permutation(lines), frame_s=0.75, max_gap_s=1.25)
    assert read.shape == (14, 4, 3)
    for frame, station, user in np.ndindex(read.shape):
        own = [
            (t, v) for t, u, s, v in rows if (u, s) == (user, station) and 0 <= 3 * frame - t <= 5
        ]
        assert read[frame, station, user] == max(own, default=(0, -INF))[1]


def test_a_wide_log_reads_like_the_long_one_and_like_a_network():
    long = powers("0,a,macro,-60", "0,a,cafe,-70", "1,a,macro,-65", "1,a,cafe,")
    path = written("timestamp,user,macro,cafe", "12:00:00,a,-60,-70", "12:00:01,a,-65,100")
    trace = load_trace(path, "power", no_link=100, packet_bits=80)
    assert [frame.received_dbm.tolist() for frame in trace] == long.tolist()
    assert trace[0] == load_network(
        written("user,macro,cafe", "a,-60,-70"), "power", packet_bits=80
    )


def test_a_wide_logs_columns_may_stand_in_any_order_over_a_row_of_units():
    rows = ["dBm,dBm,,ms", "-60,-70,7,0", "-65,-75,7,1000"]
    assert powers(*rows, header="m,n,device,time_ms")[..., 0].tolist() == [[-60, -70], [-65, -75]]


def test_a_links_rows_in_one_frame_are_averaged_as_powers_on_request():
    rows = ["0,a,m,-70", "0.5,a,m,-80", "1,a,m,-90"]
    assert powers(*rows).ravel().tolist() == [-70, -90]
    assert powers(*rows, repeats="mean").ravel() == pytest.approx([-70, 10 * np.log10(0.55e-8)])
    with pytest.raises(InputError, match="row 5: row 4 has another value at the same time"):
        powers(*rows, "1,a,m,-91")


@pytest.mark.filterwarnings("ignore:.*(serving cells|hold invents)")
def test_a_user_who_hears_nothing_is_absent():
    rows = ["0,a,m,-70", "1,a,,", "2,a,n,-80"]
    assert [frame is None for frame in load_trace(written(LONG, *rows))] == [False, True, False]
    assert powers(*rows, absent="hold")[..., 0].tolist() == [[-70, -INF], [-70, -INF], [-INF, -80]]


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (["user,cell,rsrp", "a,m,-70"], {}, "which column is the time"),
        (
            ["time,cell,u1,u2", "0,m,-70,-80", "1,m,-71,-81"],
            {"quantity": "power"},
            "needs its user",
        ),
        ([LONG, "0,a,m,-70", "0,b,m,-71"], {}, "this is no trace"),
        ([LONG, "0,a,m,70", "1,a,m,71"], {}, "implausible"),
        ([LONG, "0,a,m,-70", "1,a,m,-71"], {"drop_unlinked": True}, "set absent to drop"),
        ([LONG, "0,a,m,-70", "1,a,m,-71"], {"macro_power_dbm": 40}, "does not apply"),
        (["time,user,x,y", "0,a,0,0", "1,a,5,5"], {}, "as paths"),
    ],
)
def test_what_is_no_log_is_refused(lines, options, cause):
    with pytest.raises(InputError, match=cause):
        load_trace(written(*lines), **options)


def test_what_was_read_keeps_its_pace():
    lines = ["0,a,m,-60", "0,a,n,-90", "0.25,a,n,-50", "0.5,a,m,-60"]
    trace = pickle.loads(pickle.dumps(load_trace(written(LONG, *lines), frame_s=0.25)))
    env = gym.make(MOBILE, trace=trace)
    assert gym.make(EnvSpec.from_json(env.spec.to_json())).frame_s == 0.25
    assert gym.make(MOBILE, trace=trace[::2]).frame_s == 0.5
    row = baselines.compare(["a3"], traces=[trace], env="mobile").iloc[0]
    assert row.handovers_per_minute == pytest.approx(1 / (0.5 / 60))
    with pytest.raises(InputError, match=r"frame_s is 1, but .* frame_s=0.25"):
        gym.make(MOBILE, n_users=1, n_stations=2).reset(options={"trace": trace})
    layout, paths = load_paths("sites.csv", written("t,id,x,y", *seen_at(a=[0, 4])), frame_s=2)
    assert gym.make(MOBILE, layout=layout, paths=paths).frame_s == 2
    with pytest.raises(InputError, match="frame_s is 1"):
        gym.make(MOBILE, layout=layout, paths=paths, frame_s=1)


def test_draws_of_the_channel_along_given_paths_are_one_trace():
    layout, paths = load_paths("sites.csv", written("t,id,x,y", *seen_at(a=[0, 2], b=[0, 2])))
    scenario = Scenario.preset("paper", layout=layout)
    table = baselines.compare(["a3"], scenario, episodes=3, env="mobile", paths=paths)
    summary = baselines.summarise(table).iloc[0]
    assert (table.makespan.nunique(), summary.networks, summary.episodes) == (3, 1, 3)


def test_positions_over_time_still_make_a_layout_with_a_warning():
    with pytest.warns(UserWarning, match="load_paths|repeated") as caught:
        layout = load_layout("sites.csv", written("time,user,x,y", *seen_at(a=[0, 2])))
    assert "positions over time" in str(caught[0].message)
    assert layout.user_positions == ((0, 0), (2, 0))


def test_a_visit_within_the_ragged_start_is_played_unless_that_is_cut(said):
    rows = seen_at(a=[0, 1], b=range(3, 13), c=range(13))
    assert np.isfinite(walks(*rows)[1][..., 0]).sum(axis=0).tolist() == [2, 10, 13]
    assert walks(*rows, absent="hold")[0].user_names == ("b", "c")
    assert said().endswith("1 user on no frame (a)")


def test_a_row_at_nan_has_no_position():
    _, paths = walks(*seen_at(a=range(9)), "0,b,NaN,nan", *seen_at(b=[7, 8]))
    np.testing.assert_equal(paths[:, 1, 0], [*[np.nan] * 7, 7, 8])
