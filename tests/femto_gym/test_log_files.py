"""Logs that could be misread in silence, and the advice that leads to the right reading."""

import re
from pathlib import Path

import numpy as np
import pytest

from femto_gym import InputError, load_network, load_paths, load_trace
from tests.support import INF

pytestmark = pytest.mark.filterwarnings("error")  # a clean file gives no warning


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text("x,y\n0,0\n")


def written(*lines):
    Path("t.csv").write_text("\n".join(lines) + "\n")
    return "t.csv"


def advice(read, cause):
    """The first option that a warning or a refusal spells out, as a keyword argument."""
    with pytest.raises((InputError, UserWarning), match=cause) as caught:
        read()
    flag, value = re.search(r"\(--([\w-]+) ([^)]+)\)", str(caught.value)).groups()
    return {flag.replace("-", "_"): dict([value.split("=")]) if "=" in value else value}


def powers(trace):
    return [frame.received_dbm.T.tolist() for frame in trace]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "usual", "code"),
    [
        ("rsrp", -95, -200),
        ("rsrp", -95, -156),
        ("rsrp", -95, -199.9),
        ("rsrp", -95, -32768),
        ("sinr_db", -3, -99),
        ("pathloss", 110, 250),
        ("delay_ms", 4, 9999),
    ],
)
def test_one_code_among_many_values_is_named(heading, usual, code):
    rows = [f"{time},a,m,{code if time == 700 else usual + time % 7}" for time in range(2000)]
    path, cause = written(f"time,user,cell,{heading}", *rows), rf"{code}.* row 702\b"
    trace = load_trace(path, **advice(lambda: load_trace(path), cause))
    assert [time for time, frame in enumerate(trace) if frame is None] == [700]
    assert len(load_trace(path, no_link="none")) == 2000

    path = written(f"user,a,cell,{heading}", *rows)
    options = advice(lambda: load_network(path), cause)
    assert load_network(path, drop_unlinked=True, **options).n_users == 1999


def test_the_weak_end_of_real_values_is_no_code():
    load_trace(written("time,user,cell,rsrp", *(f"{t},a,m,{-100 - t}" for t in range(45))))


def test_the_weakest_of_a_simulations_powers_is_no_code():
    load_trace(written("time,cell,rsrp", *(f"{t},m,{-100.5 - 2 * t}" for t in range(45))))


def test_a_log_of_serving_cells_gives_no_choice_and_no_interference():
    rows = [f"{t},a,{1 + (t > 2)},-104" for t in range(6)] + [f"{t},b,2,-104" for t in range(6)]
    path = written("time,imsi,cellId,rsrp", *rows)
    with pytest.warns(UserWarning, match="serving cells only.*no policy has a choice"):
        trace = load_trace(path)
    at_the_noise_floor = 8000 / 10e6
    for time, frame in enumerate(trace):
        expected = [at_the_noise_floor, INF][:: -1 if time > 2 else 1]
        np.testing.assert_allclose(frame.service_times[:, 0], expected)
    with pytest.warns(UserWarning, match="serving cells only"):
        load_network(path, repeats="mean")


@pytest.mark.parametrize("cells", ["1234", "11211", "112211", "12"])
def test_serving_cells_may_change_quickly(cells):
    with pytest.warns(UserWarning, match="serving cells only"):
        trace = load_trace(written("t,cell,rsrp", *(f"{t},{c},-70" for t, c in enumerate(cells))))
    assert [frame.station_names[frame.allowed.argmax()] for frame in trace] == list(cells)


def test_a_handover_may_have_the_time_of_the_row_before():
    rows = [f"{t},m,-70" for t in range(31)] + [f"{t},n,-70" for t in range(30, 60)]
    with pytest.warns(UserWarning, match="serving cells only"):
        trace = load_trace(written("t,cell,rsrp", *rows))
    assert trace[31].allowed.tolist() == [[False], [True]]


@pytest.mark.parametrize(
    "lines",
    [
        ["t,rsrp_m,rsrp_n", "0,-70,", "1,,-80"],
        ["t,pci,rsrp,n1_pci,n1_rsrp", "0,4,-70,,", "1,5,-80,,"],
    ],
)
def test_a_log_of_any_shape_may_hold_serving_cells_only(lines):
    with pytest.warns(UserWarning, match="serving cells only"):
        assert powers(load_trace(written(*lines))) == [[[-70, -INF]], [[-INF, -80]]]


