import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given

from femto_gym import InputError, Network, Scenario, load_network
from tests.support import INF, SAMPLES, networks, worked_example

RCMAX = "3 2 1\n2\n\t0\t4\t1\t5\t\n\t1\t7\t0\t6\t\n\t0\t8\t1\t19\t\n"
WIDE = "user,macro,café\nann,0.5,1.25\nbob,2,\ncy,3.5,0.75\n"
NAMED = Network(
    [[0.5, 2, 3.5], [1.25, INF, 0.75]],
    station_names=["macro", "café"],
    user_names=["ann", "bob", "cy"],
)


@given(network=networks())
def test_json_round_trip(tmp_path_factory, network):
    path = tmp_path_factory.mktemp("json") / "network.json"
    for each in (network, Scenario(n_users=3, access="closed").sample(0), NAMED):
        each.save(path)
        assert load_network(path) == each
        assert "Infinity" not in path.read_text()


def test_version_1_network_opens_whole():
    stored = json.loads((SAMPLES / "network-v1.json").read_text())
    network = load_network(SAMPLES / "network-v1.json")
    assert network.service_times.tolist() == [
        [t or INF for t in r] for r in stored["service_times"]
    ]
    assert network.user_positions.tolist() == stored["user_positions"]
    assert network.received_dbm.tolist() == stored["received_dbm"]


@pytest.mark.parametrize("saved", [RCMAX, RCMAX.replace("\n", "\r\n\r\n"), RCMAX.encode("utf-16")])
def test_rcmax(load, saved):
    assert load(saved) == Network([[4, 6, 8], [5, 7, 19]])


