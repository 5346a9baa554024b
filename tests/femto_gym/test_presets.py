"""The standard presets: on every env, stored, and with each setting applied or refused."""

import json
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import baselines
from agents.runs.settings import RunSettings
from femto_gym import InputError, Layout, Network, Scenario, load_network
from femto_gym.parallel import parallel_env
from femto_gym.scenario import SCENARIO_SETTINGS
from tests.support import ENV_IDS, SAMPLES, first_allowed, loads_of, play

STATIONS = {"uma": 57, "umi": 57, "inh": 36, "hetnet": 35}
SECTORS = Layout([(0, 0), (0, 0), (90, 9)], [True, True, False], azimuth_deg=[0, 180, None])


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("preset", STATIONS)
def test_every_env_plays_every_preset(preset, env_id):
    settings = {"preset": preset, "n_users": 30, "csi_error_db": 2}
    env = gym.make(env_id, **settings)
    last = play(env, first_allowed, seed=0)[2][-1]
    times = env.network.service_times
    assert times.shape == (STATIONS[preset], 30)
    assert last["makespan"] == pytest.approx(max(loads_of(times, last["assignment"])))
    assert gym.make(type(env.spec).from_json(env.spec.to_json())).task == env.task

    batch = gym.make_vec(env_id, 3, **settings)
    info, ended = batch.reset(seed=0)[1], np.zeros(3, bool)
    for _ in range(30):
        *_, done, _, info = batch.step(info["action_mask"].argmax(axis=1))
        ended |= done
    assert ended.all()


@pytest.mark.parametrize("preset", STATIONS)
def test_users_choose_at_once_on_every_preset(preset):
    env = parallel_env(preset=preset, n_users=5)
    env.reset(seed=0)
    info = env.step(dict.fromkeys(env.agents, 4))[4]["user_0"]
    assert info["makespan"] == pytest.approx(env.network.service_times[4].sum())


def test_where_there_are_only_macros_a_sector_goes_dark():
    env = gym.make(ENV_IDS[2], preset="uma", n_sites=1)
    env.reset(seed=0)
    assert np.isneginf(env.network.received_dbm).all(axis=1).sum() == 1


def test_on_hetnet_the_policy_matters_and_no_one_user_sets_the_makespan():
    networks = [Scenario.preset("hetnet").sample(seed) for seed in range(10)]
    found = np.array([baselines.local_search(network).makespan for network in networks])
    assert np.mean([baselines.selfish(network).makespan for network in networks] / found) > 1.3
    assert ([1.5 * network.best_times.max() for network in networks] < found).all()


CHANGES = {
    **dict.fromkeys(("n_users", "n_stations", "small_cells", "hotspots"), 5),
    **dict.fromkeys(("radius_m", "site_spacing_m", "min_distance_m"), 150),
    **dict.fromkeys(("macro_keep_out_m", "femto_keep_out_m"), 9),
    **dict.fromkeys(("macro_power_dbm", "femto_power_dbm", "macro_height_m", "femto_height_m"), 17),
    **dict.fromkeys(("macro_shadowing_db", "femto_shadowing_db", "user_height_m"), 2),
    **dict.fromkeys(("wall_loss_db", "carrier_ghz", "tilt_deg", "noise_figure_db"), 3),
    **dict.fromkeys(("indoor_share", "high_loss_share", "packet_spread"), 0.3),
    **dict.fromkeys(("n_sites", "sectors", "min_sinr_db"), 1),
    **dict.fromkeys(("bandwidth_hz", "packet_bits"), 1e6),
    "deployment": "hexagonal",
    "wrap_around": False,
    "layout": replace(SECTORS, height_m=[9, 9, 9]),
    "channel": "3gpp",
    "fading": "rayleigh",
    "shadowing_per": "station",
    "line_of_sight": "never",
    "antenna": "element",
    "access": "closed",
    "noise_dbm_per_hz": -160,
}
# These shape what another setting switches on.
DETAILS = {"access_probability", "building_radius_m", "hotspot_share", "hotspot_radius_m"}


