"""Surveys and logs as instruments and simulators write them."""

import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femto_gym import InputError, Scenario, load_network
from tests.support import INF, long_table

pytestmark = pytest.mark.filterwarnings("error")  # a clean file gives no warning

SURVEY = "W1,W2,W3\n-47,?,?\n?,-66,-91\n-83,?,-52\n?,-74,?\n"
HEARD = [[-47, -INF, -83, -INF], [-INF, -66, -INF, -74], [-INF, -91, -52, -INF]]
TRACE = (
    "% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tComponentCarrierId\n"
    "0.2\t4\t7\t1\t1e-12\t3\t0\n0.2\t5\t8\t1\t1e-13\t15\t0\n"
    "0.4\t4\t7\t1\t1.9e-11\t11\t0\n0.4\t5\t8\t1\t1e-13\t15\t0\n"
)


@pytest.mark.parametrize("marker", [100, 0, -200, -9999, "NaN", "-", "n/a", "not heard"])
def test_a_marker_of_no_link_reads_like_an_empty_cell(load, marker):
    network = load(SURVEY.replace("?", str(marker)), "power", no_link=marker)
    assert network.received_dbm.tolist() == HEARD
    assert network == load(SURVEY.replace("?", ""), "power")
    unnamed = load(SURVEY.partition("\n")[2].replace("?", str(marker)), "power", no_link=[marker])
    assert unnamed.received_dbm.tolist() == HEARD


@pytest.mark.parametrize("marker", ["100", "0", "127"])
def test_a_marker_that_would_win_users_is_refused(load, marker):
    with pytest.raises(InputError, match=f"50% of the values are {marker}.*--no-link {marker}"):
        load(SURVEY.replace("?", marker), "power")


def test_a_marker_that_would_only_lose_users_is_warned_of(load):
    with pytest.warns(UserWarning, match=r"links.csv: 50% of the values are -200.*--no-link -200"):
        load(SURVEY.replace("?", "-200"), "power")
    assert load(SURVEY.replace("?", "-200"), "power", no_link="none").allowed.all()
    with pytest.warns(UserWarning, match="--no-link 9999"):
        load("a,b\n3,9999\n9999,5\n")
    floor = "".join(f"{-50 - row},-105,{-104 + row if row % 4 else -105}\n" for row in range(20))
    with pytest.warns(UserWarning, match="--no-link -105"):
        load(floor, "power")


def test_powers_at_or_above_0_dbm(load):
    with pytest.raises(InputError, match=r"row 2, column 1 \(a\).*above 0 dBm.*--unit.* W "):
        load("a,b\n3e-12,8e-10\n3e-12,4e-13\n", "power")
    with pytest.warns(UserWarning, match=r"row 3, column 2 \(b\): 2 dBm.*1 value in all"):
        load("a,b\n-70,-60\n-75,2\n-80,-65\n", "power")
    assert load("a,b\n-70,-60\n-75,2\n", "power", no_link="none").received_dbm[1, 1] == 2


def test_a_column_unlike_the_others(load, said):
    rooms = "-45 -70 -88 3\n-72 -49 -81 3\n-90 -77 -58 3\n"
    with pytest.raises(InputError, match=r"column 4 cannot hold .*--columns links=1,2,3"):
        load(rooms, "power")
    assert load(rooms, "power", columns={"links": "1-3"}).received_dbm[2].tolist() == [
        -88,
        -81,
        -58,
    ]
    assert said().endswith("left out: column 4")
    with pytest.raises(InputError, match=r"storey cannot hold .*links=ap\*"):
        load("user,storey,ap1,ap2\neva,0,-50,-80\nian,4,-85,-62\n", "power")
    with pytest.warns(UserWarning, match="Floor: read as links, but unlike"):
        load("user,Floor,a,b\neva,1,50,8\nian,2,7,60\n", "rate", "Mbps")
    for extra in (
        lambda row: row + 1,
        lambda row: 1_700_000_000 + 7 * row,
        lambda row: row % 2 + 1,
    ):
        table = "".join(f"{extra(row)},{row + 0.5},{20.25 - row}\n" for row in range(10))
        with pytest.warns(UserWarning, match=r"k: read as links.*links=a,b"):
            load("k,a,b\n" + table, "rate", "Mbps")
        load("k,a,b\n" + table, "rate", "Mbps", columns={"links": "*"})