def test_a_column_of_the_serving_cell_may_stand_beside_a_links():
    rows = ["0,m,m,-70", "0,m,n,-80", "1,m,m,-70", "1,m,n,-80"]
    assert powers(load_trace(written("t,serving_cell,cell,rsrp", *rows))) == [[[-70, -80]]] * 2


@pytest.mark.parametrize("turns", ["mn", "mmmmn", "mmmnnn"])
def test_a_scan_that_takes_the_stations_in_turn_keeps_them_all(turns):
    rows = [f"{n / 10},a,{station},-70" for n, station in enumerate(turns * 20)]
    assert all(frame.allowed.all() for frame in load_trace(written("t,ue,ap,rssi", *rows))[1:])


REPORTS = ["0,7,21,-70,22,-90", "1,7,22,-75,23,-95", "2,7,23,-80,,"]
HEARD = [[[-70, -90, -INF]], [[-INF, -75, -95]], [[-INF, -INF, -80]]]


@pytest.mark.parametrize(
    "slots",
    [
        "serving_pci,serving_rsrp,n1_pci,n1_rsrp",
        "PCI,RSRP,N1_PCI,N1_RSRP",
        "servingCellId,servingRsrp,neighbourCellId,neighbourRsrp",
        "serving_cell,rsrp (dBm),nbr_pci_1,nbr_rsrp_1 (dBm)",
        "pcell_pci,pcell_rsrp,ncell1_pci,ncell1_rsrp",
        "s_pci,s_rsrp,n_pci,n_rsrp",
        "serving_pci,rsrp_serving,best_neighbor_pci,best_neighbor_rsrp",
        "lte_serving_pci,lte_serving_rsrp_dbm,lte_target_pci,lte_target_rsrp_dbm",
        "pci,SS-RSRP,pci.1,SS-RSRP.1",
        "cell_1,rssi_1,cell_2,rssi_2",
        "CellID,RSRP,NCell1,NRSRP1",
        "L3 serving Id(m_cellId),L3 serving RSRP,L3 neigh Id 1 (cellId),L3 neigh RSRP 1",
    ],
)
def test_slots_are_read_as_the_links_that_they_name(slots):
    trace = load_trace(written(f"time,ue,{slots}", *REPORTS))
    assert (trace[0].station_names, powers(trace)) == (("21", "22", "23"), HEARD)
    network = load_network(written(f"ue,x1,{slots}", *REPORTS))
    assert network.received_dbm.T.tolist() == [row for (row,) in HEARD]


def test_slots_may_be_picked_and_may_hold_other_measures():
    path = written("time,ue,a,b,c,d", *REPORTS)
    assert powers(load_trace(path, "power", columns={"station": "a,c", "value": "b,d"})) == HEARD
    with pytest.raises(InputError, match="one for each station"):
        load_trace(path, "power", columns={"station": "a", "value": "b,d"})
    header = "time,serving_pci,n1_pci,serving_sinr,n1_sinr,serving_sinr_3gpp,serving_rsrp,n1_rsrp"
    path = written(header, "0,4,5,0,0,47,-60,-70", "1,4,-1,0,0,47,-61,-140")
    assert powers(load_trace(path)) == [[[-60, -70]], [[-61, -INF]]]
    np.testing.assert_allclose(load_trace(path, "sinr")[0].service_times, 8000 / 10e6)


def test_slots_on_two_carriers_are_two_cells():
    header = "time,earfcn,pci,rsrp,n1_earfcn,n1_pci,n1_rsrp"
    trace = load_trace(written(header, "0,100,5,-70,200,5,-90", "1,200,5,-80,100,5,-85"))
    assert trace[0].station_names == ("100-5", "200-5")
    assert powers(trace) == [[[-70, -90]], [[-85, -80]]]


def test_neighbours_with_no_carrier_of_their_own_are_on_the_rows():
    path = written("time,earfcn,pci,rsrp,n1_pci,n1_rsrp", "0,1,5,-70,6,-90", "1,2,5,-80,6,-85")
    with pytest.warns(UserWarning, match="taken to be on the row's earfcn"):
        assert load_trace(path)[0].station_names == ("1-5", "1-6", "2-5", "2-6")


