"""Logs of requests, as the traffic env's arrivals."""

import dataclasses
import datetime
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femto_gym import Arrivals, Band, InputError, load_arrivals
from femto_gym.core.sources import as_arrivals, as_json
from tests.support import TRAFFIC, powered

pytestmark = pytest.mark.filterwarnings("error")  # a clean file gives no warning

LOG = "time,user,bytes\n2,bob,500\n0.5,ann,1000\n1,cy,0\n2,ann,250\n"
EXPECTED = Arrivals([0.5, 2, 2], [0, 1, 0], [8000, 4000, 2000], ["ann", "bob"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("requests") / "log.csv"

    def read(text, **options):
        path.write_text(text)
        return load_arrivals(path, **options)

    return read


def test_rows_are_sorted_and_those_of_no_bytes_are_said_to_be_left_out(read, said):
    assert read(LOG) == EXPECTED
    assert said().endswith(
        "3 requests of 2 users from 0.5 s to 2 s, users from user, time from time taken as "
        "seconds, size from bytes in bytes, mean size 4,667 bits; left out: 1 row of no bytes"
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LOG.replace(",", ";").replace(".", ","), {}),
        ("# " + LOG.replace(",", " "), {}),
        ("Size of each user download\n" + LOG.replace(",", " "), {}),
        ("Monday\n\n" + LOG + "Total,,1750\n", {}),
        (LOG.replace(",0\n", ",-\n"), {}),
        (LOG.replace("time,user,bytes", "Start time,Client,size\ns,,bytes"), {}),
        (LOG.replace("bytes", "size"), {"size_unit": "bytes"}),
        (LOG.replace("time,user", "t_s,who"), {"columns": {"user": "who"}}),
        (
            LOG.partition("\n")[2],
            {"columns": {"time": 1, "user": 2, "size": 3}, "time_unit": "s", "size_unit": "B"},
        ),
        ("ue,arrival_ms,kbit,rate (kbit/s)\nann,500,8,1\nbob,2000,4,1\nann,2000,2,1\n", {}),
    ],
    ids=range(10),
)
def test_other_ways_to_write_the_log(read, text, options):
    assert read(text, **options) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "bits"),
    [
        ("size_bits", 3),
        ("sizeBytes", 24),
        ("Content-Length (B)", 24),
        ("dl_octets", 24),
        ("Volume [KB]", 24e3),
        ("MegaBytes", 24e6),
        ("size_Mbit", 3e6),
        ("size_kib", 24 * 1024),
        ("GB", 24e9),
        ("k_bytes", 24e3),
        ("Size M Bits", 3e6),
    ],
)
def test_the_heading_gives_the_unit_of_size(read, heading, bits):
    assert read(f"time,user,{heading}\n0,a,3\n").bits.tolist() == [bits]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", ["2024-05-01T23:59:59.75+02:00", "2024-05-01T22:00:01Z"]),
        ("date,time", ["2024-05-01,23:59:59.75", "2024-05-02,00:00:01"]),
        ("timestamp", ["1714564800.1", "1714564801.35"]),
        ("timestamp_ms", ["1714564800100", "1714564801350"]),
        ("elapsed", ["0 days 23:59:59.750000", "1 days 00:00:01"]),
        ("time", ["30/04/2024 23:59:59.75", "01/05/2024 00:00:01"]),
        ("time", ["4/30/2024 11:59:59.75 PM", "5/1/2024 12:00:01 AM"]),
        ("date,time", ["31.12.2023,23:59:59.75", "01.01.2024,00:00:01"]),
        ("time", ['"Wed, 1 May 2024 23:59:59.75 GMT"', '"Thu, 2 May 2024 00:00:01 GMT"']),
        ("time_local", ["[01/May/2024:23:59:59.75 +0200]", "[02/May/2024:00:00:01 +0200]"]),
        ("time", ["20240501235959.75", "20240502000001"]),
        ("date,time", ["20240501,235959.75", "20240502,000001"]),
        ("request_time,timestamp", ["0.9,1714564800.1", "0.2,1714564801.35"]),
    ],
)
def test_dates_and_unix_times_count_from_the_earliest(read, heading, times):
    text = f"{heading},user,bits\n{times[1]},a,1\n{times[0]},a,2\n"
    assert read(text) == Arrivals([0, 1.25], [0, 0], [2, 1], ["a"])


@given(
    st.lists(
        st.dates(datetime.date(2000, 1, 1), datetime.date(2040, 1, 1)), min_size=2, max_size=4
    ),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%d %B %Y", "%b %d %Y"]),
)
def test_dates_in_any_order_are_read_rightly_or_refused(read, dates, form):
    text = "time,user,bits\n" + "".join(f"{date:{form}} 12:00:00,a,8\n" for date in dates)
    try:
        times = read(text).times_s.tolist()
    except InputError:
        assert "%m" in form
        assert "%y" in form or all(date.day <= 12 for date in dates)
    else:
        assert times == sorted((date - min(dates)).total_seconds() for date in dates)