@pytest.mark.parametrize(
    "links", ["AP*", "ap?", "AP1,AP2", ["AP 1", "AP2"], "3-4", [3, 4], "3,AP2"]
)
def test_columns_are_picked_by_name_pattern_or_position(load, links):
    saved = "APs of the east wing\nwing,spot,AP1,AP2,scan\n3,K,-50,-80,1\n3,L,-85,-62,2\n"
    network = load(saved, "power", columns={"links": links})
    assert network.received_dbm.tolist() == [[-50, -85], [-80, -62]]
    assert (network.station_names, network.user_names) == (("AP1", "AP2"), ("K", "L"))


def test_a_long_table_with_other_headings_or_none(load):
    expected = load(long_table("value", 4, 1, 2, 8))
    saved = long_table("", 4, 1, 2, 8).partition("\n")[2]
    assert load(saved, columns={"user": 1, "station": 2, "value": 3}) == expected
    assert load("who,where,took\n" + saved, columns={"user": "who", "station": "where"}) == expected


def test_a_user_may_be_named_by_its_cell_too(load):
    network = load("CellId,RNTI,SINR(dB)\n,-,-\n1,1,0\n2,1,0\n", columns={"user": "CellId,RNTI"})
    np.testing.assert_allclose(network.service_times, [[8e-4, INF], [INF, 8e-4]])
    assert network.user_names == ("1-1", "2-1")


def test_a_fingerprint_survey(load, said):
    extras = "LONGITUDE,LATITUDE,FLOOR,BUILDINGID,SPACEID,USERID,PHONEID,TIMESTAMP"
    rows = ["-58,100,100", "100,100,100", "100,-71,100", "-90,-64,100"]
    saved = f"WAP001,WAP002,WAP003,{extras}\n" + "".join(
        f"{row},-7512.{n},4864901.{n},{n},1,10{n},2,14,137171{n}000\n" for n, row in enumerate(rows)
    )
    with pytest.raises(InputError, match="--no-link 100"):
        load(saved, "power")
    with pytest.raises(InputError, match=r"FLOOR, BUILDINGID, SPACEID, PHONEID .*links=WAP\*"):
        load(saved, "power", no_link=100)
    options = {"no_link": 100, "columns": {"links": "WAP*"}}
    with pytest.raises(InputError, match=r"user 1 has no link to any station.*--drop-unlinked"):
        load(saved, "power", **options)
    network = load(saved, "power", drop_unlinked=True, **options)
    assert network.user_names == ("0", "2", "3")
    assert network.received_dbm.tolist() == [[-58, -INF, -90], [-INF, -71, -64], [-INF] * 3]
    assert said() == (
        "links.csv: 3 users × 3 stations, received power in dBm, 44% of links heard; left out: "
        f"1 user with no link, {extras.replace(',', ', ')}"
    )


def test_positions_and_time_stamps_are_no_stations(load, said):
    network = load("timestamp,b1,b2,lon,lat\n17,-60,-85,2.17,41.4\n19,-88,-57,2.18,41.4\n", "power")
    assert network.received_dbm.tolist() == [[-60, -88], [-85, -57]]
    assert said().endswith("left out: timestamp, lon, lat")
    with pytest.raises(InputError, match="give it as sites"):
        load("name,x,y,power_dbm\nA,0,0,40\n", "power")


@pytest.mark.parametrize("saved", [TRACE, TRACE.replace("\t", " "), TRACE.replace("%", "#")])
def test_an_ns3_trace(load, said, saved):
    with pytest.raises(InputError, match=r"row 4.*in row 2 too.*repeated links.*--repeats"):
        load(saved, "power")
    with pytest.raises(InputError, match="--unit"):
        load(saved, "power", repeats="mean")
    mean = load(saved, "power", "W", repeats="mean")
    np.testing.assert_allclose(mean.received_dbm, [[-80, -INF], [-INF, -100]])
    assert (mean.station_names, mean.user_names) == (("4", "5"), ("7", "8"))
    assert "2 users × 2 stations, received power in W, each link's mean over 4 rows" in said()
    last = load(saved, unit="W", repeats="last")
    assert last.received_dbm[0, 0] == pytest.approx(10 * math.log10(1.9e-8))
    with pytest.warns(UserWarning, match=r"may be a ratio.*--unit linear"):
        load(saved, "sinr", repeats="mean")
    sinr = load(saved, "sinr", "linear", repeats="mean")
    np.testing.assert_allclose(sinr.service_times, [[8e-4 / 3, INF], [INF, 8e-4 / 4]])