@pytest.mark.parametrize(
    "saved",
    [
        WIDE,
        WIDE.encode("utf-8-sig"),
        WIDE.encode("utf-16"),
        WIDE.encode("utf-16-be"),
        gzip.compress(WIDE.encode(), mtime=0),
        WIDE.replace("\n", "\r\n"),
        WIDE.replace("\n", "\r"),
        WIDE.replace(",", "\t"),
        WIDE.replace(",", " , "),
        WIDE.replace(",", ";").replace(".", ","),
        "sep=;\n" + WIDE.replace(",", ";"),
        WIDE.replace("user", "USER"),
        WIDE.replace("user", ""),
        WIDE.replace("\n", ",\n"),
        WIDE.replace("\n", "\n,,\n\n"),
        WIDE.replace("2,\n", "2,inf\n"),
        WIDE + "Total,6,2\n",
        "Drive test of May\n\n" + WIDE,
        "Drive test,,\nExported,2024-05-01,\n" + WIDE,
        ",user,macro,café\n0,ann,0.5,1.25\n1,bob,2,\n2,cy,3.5,0.75\n",
        "user,macro,café,remark\nann,0.5,1.25,indoors\nbob,2,,\ncy,3.5,0.75,ok\n",
        "station,ann,bob,cy\nmacro,0.5,2,3.5\ncafé,1.25,,0.75\n",
        "station\\user,ann,bob,cy\nmacro,0.5,2,3.5\ncafé,1.25,,0.75\n",
        "User,Station,Value\nann,macro,.5\nann,café,1.25\nbob,macro,2\ncy,macro,3.5\ncy,café,0.75",
        "day;station;Time (ms);user\n1;macro;500;ann\n1;café;1.250,0;ann\n1;macro;2 000;bob\n"
        "1;café;;bob\n1;macro;3500;cy\n2;café;750;cy\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(load, saved):
    assert load(saved) == NAMED


def test_a_code_page_is_named_or_warned_of(load):
    with pytest.warns(UnicodeWarning, match="Windows-1252"):
        assert load(WIDE.encode("cp1252")) == NAMED
    network = load(WIDE.replace("café", "кафе").encode("cp1251"), encoding="cp1251")
    assert network.station_names == ("macro", "кафе")


@pytest.mark.parametrize("options", [{}, {"index": False}, {"index": False, "header": False}])
def test_what_pandas_writes(load, options):
    frame = pd.DataFrame([[np.nan, 2.0], [3.0, 4.0], [5.0, 6.5]])
    assert load(frame.to_csv(**options)).service_times.tolist() == [[INF, 3, 5], [2, 4, 6.5]]


def test_users_positions_are_not_taken_for_stations(load):
    with pytest.warns(UserWarning, match="x, y are taken for positions"):
        assert load("user,x,y,a\nann,10,20,3\n").service_times.tolist() == [[3]]


def test_orientation_and_white_space(load):
    assert load("1 2 3\n4 5 6\n").service_times.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert load("1 2 3\n4 5 6\n", rows="stations").service_times.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert load(",u1,u2,u3\na,1,2,3\nb,4,5,6\n").user_names == ("u1", "u2", "u3")


def test_rates_and_powers_become_times(load):
    rates = load("a,b\n8,0\n2,4\n", "rate", "Mbps")
    np.testing.assert_allclose(rates.service_times, [[1e-3, 4e-3], [INF, 2e-3]])
    example = worked_example()
    powers = load(pd.DataFrame(example.received_dbm.T).to_csv(), quantity="power")
    np.testing.assert_allclose(powers.service_times, example.service_times)
    alone = load("a,b\n-104,\n", unit="dBm")  # at the noise floor, with no interference
    np.testing.assert_allclose(alone.service_times, [[8000 / 10e6], [INF]])


def test_binary_formats(tmp_path):
    times = NAMED.service_times
    np.save(tmp_path / "a.npy", times * 1000)
    scipy.io.savemat(tmp_path / "a.mat", {"T": times, "n": 3, "title": "x"})
    sparse = scipy.sparse.csc_array(np.where(times < INF, times, 0))
    scipy.io.savemat(tmp_path / "b.mat", {"T": sparse, "other": np.ones((2, 2))})
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("links")
    for row in (
        ["Title"],
        [],
        ["user", "macro", "café"],
        ["ann", 0.5, "1,25"],
        ["bob", 2],
        ["cy", 3.5, 0.75],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert load_network(tmp_path / "a.npy", unit="ms") == Network(times)
    assert load_network(tmp_path / "a.mat") == Network(times)
    assert load_network(tmp_path / "b.mat", variable="T") == Network(times)
    assert load_network(tmp_path / "a.xlsx") == NAMED
    with pytest.raises(InputError, match="found T, other"):
        load_network(tmp_path / "b.mat")
    sheet["C5"] = "=B5*2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="row 5, column 3: a formula with no saved result"):
        load_network(tmp_path / "a.xlsx")


ENVELOPE = '{"format": "femto-gym network", "format_version": '


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 120)), "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (RCMAX[:-12], "truncated at line 4: it has 2 of 3 jobs|line 5: the job is truncated"),
        (RCMAX[:-6], "line 5: the job is truncated"),
        (RCMAX[:-3], "line 5.*truncated"),
        (RCMAX.replace("\t7", "\t0"), "line 4: user 1 takes 0 at station 1"),
        (RCMAX.replace("\t7", "\tnan"), "line 4: user 1 takes nan"),
        (RCMAX.replace("\t1\t7", "\t0\t7"), "line 4: machine 0 is repeated"),
        ("999999999 999999 1\n999999\n0 1", "past the limit"),
        (ENVELOPE + '1, "service_times": [[1, 2', "line 1: broken or truncated"),
        pytest.param(ENVELOPE + "1" * 5000 + "}", "a number too long", id="long number"),
        (ENVELOPE + '1, "a": 1, "a": 2}', "the key 'a' stands twice"),
        (ENVELOPE + '2, "service_times": [[1]]}', "format_version is 2"),
        (ENVELOPE + '1, "service_times": [[1, NaN]]}', "user 1 at station 0 is nan"),
        (ENVELOPE + '1, "service_time": [[1]]}', "did you mean 'service_times'"),
        (WIDE.replace("1.25", "fast"), r"row 2, column 3 \(café\): 'fast' is not a number"),
        (WIDE.replace("3.5", "-3.5"), r"row 4, column 2 \(macro\): -3.5"),
        (WIDE.replace("3.5", "NaN"), "row 4, column 2"),
        (WIDE.replace("bob,2", "bob,"), "user bob has no link"),
        (WIDE.replace("3.5", "3,5"), "row 4 has more cells"),
        (WIDE.replace("bob", '"bob'), "row 3: a quotation mark is never closed"),
        (WIDE[:-6], "row 4 is truncated"),
        ("1,x,3\n4,5,6\n", "row 1, column 2"),
        ("a\tb\n1,234\t2\n", "row 2, column 1.*set decimal"),
        (",7,8\n1,2,3\n4,5,6\n", "is this row a header"),
        ("user,station,value\na,b,1\na,b,2\n", "row 3.*in row 2 too"),
        ("user,station,value\na,b,1\nc,B.,2\n", "'B.' is also spelt 'b'"),
        (WIDE.encode() + b"\xff", "line 5 is not utf-8"),
        ("site,lat,lon,height\nA,48.1,11.5,20\n", "give it as sites"),
        ("user,station,rate\na,b,1\n", "set quantity"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_place(load, saved, cause):
    with pytest.raises(InputError, match=rf"links\.csv: .*({cause})"):
        load(saved)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    NAMED.save(tmp_path / "a.json")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"a\.json"):
        Network([[1]]).save(tmp_path / "a.json")
    assert load_network(tmp_path / "a.json") == NAMED
    assert len(list(tmp_path.iterdir())) == 1
