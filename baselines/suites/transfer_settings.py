"""The settings of `traffic-transfer-v1`. A released suite never changes, so neither may these.

No shipped agent, and no default of a rule, is trained, tuned or chosen on a held-out setting. Each
of those has something that the others lack: an office, streets, or users who move.
"""

from baselines.suites.setting import SuiteSetting
from femto_gym import Layout


def street_sites(n_sites: int, width_m: int, height_m: int, n_streets: int) -> Layout:
    """Return small cells at irregular places along a grid of `n_streets` by `n_streets` streets.

    The places follow from whole numbers alone, so no generator or rounding can move them.
    """
    positions = []
    for site in range(n_sites):
        street = (site**3 + 2 * site) % 101 % n_streets / (n_streets - 1)
        along = (37 * site**2 + 11 * site) % 997 / 997
        x, y = (along, street) if site % 2 else (street, along)
        positions.append((float(int(x * width_m)), float(int(y * height_m))))
    return Layout(tuple(positions), is_macro=(False,) * n_sites)


_FEW_FILES_A_SECOND = {"duration_s": 200, "warm_up_s": 30}
_MANY_FILES_A_SECOND = {"duration_s": 100, "warm_up_s": 20}
_HETNET = {"preset": "hetnet", "load": 0.9}

TRAFFIC_TRANSFER = (
    SuiteSetting("paper", "The paper's macro and five femtocells", _FEW_FILES_A_SECOND, 60),
    SuiteSetting(
        "paper-idle",
        "The same, where an idle station sends 1% of its power",
        {"idle_power": 0.01, **_FEW_FILES_A_SECOND},
        60,
    ),
    SuiteSetting(
        "paper-full",
        "The same at a lower load, where every station always sends",
        {"interference": "full", "load": 0.6, **_FEW_FILES_A_SECOND},
        60,
    ),
    SuiteSetting(
        "3gpp-closed",
        "3GPP's macro with nine femtocells under closed access",
        {"preset": "3gpp", "n_stations": 10, "access": "closed", "load": 1, **_FEW_FILES_A_SECOND},
        60,
    ),
    SuiteSetting(
        "hetnet",
        "21 macro sectors, and 14 small cells in hot spots",
        {**_HETNET, "duration_s": 50, "warm_up_s": 10},
        16,
    ),
    SuiteSetting(
        "hetnet-day",
        "The same with idle power, a daily profile, surges and files of many sizes",
        {**_HETNET, "idle_power": 0.1, "profile": "day", "surges": 0.7, "file_spread": 1}
        | _MANY_FILES_A_SECOND,
        16,
    ),
    SuiteSetting(
        "umi-lte",
        "21 urban micro sectors with LTE's rates",
        {"preset": "umi", "n_sites": 7, "n_users": 210, "rate": "lte", "load": 0.5}
        | _MANY_FILES_A_SECOND,
        24,
    ),
    SuiteSetting(
        "clusters",
        "100 small cells in clusters, where a user has about 37 candidates",
        {"deployment": "clustered", "n_stations": 100, "radius_m": 800, "n_users": 500}
        | _MANY_FILES_A_SECOND,
        16,
    ),
    SuiteSetting(
        "office",
        "36 indoor sectors",
        {"preset": "inh", "duration_s": 50, "warm_up_s": 10},
        16,
        held_out=True,
    ),
    SuiteSetting(
        "streets",
        "120 small cells along streets, with surges and dozens of candidates",
        {"layout": street_sites(120, 1600, 1000, 8), "n_users": 600, "surges": 0.5}
        | _MANY_FILES_A_SECOND,
        16,
        held_out=True,
    ),
    SuiteSetting(
        "streets-umi",
        "60 small cells along streets, with an urban channel, hot spots and idle power",
        {"layout": street_sites(60, 900, 900, 6), "n_users": 300, "channel": "umi"}
        | {"hotspots": 8, "hotspot_radius_m": 60, "idle_power": 0.05, "load": 0.7}
        | _MANY_FILES_A_SECOND,
        16,
        held_out=True,
    ),
    SuiteSetting(
        "driving",
        "3GPP's macro with 15 femtocells, users at 10 m/s and heavy-tailed files",
        {"preset": "3gpp", "n_stations": 16, "n_users": 100, "speed_mps": 10, "frame_s": 0.5}
        | {"file_spread": 1.5, "load": 0.6, **_FEW_FILES_A_SECOND},
        30,
        held_out=True,
    ),
)