def test_a_neighbour_with_no_id_is_no_station():
    with pytest.raises(UserWarning, match="no one station, and needs its id"):
        load_trace(written("time,serving_rsrp,n1_rsrp", "0,-70,-80", "1,-71,-81"))
    path = written("time,serving_cell,serving_rsrp,neighbor_rsrp", "0,4,-70,-80", "1,5,-71,-81")
    with pytest.warns(UserWarning, match="serving cells only"):
        assert powers(load_trace(path)) == [[[-70, -INF]], [[-INF, -71]]]


def test_the_advice_for_a_wide_log_names_its_links_alone():
    path = written("time,ue,kmh,best,rsrp_a,rsrp_b", "0,1,3,1,-70,-80", "1,1,4,2,-85,-75")
    options = advice(lambda: load_trace(path), "kmh, best")
    assert powers(load_trace(path, **options)) == [[[-70, -80]], [[-85, -75]]]
    path = written("time,ue,kmh,sinr_a,sinr_b", "0,1,3,-7,8", "1,1,4,8,-7")
    options = advice(lambda: load_trace(path), "kmh")
    assert load_trace(path, **options)[0].station_names == ("sinr_a", "sinr_b")


@pytest.mark.parametrize(
    "heading",
    [
        "earfcn",
        "NR-ARFCN",
        "RAWCELLID",
        "eNB_ID",
        "Frequency (MHz)",
        "dl_freq",
        "channel",
        "sector",
    ],
)
@pytest.mark.parametrize("delay", [0, 0.5])
def test_cells_that_share_an_id_are_told_apart_by_the_advice(heading, delay):
    rows = [f"{t + delay * k},a,7,{-70 - 20 * k},{k + 1}" for t in range(3) for k in range(2)]
    path = written(f"time,user,cell,rsrp,{heading}", *rows)
    with pytest.raises((InputError, UserWarning), match=re.escape(f"station=cell,{heading})")):
        load_trace(path)
    trace = load_trace(path, columns={"station": f"cell,{heading}"})
    assert (trace[1].station_names, powers(trace)[1]) == (("7-1", "7-2"), [[-70, -90]])


def test_a_recording_of_one_user_needs_no_column_for_it():
    layout, paths = load_paths("sites.csv", written("time,x,y,speed", "0,0,0,1", "2,6,0,3"))
    assert (layout.user_names, np.array(paths)[:, 0, 0].tolist()) == (("user",), [0, 3, 6])
    for lines in (
        ["time,m,n", "0,-70,-80", "1,-71,-81"],
        ["time,cell,value", "0,m,-70", "0,n,-80", "1,m,-71", "1,n,-81"],
    ):
        assert powers(load_trace(written(*lines), "power")) == [[[-70, -80]], [[-71, -81]]]


@pytest.mark.parametrize("delay", [0, 0.5])
def test_several_users_are_not_taken_for_one(delay):
    rows = [
        f"{t + delay * k},{t + 4},{k + 1},{9 * k},{-70 - k}" for t in range(3) for k in range(2)
    ]
    path = written("time,speed,taxi,x,y", *rows)
    options = advice(lambda: load_paths("sites.csv", path), "taxi")
    assert load_paths("sites.csv", path, **options)[0].user_names == ("1", "2")
    path = written("time,speed,taxi,cell,rsrp", *(re.sub(r",[09],", ",m,", row) for row in rows))
    options = advice(lambda: load_trace(path), "taxi")
    assert load_trace(path, **options)[1].user_names == ("1", "2")


@pytest.mark.parametrize("delimiter", ["\t", " ", ","])
def test_a_row_with_a_number_too_many_is_refused_without_a_header(delimiter):
    rows = [row.replace(" ", delimiter) for row in ("0 1 5 2", "1 1 6 4 2", "2 1 7 2")]
    picks = {"time": 1, "user": 2}
    with pytest.raises(InputError, match="row 2 has a cell too many"):
        load_paths("sites.csv", written(*rows), user_columns=picks | {"x": 3, "y": 4})
    with pytest.raises(InputError, match="row 2 has a cell too many"):
        load_trace("t.csv", time_unit="s", columns=picks | {"station": 3, "value": 4})


def test_a_car_and_a_person_of_one_id_are_not_advised_to_merge():
    path = written("time;id;x;y;type", "0;1;0;0;car", "0;1;9;0;ped", "1;1;5;0;car", "1;1;8;0;ped")
    with pytest.raises(InputError, match=r"if two users share a name.*user=A,B"):
        load_paths("sites.csv", path)
    layout, _ = load_paths("sites.csv", path, user_columns={"user": "id,type"})
    assert layout.user_names == ("1-car", "1-ped")
