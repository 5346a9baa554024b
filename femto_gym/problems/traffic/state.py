"""What a user's function is given at an arrival, and what a user's measure is given at the end."""

from dataclasses import dataclass, field

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.arrivals import Arrivals
from femto_gym.network import Network


@dataclass(frozen=True, eq=False)
class TrafficState:
    """The moment at which a file arrives in the traffic env. It holds nothing of a later one.

    Arrays are read-only, with an entry for each station. Rates are in bit/s, with the whole of the
    station's time. They are 0 at a masked station, and so are the harms.

    Attributes:
        network: The episode's network. Where users move it is the present frame, which has only
            the users who are present.
        time_s: When the file arrives.
        user: The file's user, as an index among all the users of the episode.
        bits: The file's size.
        allowed: The stations that may take the file.
        received_dbm: The power that the user gets from each station.
        is_macro: Which stations are macro cells.
        rate_now: The user's rate beside the powers that the other stations send now.
        rate_all_on: The user's rate if all stations were sending.
        rate_expected: The user's rate with each station weighted by its work and its busy share.
        files: The number of files in service.
        work_s: The time that the files in service still need at their present rates.
        busy_share: The share of the time with a file, smoothed over 3 s.
        harm: For an idle station, the sum over the files in service of the share of its rate that
            each would lose if it woke, times the files at that file's station.
        harm_s: An estimate of the delay that this file would add to other stations' files.
        home_share: The share of the users for whom the station is the strongest, times the number
            of stations.
        spill: The share of their rates that other stations' users lose when the station sends and
            all others do, averaged over all users, times the number of stations.
        features: (stations, features). The env's observation, or its "stations" if it is a graph.
        idle_power: The share of its power that a station with no file sends.
        edges: (stations, stations, features). The observation's "edges" if it is a graph, or None.
    """

    network: Network
    time_s: float
    user: int
    bits: float
    allowed: Bools
    received_dbm: Floats
    is_macro: Bools
    rate_now: Floats
    rate_all_on: Floats
    rate_expected: Floats
    files: Ints
    work_s: Floats
    busy_share: Floats
    harm: Floats
    harm_s: Floats
    home_share: Floats
    spill: Floats
    features: Floats32
    idle_power: float = 0.0
    edges: Floats32 | None = None

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            if isinstance(value := getattr(self, name), np.ndarray):
                value.setflags(write=False)


@dataclass(frozen=True, eq=False)
class Downloads:
    """What became of each file in an episode of the traffic env.

    It leaves out the warm-up.

    Attributes:
        network: The episode's network. Where users move, it is the frame that sets the load.
        arrivals: The episode's files.
        stations: (files,). The station of each file.
        delays: (files,). The seconds from a file's arrival until it left.
        throughputs: (files,). A file's bits over its delay, or 0 if it was dropped.
        dropped: (files,). Whether a file left unfinished.
        busy_s: (stations,). The time for which each station had a file.
    """

    network: Network
    arrivals: Arrivals
    stations: Ints
    delays: Floats
    throughputs: Floats
    dropped: Bools
    busy_s: Floats = field(default_factory=lambda: np.zeros(0))