def test_a_spreadsheets_dates_count_days(read):
    text = f"time,user,bits\n45413.5,a,8\n{45414.5 + 7 / 86400:.10f},a,8\n"
    with pytest.warns(UserWarning, match="read as days"):
        assert read(text).times_s.tolist() == [0, 86407]
    assert read(text, time_unit="s").times_s[0] == 45413.5
    rounded = "time,user,bits\n45413.5,a,8\n45413.50001,a,8\n"
    with pytest.warns(UserWarning, match="read as seconds.*--time-unit d"):
        read(rounded)
    assert read(rounded, time_unit="d").times_s[1] == pytest.approx(0.864)
    with pytest.warns(UserWarning, match="read as seconds"):
        video = read(f"time,user,bits\n45413,a,8\n{45413 + 1 / 30},a,8\n")
    assert video.times_s.tolist() == [45413, 45413 + 1 / 30]
    assert read("time,user,bits\n45413.25,a,8\n").times_s[0] == 45413.25  # about half past noon


def test_seconds_that_start_again_each_day_are_warned_of(read):
    with pytest.warns(UserWarning, match="start again with each date"):
        read("date,time,user,bits\n2024-05-02,5,a,8\n2024-05-01,86000,a,8\n")
    assert len(read("day,time,user,bits\n10,86405,a,8\n9,86000,a,8\n")) == 2


def test_the_logs_of_web_servers(read):
    expected = Arrivals([0, 3], [0, 1], [800, 160], ["10.0.0.1", "10.0.0.2"])
    apache = (
        '10.0.0.1 - - [13/May/2024:23:59:58 +0200] "GET /a HTTP/1.1" 200 100\n'
        '10.0.0.2 - - [14/May/2024:00:00:00 +0200] "GET /b HTTP/1.1" 304 -\n'
        '10.0.0.2 - - [14/May/2024:00:00:01 +0200] "GET /c HTTP/1.1" 200 20\n'
    )
    assert read(apache, columns={"user": 1, "time": "4,5", "size": 8}, size_unit="B") == expected
    head = "#Software: IIS\n#Date: 2024-05-13 12:00:00\n#Fields: date time c-ip sc-bytes\n"
    rows = ["2024-05-13 12:00:00 10.0.0.1 100\n", "2024-05-13 12:00:03 10.0.0.2 20\n"]
    assert read(head + head.join(rows)) == expected


def test_an_ip_address_says_nothing_of_the_decimal_mark(read):
    assert read("time,client,bytes\n1.250,192.168.100.200,1\n").times_s.tolist() == [1.25]


def test_bytes_in_thousands(read):
    text = "time;user;bytes\n0;a;1.500\n"
    with pytest.raises(InputError, match=r"fraction.*--decimal ,"):
        read(text)
    assert read(text, decimal=",").bits.tolist() == [12_000]
    assert read(text.replace("0;a", "0,5;a")).bits.tolist() == [12_000]


def test_numbers_that_a_spreadsheet_rounded_are_no_names(read):
    with pytest.warns(UserWarning, match="may have become one"):
        read("time,imsi,bits\n0,2.62011E+14,8\n1,2.62011E+14,8\n")


def test_a_workbook_with_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "User", "Size (kB)"])
    for second in (3, 1):
        book.active.append([datetime.datetime(2024, 5, 1, 12, 0, second), 7, 1.5])
    book.save(tmp_path / "log.xlsx")
    assert load_arrivals(tmp_path / "log.xlsx").for_users(8) == Arrivals([0, 2], [7, 7], 12000)


def test_a_stretch_one_size_and_numbers_for_names(read, said):
    text = "time,user\n0,u1\n10,u10\n11,u2\n15,u3\n"
    found = read(text, file_bits=80, start_s=10, duration_s=5, renumber=True)
    assert found == Arrivals([0, 1], [1, 0], 80)
    assert said().endswith("left out: 2 rows outside the stretch")


def test_whole_numbers_are_indices_or_names(read):
    found = read("time,user,bits\n0,3,8\n1,1,8\n")
    assert found.users.tolist() == found.for_users(4).users.tolist() == [3, 1]
    assert found.for_users(3, ["1", "2", "3"]).users.tolist() == [2, 0]
    imsis = "time,imsi,bits\n0,262011234567899,8\n1,262011234567891,8\n"
    assert read(imsis).for_users(2, ["262011234567899", "262011234567891"]).users.tolist() == [0, 1]
    with pytest.raises(InputError, match="--renumber"):
        read(imsis).for_users(2)
    assert read(imsis, renumber=True).for_users(2).users.tolist() == [1, 0]


