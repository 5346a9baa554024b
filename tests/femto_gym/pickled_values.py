"""The values in tests/samples/pickles, built with whichever release is imported.

To add a release's sample, copy this file to the same path in a checkout of that release, and call
`write_sample` there.
"""

import gzip
import pickle

import numpy as np

import baselines
import femto_gym
from femto_gym import Band, Layout, Network, Scenario, Schedule
from femto_gym.scenario import PRESETS

TIMES = [[1.0, 4.0, 2.0, 3.0], [2.0, 1.0, np.inf, 2.0]]
SITES = {"station_positions": [(0, 0), (60, 10)], "is_macro": [True, False]}
USERS = {"user_positions": [(5, 5), (50, 0), (30, 30)], "access_lists": [None, [1, 2]]}


def steep_channel(distance_m, is_macro, rng):
    return 30 + 40 * np.log10(distance_m)


def network_with_powers():
    band, bits = Band(5e6), np.full(3, 8e3)
    powers_dbm = np.array([[-60.0, -80.0, -70.0], [-75.0, -62.0, -71.0]])
    return Network(
        band.service_times(powers_dbm[None], bits[None])[0].round(9),
        received_dbm=powers_dbm,
        band=band,
        packet_bits=bits,
        station_positions=SITES["station_positions"],
        user_positions=USERS["user_positions"],
        station_names=["mast", "shop"],
    )


def sectored_layout():
    return Layout(**SITES, azimuth_deg=[90, None], height_m=[30, None])


BUILDERS = {
    **{f"preset {name}": lambda name=name: Scenario.preset(name, n_users=4) for name in PRESETS},
    "closed scenario": lambda: Scenario(n_users=4, access="closed", hotspots=2, fading="rayleigh"),
    "scenario with sites": lambda: Scenario.preset("3gpp", n_users=4, layout=Layout(**SITES)),
    "scenario with users": lambda: Scenario.preset("paper", layout=Layout(**SITES, **USERS)),
    "scenario with a channel": lambda: Scenario(n_users=4, channel=steep_channel),
    "network": lambda: Network(TIMES),
    "network by columns": lambda: Network(np.asfortranarray(TIMES)),
    "network with powers": network_with_powers,
    "schedule": lambda: Schedule(Network(TIMES), [0, 1, 0, 1]),
    "schedule in random order": lambda: Schedule(Network(TIMES), [0, 0, 0, 0], "random", rng=3),
    "exact schedule": lambda: baselines.exact(Network(TIMES)),
    "layout": lambda: Layout(**SITES, **USERS),
    "band": lambda: Band(5e6, -170.0),
}
if "uma" in PRESETS:
    BUILDERS |= {
        "layout with sectors": sectored_layout,
        "scenario with sectors": lambda: Scenario.preset(
            "uma", n_users=4, layout=sectored_layout()
        ),
        "network after a move": lambda: Network(TIMES, serving=[0, 1, 0, 1], handover_s=0.5),
        "exact mean wait": lambda: baselines.exact(Network(TIMES), objective="mean_wait"),
    }
if hasattr(femto_gym, "Arrivals"):
    BUILDERS["arrivals"] = lambda: femto_gym.Arrivals([0.0, 0.5, 0.75], [2, 0, 1], 4e5)


def used(value):
    """Return the value once its caches are filled, as they are after real use."""
    if isinstance(value, Scenario):
        value.sample(0)
    for name in ("best_times", "free_times", "station_xy", "user_xy", "listed", "widths_deg"):
        getattr(value, name, None)
    return value


def write_sample(path):
    pickles = {name: pickle.dumps(used(build())) for name, build in BUILDERS.items()}
    with gzip.open(path, "wb") as file:
        pickle.dump(pickles, file)
