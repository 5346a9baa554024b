"""Draw a scenario's networks.

A seed's network is a promise to users: a new setting may draw numbers only when it is switched on.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.generation.deployment.users import place_users
from femto_gym.generation.equipment import EquippedSettings
from femto_gym.generation.propagation import budget


class Scene(NamedTuple):
    """Everything that is drawn for some networks, apart from their fading."""

    draws: budget.Draws
    hotspots: Floats | None  # (networks, hotspots, 2): their centres
    lists: Bools | None  # (networks, stations, users): the closed subscriber groups
    packet_bits: Floats  # (networks, users)
    users: Ints | None = None  # which of the scenario's users these are, unless they are all

    def of_users(self, users: Ints) -> "Scene":
        """Return a copy of a scene of all users that has only the users with these indices."""
        return Scene(
            draws=self.draws.of_users(users),
            hotspots=self.hotspots,
            lists=None if self.lists is None else self.lists.take(users, axis=-1),
            packet_bits=self.packet_bits.take(users, axis=-1),
            users=users,
        )


def draw_networks(scenario: EquippedSettings, rng: np.random.Generator, count: int) -> NetworkBatch:
    """Draw a batch of `count` networks from a scenario."""
    return networks_of(scenario, *draw_scene(scenario, rng, count))


def draw_scene(
    scenario: EquippedSettings, rng: np.random.Generator, count: int
) -> tuple[Scene, Floats]:
    """Draw the scene of `count` networks, and their powers in dBm, (networks, stations, users)."""
    stations = scenario.plan.place_stations(rng, count)
    users, hotspots = place_users(scenario, rng, stations)
    draws = budget.draw_propagation(scenario, rng, stations, users)
    received_dbm = budget.received_dbm(scenario, budget.links_of(scenario, draws), draws, rng)
    lists = None
    if scenario.access == "closed" and (scenario.layout is None or scenario.layout.listed is None):
        lists = rng.random(received_dbm.shape) < scenario.access_probability
    bits = scenario.equipment.packet_bits[None].repeat(count, axis=0)
    if spread := scenario.packet_spread:
        bits *= rng.lognormal(-(spread**2) / 2, spread, bits.shape)  # keeps the mean size
    return Scene(draws, hotspots, lists, bits), received_dbm


def networks_of(
    scenario: EquippedSettings, scene: Scene, received_dbm: Floats, timed: bool = True
) -> NetworkBatch:
    """Build a scene's networks from their received powers, (networks, stations, users).

    Unless `timed`, every allowed link takes 1 s. That suits a caller who will use `times_at`.
    """
    layout, plan = scenario.layout, scenario.plan
    count = len(received_dbm)
    names = layout.user_names if layout else None
    listed = layout.listed if layout else None
    if scene.users is not None:  # frames that differ in their users are matched by name
        names = tuple(names[user] if names else str(user) for user in scene.users.tolist())
        listed = None if listed is None else listed[:, scene.users]
    allowed = _allowed_links(scenario, listed, scene.lists, received_dbm)
    if timed:
        times = scenario.band.service_times(received_dbm, scene.packet_bits, allowed)
    else:
        times = np.ones(received_dbm.shape) if allowed is None else np.where(allowed, 1.0, np.inf)
    return NetworkBatch(
        service_times=times,
        is_macro=plan.is_macro[None].repeat(count, axis=0),
        packet_bits=scene.packet_bits,
        received_dbm=received_dbm,
        transmit_dbm=_for_each_network(scenario.equipment.power_dbm, count),
        station_positions=scene.draws.stations,
        user_positions=scene.draws.users,
        azimuth_deg=_for_each_network(plan.azimuth_deg, count),
        beamwidth_deg=_for_each_network(plan.beamwidth_deg, count),
        wrap_around_m=_for_each_network(plan.wrap_around_m, count),
        band=scenario.band,
        station_names=layout.station_names if layout else None,
        user_names=names,
    )


def _allowed_links(
    scenario: EquippedSettings,
    listed: Bools | None,
    drawn_lists: Bools | None,
    received_dbm: Floats,
) -> Bools | None:
    """Flag the links that exist, (networks, stations, users), or return None if all do.

    `listed` holds the layout's access lists, and `drawn_lists` the random ones of closed access.
    """
    if listed is None and drawn_lists is None and scenario.min_sinr_db is None:
        return None
    allowed = np.ones(received_dbm.shape, bool) if drawn_lists is None else drawn_lists.copy()
    if scenario.min_sinr_db is not None:
        allowed &= scenario.band.sinr(received_dbm) >= 10 ** (scenario.min_sinr_db / 10)
    allowed |= scenario.plan.is_macro[:, None]
    if listed is not None:
        allowed &= listed
        received_dbm = np.where(listed, received_dbm, -np.inf)
    # With no macro to fall back on, a user left without a link keeps its strongest one.
    networks, users = np.nonzero(~allowed.any(axis=1))
    allowed[networks, received_dbm[networks, :, users].argmax(axis=1), users] = True
    return allowed


def _for_each_network(values: Floats | None, count: int) -> Floats | None:
    return None if values is None else values[None].repeat(count, axis=0)
