"""Networks, reference solvers and helpers that the tests share."""

import itertools
import json
import sysconfig
import time
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy import optimize

from baselines.suites.catalogue import Suite
from femto_gym import Arrivals, Band, Layout, Network, Scenario

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"
FEMTO = Path(sysconfig.get_path("scripts")) / "femto"
INF = np.inf
ENV_IDS = ["FemtoAssoc-v0", "FemtoAssocOnline-v0", "FemtoAssocOutage-v0"]
MOBILE = "FemtoAssocMobile-v0"
TRAFFIC = "FemtoAssocTraffic-v0"


def powered(received_dbm, band=None, allowed=True):
    """A network of these powers. By default the noise is -104 dBm, in 10 MHz."""
    band, bits = band or Band(), np.ones(np.shape(received_dbm)[1])
    times = np.where(allowed, band.service_times(received_dbm, bits), INF)
    return Network(times, received_dbm=received_dbm, band=band, packet_bits=bits)


WORKED_NETWORK = powered([[-80, -90], [-90, -85]])
WORKED_FILES = Arrivals([0, 0.05, 0.1], [0, 1, 0], 4e6)
SAMPLE_SUITE = Suite(
    "offline-small-v1", 20, "sf", {"n_users": 8, "n_stations": 3}, folder=SAMPLES / "suite-v1"
)


def fixed_scenario(stations, users, **settings):
    """No shadowing, and station 0 is the macro."""
    layout = Layout(stations, [i == 0 for i in range(len(stations))], user_positions=users)
    quiet = {"macro_shadowing_db": 0, "femto_shadowing_db": 0}
    return Scenario.from_dict({"layout": layout, **quiet, **settings})


def worked_example():
    stations = [(0, 0), (60, 0), (-30, 50)]
    users = [(10, 5), (45, 10), (30, -30), (-10, 30), (70, 25), (40, 30)]
    return fixed_scenario(stations, users).sample(0)


@st.composite
def networks(draw, max_stations=4, max_users=6, closed=None):
    """Small networks: with ties or heavy tails, open or closed, in very different units."""
    shape = draw(st.integers(1, max_stations)), draw(st.integers(1, max_users))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    times = {
        "ties": rng.integers(1, 4, shape).astype(float),
        "large whole": rng.integers(10**7, 10**8, shape).astype(float),
        "uniform": rng.uniform(1, 10, shape),
        "heavy": np.exp(rng.normal(0, 4, shape)),
        "identical": np.tile(rng.uniform(1, 10, shape[1]), (shape[0], 1)),
    }[draw(st.sampled_from(["ties", "large whole", "uniform", "heavy", "identical"]))]
    if draw(st.booleans()) if closed is None else closed:
        barred = rng.random(shape) < 0.5
        barred[rng.integers(shape[0], size=shape[1]), np.arange(shape[1])] = False
        times[barred] = INF
    return Network(times * draw(st.sampled_from([1e-6, 1.0, 1e6])))


def loads_of(times, assignment):
    return [
        sum(times[station, user] for user, chosen in enumerate(assignment) if chosen == station)
        for station in range(len(times))
    ]


def brute_force(times):
    n_stations, n_users = times.shape
    every = np.array(list(itertools.product(range(n_stations), repeat=n_users)))
    taken = times[every, np.arange(n_users)]
    return np.max([np.where(every == s, taken, 0).sum(axis=1) for s in range(n_stations)], 0).min()


def plain_value(objective, times, assignment, packet_bits=1):
    """The mean wait or the geometric mean rate, from the definition."""
    assignment = np.asarray(assignment)
    taken = times[assignment, np.arange(len(assignment))]
    if objective == "mean_wait":
        finish = [np.sort(taken[assignment == s]).cumsum().sum() for s in set(assignment)]
        return sum(finish) / len(taken)
    return np.exp(np.log(packet_bits / taken / np.bincount(assignment)[assignment]).mean())


def best_value(objective, times):
    """By brute force, with packets of one bit."""
    every = itertools.product(*(np.flatnonzero(column < INF) for column in times.T))
    values = (plain_value(objective, times, assignment) for assignment in every)
    return min(values) if objective == "mean_wait" else max(values)


def scipy_optimum(times, integral):
    """The textbook model, whole, on scipy's own solver."""
    unit = times.min(axis=0).max() / 100
    stations, users = np.nonzero(times <= times.min(axis=0).sum() if integral else times < INF)
    links = np.arange(len(users))
    once, loads = np.zeros((times.shape[1], len(users) + 1)), np.zeros((len(times), len(users) + 1))
    once[users, links], loads[stations, links], loads[:, -1] = 1, times[stations, users] / unit, -1
    result = optimize.milp(
        np.eye(len(users) + 1)[-1],
        constraints=[optimize.LinearConstraint(once, 1, 1), optimize.LinearConstraint(loads, ub=0)],
        integrality=[integral] * len(users) + [False],
        options={"mip_rel_gap": 0},
    )
    return result.fun * unit


