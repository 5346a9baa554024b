"""Arriving files in plain Python, as the reference for the compiled queues."""

import math

import numpy as np

CURVES = {
    "attenuated": (0.6, 4.4, 0),
    "shannon": (1, math.inf, 0),
    "lte": (0.4, 3.45, 10**-0.5),
}


def plain_rate(network, user, station, sending, rate="attenuated", idle_power=0):
    """The bit/s of a link while the stations in `sending` have files."""
    mw, band = 10 ** (network.received_dbm[:, user] / 10), network.band
    noise = 10 ** (band.noise_dbm_per_hz / 10) * band.bandwidth_hz
    for other in range(network.n_stations):
        if other != station:
            noise += mw[other] * (1 if other in sending else idle_power)
    share, ceiling, least = CURVES[rate] if isinstance(rate, str) else (*rate, 0)
    sinr = mw[station] / noise
    return band.bandwidth_hz * min(share * math.log2(1 + sinr), ceiling) if sinr >= least else 0


class PlainPlay:
    """One episode, played as it is made.

    `frames` is a network or a list of them, each of which lasts `frame_s`. In a list, user k is
    the one whose name is `names[k]`.
    """

    def __init__(
        self,
        frames,
        files,
        stations,
        rate="attenuated",
        idle_power=0,
        drop_s=8,
        frame_s=1,
        names=None,
    ):
        frames = frames if isinstance(frames, list) else [frames]
        self.delays = np.zeros(len(files))
        self.dropped = np.zeros(len(files), bool)
        self.bits_left = []  # at each arrival, by file in service
        self.busy = []  # (from, until, the stations with a file)
        left, now, coming, frame = {}, 0.0, 0, 0

        def column(file):
            user = files.users[file]
            return frames[frame].user_names.index(names[user]) if names else user

        def leave(file, dropped):
            del left[file]
            self.delays[file], self.dropped[file] = now - files.times_s[file], dropped

        while left or coming < len(files):
            used = [stations[f] for f in left]
            speed = {
                f: plain_rate(frames[frame], column(f), s, used, rate, idle_power) / used.count(s)
                for f, s in zip(left, used, strict=True)
            }
            events = [(now + left[f] / speed[f], "done", f) for f in left if speed[f]]
            events += [(files.times_s[f] + drop_s, "drop", f) for f in left]
            if coming < len(files):
                events.append((files.times_s[coming], "new", coming))
            if frame + 1 < len(frames):
                events.append(((frame + 1) * frame_s, "frame", 0))
            then, kind, file = min(events)
            self.busy.append((now, then, set(used)))
            left, now = {f: left[f] - speed[f] * (then - now) for f in left}, then
            if kind == "new":
                self.bits_left.append(dict(left))
                left[file], coming = files.bits[file], coming + 1
            elif kind == "frame":
                frame += 1
                present = frames[frame].user_names if frames[frame] else ()
                for file in [f for f in left if names and names[files.users[f]] not in present]:
                    leave(file, True)
            else:
                leave(file, kind == "drop")

    def busy_s(self, n_stations, since_s=0):
        return [
            sum(max(0, end - max(start, since_s)) for start, end, on in self.busy if station in on)
            for station in range(n_stations)
        ]


def play(env, choose, **reset):
    """The observations, rewards and infos of an episode. `choose` is given the state."""
    observation, info = env.reset(**reset)
    observations, rewards, infos, over = [observation], [], [info], False
    while not over:
        observation, reward, over, cut_off, info = env.step(choose(env.decision_state))
        assert not cut_off
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return np.array(observations), np.array(rewards), infos


def strongest(state):
    return np.where(state.allowed, state.received_dbm, -np.inf).argmax()


def in_turn(stations):
    remaining = iter(stations)
    return lambda state: next(remaining)


class AtRandom:
    """A policy that keeps the states that it saw and the stations that it chose."""

    def __init__(self, rng):
        self.rng, self.states, self.stations = rng, [], []

    def __call__(self, state):
        self.states.append(state)
        self.stations.append(self.rng.choice(np.flatnonzero(state.allowed)))
        return self.stations[-1]
