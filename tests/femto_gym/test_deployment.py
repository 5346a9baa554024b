"""The grids, their wrap-around, and where their users stand."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from femto_gym import InputError, Scenario

SITES = [1, 7, 19]


def bare_distance(distance_m, is_macro, rng):
    return distance_m / 100


def grid(n_sites, **settings):
    """A link loses 1 dB for each 100 m, so its power tells its length."""
    plain = {"sectors": 1, "macro_power_dbm": 0, "macro_shadowing_db": 0, "n_users": 300}
    fixed = {"deployment": "hexagonal", "n_sites": n_sites, "channel": bare_distance}
    return Scenario(**fixed | plain | settings)


def apart(a, b):
    return np.linalg.norm(a[:, None] - b, axis=2)


def lattice(first, second, reach):
    steps = np.array(list(itertools.product(range(-reach, reach + 1), repeat=2)))
    return steps @ np.array([first, second])


ENDLESS_GRID = lattice((250 * 3**0.5, 250), (0, 500), 9)  # neighbours at 30° and 90°


def inside(network):
    """Whether each user's nearest site of the endless grid is one of the network's."""
    nearest = ENDLESS_GRID[apart(network.user_positions, ENDLESS_GRID).argmin(axis=1)]
    return apart(nearest, network.station_positions[network.is_macro]).min(axis=1) < 1e-6


@pytest.mark.parametrize("n_sites", SITES)
def test_the_sites_and_their_copies_are_the_middle_of_an_endless_grid(n_sites):
    network = grid(n_sites).sample(0)
    sites = network.station_positions
    middle = ENDLESS_GRID[np.argsort(np.linalg.norm(ENDLESS_GRID, axis=1))[:n_sites]]
    assert apart(middle, sites).min(axis=1).max() < 1e-6
    tiles = np.vstack([sites, *(sites + shift for shift in network.wrap_around_m)])
    to_grid = apart(tiles, ENDLESS_GRID)
    assert to_grid.min(axis=1).max() < 1e-6
    assert len(set(to_grid.argmin(axis=1))) == 7 * n_sites
    assert np.linalg.norm(network.wrap_around_m, axis=1) == pytest.approx(500 * n_sites**0.5)


@given(st.sampled_from(SITES), st.integers(0, 1000))
def test_a_link_goes_to_the_nearest_of_all_copies(n_sites, seed):
    small = {"small_cells": 9, "femto_power_dbm": 0, "femto_shadowing_db": 0, "n_users": 40}
    network = grid(n_sites, min_distance_m=1e-3, **small).sample(seed)
    lengths = [
        apart(network.station_positions + shift, network.user_positions)
        for shift in lattice(*network.wrap_around_m[:2], 2)
    ]
    np.testing.assert_allclose(-100 * network.received_dbm, np.min(lengths, axis=0))


def test_without_wrap_around_links_are_straight():
    network = grid(7, wrap_around=False).sample(0)
    assert network.wrap_around_m is None
    lengths = apart(network.station_positions, network.user_positions)
    np.testing.assert_allclose(-100 * network.received_dbm, lengths)


def test_users_are_uniform_over_the_hexagons():
    network = grid(7, n_users=7000).sample(0)
    assert inside(network).all()
    site = network.received_dbm.argmax(axis=0)
    x, y = (network.user_positions - network.station_positions[site]).T
    twelfth = (np.arctan2(y, x) // (np.pi / 6)).astype(int) % 12
    assert stats.chisquare(np.bincount(12 * site + twelfth)).pvalue > 0.01
    squares = (x**2 + y**2) / 250**2
    assert (squares < 1).mean() == pytest.approx(np.pi / 12**0.5, abs=0.01)
    assert stats.kstest(squares[squares < 1], "uniform").pvalue > 0.01


@pytest.mark.parametrize("n_sites", SITES)
@pytest.mark.parametrize("radius_m", [300, 1e5])
def test_a_hotspot_wraps_around_and_users_keep_out_of_every_copy(n_sites, radius_m):
    spots = {"hotspots": 30, "hotspot_share": 1, "hotspot_radius_m": radius_m}
    network = grid(n_sites, macro_keep_out_m=100, n_users=2000, **spots).sample(0)
    assert inside(network).all()
    assert apart(network.user_positions, ENDLESS_GRID).min() >= 100


def test_hotspots_lie_around_the_small_cells():
    small = {"small_cells": 40, "femto_power_dbm": 0, "femto_shadowing_db": 0}
    network = grid(7, hotspots=40, hotspot_share=1, n_users=2000, **small).sample(0)
    assert network.is_macro.tolist() == [True] * 7 + [False] * 40
    lengths = -100 * network.received_dbm[7:]
    assert lengths.min(axis=0).max() <= 20
    assert (lengths <= 20).sum(axis=1).min() > 25


@pytest.mark.parametrize("hotspots", [0, 20])
def test_the_office_is_120_by_50_metres_with_twelve_sites(hotspots):
    network = Scenario.preset("inh", n_users=3000, hotspots=hotspots).sample(0)
    sites = [[x, y] for y in (-10, 10) for x in range(-50, 51, 20) for _ in range(3)]
    assert network.station_positions.tolist() == sites
    assert network.azimuth_deg.tolist() == [60, 300, 180] * 12
    reach = np.abs(network.user_positions).max(axis=0)
    assert (reach <= [60, 25]).all()
    assert (reach > [59, 24]).all()


def test_clustered_stations_stay_in_their_disc_and_crowd_as_stated():
    scenario = Scenario(deployment="clustered", n_stations=8, radius_m=100, n_users=1)
    stations = np.array([scenario.sample(seed).station_positions for seed in range(2000)])
    assert np.linalg.norm(stations, axis=2).max() <= 100
    # A uniform point of a disc has a mean square of r² / 2. The one cluster has r = 50, and its
    # centre is in a disc of r = 50 too. Two stations are both in it with probability 4 / 9.
    in_cluster, centre, anywhere = 50**2 / 2, 50**2 / 2, 100**2 / 2
    expected = 4 / 9 * 2 * in_cluster + 4 / 9 * (in_cluster + centre + anywhere) + 2 * anywhere / 9
    squares = ((stations[:, ::2] - stations[:, 1::2]) ** 2).sum(axis=2)
    assert squares.mean() == pytest.approx(expected, rel=0.05)


def test_clustered_stations_are_small_cells_unless_fewer_are_asked_for():
    scenario = Scenario(deployment="clustered", n_stations=4)
    assert scenario.sample(0).is_macro.tolist() == [False] * 4
    mixed = scenario.replace(small_cells=1)
    assert mixed.sample(0).is_macro.tolist() == [True, True, True, False]
    assert Scenario.from_json(mixed.to_json()) == mixed
    with pytest.raises(InputError, match="small_cells is 5, but there are only 4 stations"):
        scenario.replace(small_cells=5)