def simple_bound(times):
    best = times.min(axis=0)
    return max(best.sum() / len(times), best.max())


def play(env, choose, truncates=False, **reset):
    """One episode: its observations, rewards and infos. `choose` takes an observation and info."""
    observation, info = env.reset(**reset)
    observations, rewards, infos, done = [observation], [], [info], False
    while not done:
        observation, reward, terminated, truncated, info = env.step(choose(observation, info))
        assert not (terminated if truncates else truncated)
        done = terminated or truncated
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return observations, rewards, infos


def play_trace(env, choose, **reset):
    """The mobile env's episodes end by truncation."""
    return play(env, choose, truncates=True, **reset)


def by_hand_trace():
    """Two users and two stations. In frame 0, user k is on station k."""
    frames = ([[1, 9], [9, 1]], [[4, 4], [2, 2]], [[2, 9], [9, 1]], [[1, 2], [3, 3]])
    return [Network(times) for times in frames]


def any_allowed(seed=0):
    rng = np.random.default_rng(seed)
    return lambda _, info: rng.choice(np.flatnonzero(info["action_mask"]))


def in_turn(actions):
    """Return a policy that gives these actions one after another, whatever it is shown."""
    rest = iter(actions)
    return lambda *_: next(rest)


def first_allowed(_, info):
    return int(info["action_mask"].argmax())


def assert_trained_with(flags, folder="run"):
    """Each flag of `femto train` has reached the run's settings."""
    settings = json.loads(Path(folder, "run.json").read_text())["settings"]
    settings |= settings["problem"]
    for flag, value in zip(flags.split()[::2], flags.split()[1::2], strict=True):
        assert value in str(settings[flag[2:].replace("-", "_")]).lower(), flag


def drawn(figure, gid):
    return figure.findobj(lambda artist: artist.get_gid() == gid)


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def long_table(heading, *values):
    links = ("eva,macro", "eva,shop", "ian,macro", "ian,shop")
    rows = [f"{link},{value}" for link, value in zip(links, values, strict=True)]
    return "\n".join([f"user,station,{heading}", *rows])


def named_frame(**times):
    """A network of the users who are named, each with its time at every station."""
    return Network(np.transpose(list(times.values())), user_names=list(times))


def visiting_trace():
    """Frames 3 and 6 are empty. `a` leaves and returns, and `b` changes its column."""
    return [
        named_frame(a=[1, 9], b=[9, 1]),
        named_frame(b=[2, 4], c=[3, 1], a=[2, 9]),
        named_frame(c=[1, 5], b=[6, 2]),
        None,
        named_frame(b=[1, 3]),
        named_frame(a=[4, 2], b=[2, 2]),
        None,
    ]


@st.composite
def presences(draw, max_users=4):
    """(frames + 1, users): who is present. Somebody is, in a frame that is played."""
    shape = draw(st.integers(2, 8)), draw(st.integers(1, max_users))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    present = rng.random(shape) < draw(st.sampled_from([0.4, 0.7, 0.9]))
    present[rng.integers(1, shape[0]), rng.integers(shape[1])] = True
    return present


# Which of four users are present in each frame. Two frames are empty, and users leave and return.
COMINGS_AND_GOINGS = [
    [0] * 4,
    [1, 0, 1, 1],
    [1, 1, 1, 0],
    [0, 1, 0, 0],
    [0] * 4,
    [1, 1, 0, 1],
    [1, 0, 0, 1],
]


def paths_of(present, seed=0):
    """Users who jump about the default disc, with NaN where they are absent."""
    places = np.random.default_rng(seed).uniform(-70, 70, (*np.shape(present), 2))
    return np.where(np.array(present, dtype=bool)[..., None], places, np.nan)


def play_plainly(trace, choose, handover_s, frame_s):
    """The mobile env's rules, with dicts. `choose` takes the frame's number, the frame, a user's
    column and its station before, or -1. It returns the makespans, handovers and ping-pongs."""
    at, left, makespans, handovers, ping_pongs = {}, {}, [], 0, 0
    for number, frame in enumerate(trace):
        names = [frame.user_name(user) for user in range(frame.n_users)] if frame else []
        before, at, loads = at, {}, {}
        left = {name: left[name] for name in names if name in left}
        for user, name in enumerate(names):
            times, old = frame.service_times[:, user], before.get(name, -1)
            at[name] = new = choose(number, frame, user, old) if number else times.argmin()
            moved = old not in (-1, new)
            loads[new] = loads.get(new, 0) + times[new] + handover_s * moved
            if moved:
                station, when = left.get(name, (None, 0))
                ping_pongs += station == new and (number - when) * frame_s < 1
                handovers, left[name] = handovers + 1, (old, number)
        if number and names:
            makespans.append(max(loads.values()))
    return makespans, handovers, ping_pongs