@given(
    st.lists(st.tuples(st.floats(0, 1e6), st.integers(0, 50), st.integers(1, 10**9)), min_size=1)
)
def test_a_written_log_reads_back_exactly(read, rows):
    text = "times_s,users,bits\n" + "".join(f"{t!r},{user},{bits}\n" for t, user, bits in rows)
    in_order = sorted(rows, key=lambda row: row[0])
    assert read(text).for_users(51) == Arrivals(*np.transpose(in_order))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,user,size\n0,a,1\n", {}, "bits or bytes; set size_unit"),
        ("time,user,size_mb\n0,a,1\n", {}, "size_unit .* to Mbit or MB"),
        (LOG, {"size_unit": "bits"}, "but the header says B"),
        (LOG, {"size_unit": "mb"}, "size_unit must be one of"),
        ("time,user,ul_bytes,dl_bytes\n0,a,1,2\n", {}, r"\(ul_bytes, dl_bytes\).*size=HEADING"),
        ("time,user\n0,a\n", {}, "which column is the size.*file_bits"),
        ("time,bytes\n0,1\n", {}, "--columns user=HEADING"),
        ("0,a,1\n", {}, "time=NUMBER user=NUMBER size=NUMBER"),
        (LOG, {"columns": {"user": 1, "time": 1}}, "two roles"),
        (LOG, {"file_bits": 8, "size_unit": "B"}, "set no size"),
        (LOG + "3,ann,-1\n", {}, r"row 6, column 3 \(bytes\): the size -1"),
        (LOG + "3,ann,\n", {}, "row 6.*empty; write 0"),
        (LOG + "3,,5\n", {}, "row 6.*name is empty"),
        (LOG + "-3,ann,5\n", {}, "row 6.*negative"),
        (LOG + "1714564800,ann,5\n", {}, "row 6.*Unix time"),
        ("time,user,bytes\n1714564800100,a,1\n", {}, "--time-unit ms"),
        ("time,user,bytes\n1714564800100000,a,1\n", {}, "--time-unit us"),
        ("created_at,time,user,bytes\n2024-05-01 12:00:00,0.2,a,1\n", {}, "time=created_at"),
        ("inter_arrival_s,user,bytes\n0.2,a,1\n", {"columns": {"time": 1}}, "gaps between"),
        ("time,user,size (1000 bytes)\n0,a,1\n", {}, "which unit it is in"),
        ("time,user,bit error\n0,a,1\n", {}, "which column is the size"),
        ("time,user,bytes\n0,a,0\n", {}, "every request has a size of 0"),
        (LOG, {"start_s": 9}, "run from 0.5 s to 2 s"),
        (LOG, {"sheet": "a"}, "sheet does not apply"),
        ('{"times_s": [0]}', {}, "read from CSV or xlsx, not JSON"),
    ],
    ids=range(25),
)
def test_a_doubtful_log_is_refused_with_its_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def test_a_log_past_the_limit_can_be_read_in_stretches(read, monkeypatch):
    monkeypatch.setattr("femto_gym.files.request_log.MAX_FILES", 2)
    with pytest.raises(InputError, match=r"3 requests are past the limit of 2.*duration_s"):
        read(LOG)
    assert len(read(LOG, start_s=1)) == 2


def test_names_pass_through_json_and_a_path_stands_for_its_log(tmp_path):
    assert as_arrivals(json.loads(json.dumps(as_json(EXPECTED)))) == EXPECTED
    assert as_json(Arrivals([0], [1], 8)) == {"times_s": [0.0], "users": [1], "bits": [8.0]}
    Path(tmp_path / "log.csv").write_text(LOG)
    assert as_arrivals(tmp_path / "log.csv") == as_arrivals(str(tmp_path / "log.csv")) == EXPECTED


@pytest.mark.parametrize("at_reset", [False, True])
def test_the_traffic_env_plays_a_log_for_the_users_of_its_names(tmp_path, at_reset):
    (tmp_path / "log.csv").write_text("time,user,bytes\n0,bob,1000000\n100,ann,1000000\n")
    given = {"arrivals": str(tmp_path / "log.csv")}
    # The noise is -100 dBm. At an SNR of 3 and 15, 1 MHz carries 2 and 4 Mbit/s.
    unnamed = powered(-100 + 10 * np.log10([[3, 1, 15]]), Band(1e6, -160))
    network = dataclasses.replace(unnamed, user_names=["bob", "cy", "ann"])
    env = gym.make(TRAFFIC, network=network, rate="shannon", **({} if at_reset else given))
    env.reset(seed=0, options=given if at_reset else None)
    env.step(0)
    *_, terminated, _, info = env.step(0)
    assert terminated
    assert info["mean_delay"] == pytest.approx((8 / 2 + 8 / 4) / 2)
