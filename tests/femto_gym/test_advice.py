"""Files that can be read in two ways. Following a message's advice must give the right one."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from femto_gym import InputError, load_layout, load_network, load_networks, load_paths

pytestmark = pytest.mark.filterwarnings("error")  # advice that was followed leaves no warning

METRES_A_DEGREE = 6_371_008.8 * np.pi / 180


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    Path(name).write_text(text)
    return name


def advice_on(load, *arguments, **options):
    """The first flag in the refusal or warning, split as a shell would, as a keyword argument."""
    with pytest.raises((InputError, UserWarning)) as caught:
        load(*arguments, **options)
    flag = re.search(r"--[a-z-]+( ('[^']*'|[^\s);']+(?=[ )])))+", str(caught.value))
    name, *words = shlex.split(flag[0])
    value = dict(word.split("=") for word in words) if "columns" in name else words[0]
    return {name[2:].replace("-", "_"): value}


def test_points_with_the_latitude_first():
    sites = write("sites.csv", "lat,lon\n45,9\n")
    rows = (f"7;2021-03-04 10:00:0{t}+01;POINT({45 + t / METRES_A_DEGREE} 9)\n" for t in range(3))
    taxis = write("taxis.txt", "".join(rows))
    picks = {"user": "column 1", "time": "column 2"}  # as messages call them
    with pytest.warns(UserWarning, match="latitude longitude"):
        _, guessed = load_paths(sites, taxis, user_columns=picks)
    picks |= advice_on(load_paths, sites, taxis, user_columns=picks)["user_columns"]
    for paths in (guessed, load_paths(sites, taxis, user_columns=picks)[1]):
        np.testing.assert_allclose(np.array(paths)[:, 0], [[0, 0], [0, 1], [0, 2]], atol=1e-4)


def test_sites_whose_points_have_the_latitude_first():
    sites = write("sites.csv", "the geom\nPOINT(35 139)\nPOINT(35.001 139)\n")
    layout = load_layout(sites, **advice_on(load_layout, sites))
    north = np.diff(layout.station_positions, axis=0)[0]
    np.testing.assert_allclose(north, [0, METRES_A_DEGREE / 1000], atol=1e-4)


def test_advice_on_a_file_of_users_names_its_own_option():
    sites = write("sites.csv", "x,y,lat,lon\n690000,5330000,48,11\n")
    users = write("users.csv", "geom\nPOINT(690010 5330020)\n")
    layout = load_layout(sites, users, **advice_on(load_layout, sites, users))
    assert np.array(layout.user_positions).tolist() == [[690010, 5330020]]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start time,end time,x,y", "{k},{k},{x},0"),
        ("id,timestamp,user,bytes,x,y", "{k},{k},u{k},9,{x},0"),
        ("hour,site,x,y", "{k},s{x},{x},0"),
        ("request_time_ms,cell_id,x,y", "{k},c{x},{x},0"),
    ],
)
def test_a_log_of_requests_gives_each_mast_once(header, row):
    rows = [row.format(k=k, x=100 * (k % 3)) for k in range(30)]
    with pytest.warns(UserWarning, match="30 rows hold only 3 different sites"):
        layout = load_layout(write("log.csv", "\n".join([header, *rows])))
    assert np.array(layout.station_positions).tolist() == [[0, 0], [100, 0], [200, 0]]


def test_a_log_with_a_name_for_each_row_is_warned_of():
    log = write("log.csv", "time,name,x,y\n" + "".join(f"{k},r{k},{k % 2},0\n" for k in range(8)))
    assert advice_on(load_layout, log) == {"columns": {"name": "name"}}
    assert len(load_layout(log, columns={"name": "name"}).station_positions) == 8


def test_a_log_of_requests_is_no_network():
    with pytest.warns(UserWarning, match="bytes is read as a station.*--arrivals"):
        load_network(write("log.csv", "time,user,bytes\n0,a,500\n1,b,600\n"))


def test_rows_at_one_position_stay_where_something_tells_them_apart():
    for text in ("time,azimuth,x,y\n1,0,5,5\n2,120,5,5\n", "id,time,x,y\n1,1,5,5\n2,2,5,5\n"):
        assert len(load_layout(write("sites.csv", text)).station_positions) == 2
    log = write("log.csv", "time,x,y\n1,5,5\n2,5,5\n")
    assert len(load_layout(log, columns={"name": "time"}).station_positions) == 2
    with pytest.warns(UserWarning, match="interferes with the others"):
        assert len(load_layout(write("sites.csv", "x,y\n5,5\n5,5\n")).station_positions) == 2
    with pytest.warns(UserWarning, match="users' positions over time"):
        load_layout(write("walk.csv", "time,user,x,y\n1,a,5,5\n2,a,9,5\n"))


def test_a_radio_maps_cells_are_users():
    gains = 10 ** -np.random.default_rng(0).uniform(8, 12, (3, 4, 5))
    np.savez("a.npz", path_gain=gains)
    advice = advice_on(load_networks, "a.npz", unit="linear")
    network = load_network("a.npz", unit="linear", **advice)
    assert (network.n_stations, network.n_users) == (3, 20)
    assert network.received_dbm[1, 2 * 5 + 3] == pytest.approx(31.5 + 10 * np.log10(gains[1, 2, 3]))
    assert len(load_networks("a.npz", unit="linear", rows="stations")) == 3
    np.save("a.npy", gains)
    assert advice_on(load_network, "a.npy", "gain", "linear") == advice
    with pytest.raises(InputError, match="only to an array"):
        load_network(write("a.csv", "1,2\n3,4\n"), **advice)


def test_a_map_without_a_name_shows_by_its_smoothness():
    y, x = np.mgrid[:12, :15]
    loss = 60 + 30 * np.log10(np.hypot(x - 2.5, y - 3.5))
    np.save("a.npy", loss)
    network = load_network("a.npy", "loss", **advice_on(load_network, "a.npy", "loss"))
    np.testing.assert_allclose(network.received_dbm, [43 - loss.ravel()])
    np.save("a.npy", np.random.default_rng(0).permutation(loss.ravel()).reshape(12, 15))
    assert load_network("a.npy", "loss").n_stations == 12


def test_a_map_in_another_shape_is_warned_of():
    y, x = np.mgrid[:12, :15]
    loss = np.array([60 + 30 * np.log10(np.hypot(x - at, y - at)) for at in (2.5, 9.5)])
    np.save("a.npy", np.moveaxis(loss, 0, -1))
    for rows in (None, "map"):
        with pytest.warns(UserWarning, match=r"\(y, x, stations\) with 2.*moveaxis\(a, -1, 0\)"):
            load_networks("a.npy", "loss", rows=rows)
    np.save("a.npy", np.moveaxis(np.load("a.npy"), -1, 0))
    network = load_network("a.npy", "loss", rows="map")
    np.testing.assert_allclose(network.received_dbm[0], 43 - loss[0].ravel())
    np.savetxt("a.csv", loss[0], delimiter=",")
    with pytest.warns(UserWarning, match="one station's radio map"):
        load_network("a.csv", "loss")
    assert load_network("a.csv", "loss", rows="users").n_stations == 15


def test_the_places_of_a_long_map_are_its_users():
    table = write("a.csv", "x,y,cell,rsrp\n0,0,A,-70\n0,5,A,-75\n0,0,B,-90\n0,5,B,-80\n")
    network = load_network(table, **advice_on(load_network, table))
    assert network.received_dbm.tolist() == [[-70, -75], [-90, -80]]


@pytest.mark.parametrize("summaries", ["best_rss_dbm,reuse1_sinr_db", "best_rss_dbm", "sinr_db"])
def test_gains_beside_summaries_of_another_quantity(summaries):
    more = ",-9" * len(summaries.split(","))
    rows = f"0,0,1e-10,1e-11{more}\n10,0,1e-12,1e-9{more}\n"
    table = write("cells.csv", f"x_m,y_m,path_gain_A,path_gain_B,{summaries}\n{rows}")
    network = load_network(table, "gain", "linear")
    np.testing.assert_allclose(network.received_dbm, [[-57, -77], [-78.5, -58.5]])
    if summaries != "sinr_db":  # which alone would make it a log of links
        assert advice_on(load_network, table, unit="linear") == {"quantity": "gain"}


def test_a_summary_of_the_links_is_no_station():
    table = write("a.csv", "rsrp 1,rsrp 2,best_rsrp\n-70,-80,-70\n-95,-85,-85\n")
    assert load_network(table, **advice_on(load_network, table)).n_stations == 2