def test_a_drive_test(load):
    saved = (
        "Timestamp,Longitude,Latitude,Speed,PCI,RSRP,RSRQ,SNR,RSSI,DL_bitrate\n"
        "09.00.01,-8.4,51.9,30,211,-95,-11,4,-70,900\n09.00.01,-8.4,51.9,30,87,-101,-15,-,-,0\n"
        "09.00.02,-8.5,51.9,31,-,-,-,-,-,0\n09.00.03,-8.6,51.9,33,87,-84,-9,12,-61,4100\n"
    )
    with pytest.raises(InputError, match=r"which column is the user.*user=HEADING.*Timestamp"):
        load(saved)
    network = load(saved, columns={"user": "Longitude,Latitude"}, no_link="-", drop_unlinked=True)
    assert network.received_dbm.tolist() == [[-101, -84], [-95, -INF]]
    assert network.user_names == ("-8.4-51.9", "-8.6-51.9")


@pytest.mark.parametrize(
    "header", ["imsi,pci,rsrp", "UE,AP,RSSI", "device,BSSID,Signal (dBm)", "# ue,eNB,rxPowerDbm"]
)
def test_the_headings_of_logs(load, header):
    network = load(f"{header}\n5,31,-77\n5,30,-93\n6,30,-68\n")
    assert network.received_dbm.tolist() == [[-93, -68], [-77, -INF]]
    assert (network.station_names, network.user_names) == (("30", "31"), ("5", "6"))


@pytest.mark.parametrize(
    "saved",
    [
        "day,imsi,pci,rsrp\n1,5.0,31.0,-77\n1,5,30.0,-93\n",
        "day,imsi,pci,rsrp\n1,5,31,-77\n1,5,30,-93\nTotal,10,61,-170\n",
        "day,imsi,pci,rsrp\n,,,dBW\n1,5,31,-107\n1,5,30,-123\n",
        "imsi,pci,rsrp\n5,31,-77\n5,30,-93\n5,29,255\n5,28,-255\n",
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(load, saved):
    network = load(saved, no_link="255,-255", columns={"value": "RSRP"})
    assert network.received_dbm[-2:].tolist() == [[-93], [-77]]
    assert (network.station_names[-2:], network.user_names) == (("30", "31"), ("5",))


def test_names_that_only_look_like_headings(load):
    assert load("ue,eNB,AP\n1,2,3\n2,4,5\n").station_names == ("eNB", "AP")
    for names in (
        ("hill (N)", "hill (W)"),
        ("power plant", "Times Square"),
        ("S", "W"),
        ("MS 1", "MS 2"),
    ):
        network = load(f"user,{','.join(names)}\neva,2,3\n")
        assert (network.station_names, network.service_times.tolist()) == (names, [[2], [3]])


@pytest.mark.parametrize(
    ("heading", "write", "options"),
    [
        ("rx_power_watts", lambda dbm: 10 ** (dbm / 10 - 3), {}),
        ("Power [mW]", lambda dbm: 10 ** (dbm / 10), {"quantity": "power"}),
        ("power_dBW", lambda dbm: dbm - 30, {}),
        ("RSSI (dB)", lambda dbm: dbm, {}),
        ("value", lambda dbm: 10 ** (dbm / 10 - 3), {"unit": "W"}),
        ("pathloss_db", lambda dbm: np.array([43, 31.5] * 2) - dbm, {}),
        ("Path Loss", lambda dbm: 20 - dbm, {"macro_power_dbm": 20, "femto_power_dbm": 20}),
        ("gain (dB)", lambda dbm: dbm - [43, 10, 43, 10], {"femto_power_dbm": 10}),
        ("gain", lambda dbm: 10 ** ((dbm - [43, 31.5] * 2) / 10), {"unit": "linear"}),
    ],
)
def test_every_way_to_give_a_received_power(load, heading, write, options):
    dbm = np.array([-92.0, -55, -68, -99])
    network = load(long_table(heading, *write(dbm).tolist()), **options)
    np.testing.assert_allclose(network.received_dbm, [[-92, -68], [-55, -99]])


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("sinr_db", [10 * math.log10(ratio) for ratio in (1, 15, 3, 255)]),
        ("sinrLinear", [1, 15, 3, 255]),
        ("SE (bit/s/Hz)", [1, 4, 2, 8]),
        ("rate_mbps", [10, 40, 20, 80]),
        ("Throughput (MB/s)", [1.25, 5, 2.5, 10]),
        ("delay [µs]", [800, 200, 400, 100]),
        ("Time (milliseconds)", [0.8, 0.2, 0.4, 0.1]),
    ],
)
def test_every_way_to_give_a_rate(load, heading, values):
    times = load(long_table(heading, *values)).service_times
    np.testing.assert_allclose(times, [[8e-4, 4e-4], [2e-4, 1e-4]])