@pytest.mark.parametrize("layout", [None, SECTORS])
@pytest.mark.parametrize("preset", ["paper", "3gpp", *STATIONS])
def test_every_setting_is_applied_or_refused_by_name(preset, layout):
    assert {"preset", *CHANGES, *DETAILS} == set(SCENARIO_SETTINGS)
    base = {"preset": preset, "layout": layout, "n_users": 1000}
    scenario = Scenario.from_dict(base)
    network = scenario.sample(0)
    for name, value in CHANGES.items():
        try:
            changed = Scenario.from_dict(base | {name: value})
        except InputError as error:
            assert name in str(error)  # noqa: PT017
            continue
        assert Scenario.from_json(changed.to_json()) == changed
        if getattr(scenario, name) != value:
            assert not np.array_equal(changed.sample(0).service_times, network.service_times), name


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "uma", "radius_m": 100}, "radius_m cannot be set beside the hexagonal"),
        ({"preset": "uma", "n_stations": 21}, "n_sites=19, sectors=3, small_cells=0 make 57"),
        ({"preset": "uma", "access": "closed"}, "access cannot be set here: it acts on small"),
        ({"preset": "uma", "n_sites": 3}, "n_sites must be one of 1, 7, 19"),
        ({"preset": "uma", "wrap_around": "no"}, "wrap_around must be true or false"),
        ({"preset": "uma", "user_height_m": 1}, "user_height_m must be above 1 m"),
        ({"preset": "umi", "macro_height_m": 0.5}, "macro_height_m must be above 1 m"),
        ({"preset": "umi", "layout": replace(SECTORS, height_m=[9, 0, 9])}, "of station 1 must"),
        ({"preset": "inh", "indoor_share": 0.5}, "indoor_share .* is for uma, umi, uma-umi"),
        ({"preset": "hetnet", "small_cells": 1999}, "past the limit"),
        ({"carrier_ghz": 6}, "carrier_ghz cannot be set with this channel"),
        ({"layout": replace(SECTORS, tilt_deg=[1, 2, 0]), "tilt_deg": 5}, "a tilt of its own"),
        ({"noise_dbm_per_hz": -1, "noise_figure_db": 9}, "noise_figure_db must be at most 0"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message) as caught:
        Scenario.from_dict(settings)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("masts", "message"),
    [
        ({"azimuth_deg": [0, 400]}, "the azimuth_deg of station b must be at most 360"),
        ({"height_m": [3]}, "height_m must have 2 entries"),
        ({"beamwidth_deg": [360, 65]}, "station b has a beamwidth but no azimuth"),
        ({"azimuth_deg": [0, None], "tilt_deg": [2, 2]}, "station b has a tilt, but is no sector"),
    ],
)
def test_a_layouts_masts_are_checked(masts, message):
    with pytest.raises(InputError, match=message):
        Layout([(0, 0), (1, 1)], [True, True], ["a", "b"], **masts)


def test_a_preset_yields_to_the_settings_beside_it():
    assert Scenario.preset("uma", n_sites=7, sectors=1).n_stations == 7
    assert Scenario.preset("uma", channel="paper").carrier_ghz is None
    layout = Layout([(0, 0)], [False], user_positions=[(9, 9)])
    network = Scenario.preset("hetnet", layout=layout).sample(0)
    assert network.service_times.shape == (1, 1)


def test_replace_works_out_anew_what_follows_from_a_setting():
    uma = Scenario.preset("uma")
    for change in ({"n_sites": 1}, {"channel": "paper"}, {"indoor_share": 0}, {"layout": SECTORS}):
        assert uma.replace(**change) == Scenario.preset("uma", **change)
    for change in ({"channel": "uma"}, {"deployment": "office"}, {"n_users": 3}):
        assert Scenario().replace(**change) == Scenario(**change)
    own = {"n_stations": 9, "macro_shadowing_db": 2}
    assert Scenario(**own).replace(channel="umi") == Scenario(channel="umi", **own)
    with pytest.raises(InputError, match="radius_m"):
        uma.replace(radius_m=5)


def test_settings_that_are_not_in_use_are_not_stored():
    stored = json.loads((SAMPLES / "scenario-v1.json").read_text())
    assert json.loads(Scenario(n_users=5, n_stations=3, access="closed").to_json()) == stored
    layout = Layout([(0, 0)], [True])
    unset = ("station_names", "power_dbm", "access_lists", "user_positions", "user_names")
    released = dict.fromkeys((*unset, "packet_bits", "disc"))
    released |= {"station_positions": [[0, 0]], "is_macro": [True]}
    assert Scenario(layout=layout).to_dict()["layout"] == released
    run = RunSettings.from_dict({"scenario": {"layout": layout}})
    assert run.to_dict()["problem"] == {"layout": released}


def test_a_stored_hetnet_opens_and_its_seed_keeps_its_network(tmp_path):
    scenario = Scenario.from_json((SAMPLES / "scenario-v1-sectors.json").read_text())
    small = {"n_sites": 1, "small_cells": 2, "hotspots": 2, "n_users": 5, "indoor_share": 0.5}
    assert scenario == Scenario.preset("hetnet", **small)
    stored, drawn = load_network(SAMPLES / "network-v1-sectors.json"), scenario.sample(0)
    for name in ("service_times", "azimuth_deg", "beamwidth_deg", "wrap_around_m"):
        np.testing.assert_allclose(getattr(drawn, name), getattr(stored, name), rtol=1e-9)
    drawn.save(tmp_path / "again.json")
    assert load_network(tmp_path / "again.json") == drawn


@pytest.mark.parametrize(
    "fields",
    [
        {"azimuth_deg": [0]},
        {"beamwidth_deg": [0], "azimuth_deg": [0]},
        {"wrap_around_m": [1, 2]},
        {"wrap_around_m": [[1, np.nan]]},
    ],
)
def test_a_networks_sectors_and_copies_are_checked(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Network([[1.0]], **fields)