@pytest.mark.parametrize(
    "saved",
    [
        "user,macro (Mbps),shop (Mbps)\neva,10,40\n",
        "user,macro [Mbit/s],shop [kbit/s]\neva,10,40000\n",
        "user,macro (Mbps),shop\neva,10,40\n",
        "user,macro (ms),shop (s)\neva,0.8,0.0002\n",
        "user,macro,shop\n-,[Mbps],kbps\neva,10,40000\n",
        "macro \uff08Mbps\uff09,shop,user\n\uff11\uff10,40,eva\n",
        "Rate (Mbps),macro,shop\neva,10,40\n",
    ],
)
def test_a_wide_tables_headings_give_units(load, saved):
    network = load(saved)
    np.testing.assert_allclose(network.service_times, [[8e-4], [2e-4]])
    assert network.station_names == ("macro", "shop")


def test_one_quantity_is_picked_among_several(load, said):
    saved = "user,rsrp_a,sinr_a,rsrp_b,sinr_b\neva,-70,9,-80,-9\n"
    with pytest.raises(InputError, match=r"speak of power and sinr.*--quantity"):
        load(saved)
    assert load(saved, "power").received_dbm.tolist() == [[-70], [-80]]
    assert said().endswith("left out: sinr_a, sinr_b")
    for header in ("time,user,station,rssi", "Time (s),user,station,rssi"):
        assert load(f"{header}\n12,eva,shop,-64\n").received_dbm.tolist() == [[-64]]
    assert load("time,user,station,day\n5,a,b,1\n2,c,b,1\n").service_times.tolist() == [[5, 2]]
    with pytest.raises(InputError, match=r"found % time, RNTI, mcs.*value=HEADING"):
        load("% time\tcellId\tIMSI\tRNTI\tmcs\n0.1\t1\t1\t1\t28\n0.2\t1\t2\t2\t9\n")
    with pytest.warns(UserWarning, match=r"time_s is read as the service time.*value=rssi"):
        load("user,station,time_s,rssi\neva,shop,12,-64\n")


def test_repeated_labels_are_told_apart_or_merged(load):
    saved = "spot,a,b\nK,2,\nK (2),1,1\nK,4,6\n"
    with pytest.warns(UserWarning, match=r"a second 'K' is 'K \(3\)'.*--repeats"):
        assert load(saved).user_names == ("K", "K (2)", "K (3)")
    assert load(saved, repeats="mean").service_times.tolist() == [[3, 1], [6, 1]]
    assert load(saved, repeats="last").service_times.tolist() == [[4, 1], [6, 1]]
    with pytest.warns(UserWarning, match="in the header, names are repeated"):
        assert load("a,a\n1,2\n").station_names == ("a", "a (2)")


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), st.floats(-110, -30)), min_size=1),
    st.sampled_from(["mean", "last"]),
)
def test_repeats_agree_with_pandas(tmp_path_factory, rows, repeats):
    log = pd.DataFrame(rows, columns=["imsi", "pci", "rsrp"])
    log.to_csv(
        path := tmp_path_factory.mktemp("log") / "log.csv", index=False, float_format="%.12f"
    )
    log["mw"] = 10 ** (log.rsrp / 10)
    expected = 10 * np.log10(log.pivot_table("mw", "pci", "imsi", aggfunc=repeats))
    network = load_network(path, repeats=repeats, no_link="none")
    np.testing.assert_allclose(network.received_dbm, expected.fillna(-INF))


@pytest.mark.parametrize("users", [2, 50])
def test_simulated_networks_give_no_warning(load, users):
    for seed in range(10):
        network = Scenario(n_users=users, access="closed").sample(seed)
        dbm = network.received_dbm.T.clip(max=-1)
        for table, options in (
            (network.service_times.T, {}),
            (8000 / network.service_times.T, {"quantity": "rate"}),
            (dbm, {"quantity": "power"}),
            (dbm.round(), {"quantity": "power"}),
        ):
            assert load(pd.DataFrame(table).to_csv(), **options).n_users == users


def test_packet_bits_are_kept_beside_times(load):
    assert load("1,2\n", packet_bits=12000).packet_bits.tolist() == [12000]


def test_a_survey_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in SURVEY.splitlines():
        book.active.append([100 if c == "?" else c if "W" in c else int(c) for c in row.split(",")])
    book.save(tmp_path / "a.xlsx")
    assert load_network(tmp_path / "a.xlsx", "power", no_link=100).received_dbm.tolist() == HEARD
    with pytest.raises(InputError, match="encoding does not apply to a workbook"):
        load_network(tmp_path / "a.xlsx", encoding="cp1251")
