"""A scenario's networks frame after frame, while their users move."""

import numpy as np
import scipy  # which loads its parts on first use

from femto_gym.arrays import Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.generation.deployment.users import draw_points
from femto_gym.generation.equipment import EquippedSettings
from femto_gym.generation.movement.motion import Motion
from femto_gym.generation.movement.waypoints import Waypoints
from femto_gym.generation.propagation import budget
from femto_gym.generation.sampling import draw_scene, networks_of
from femto_gym.support.normals import standard_normal

_MOST_LEGS_IN_A_FRAME = 100


class Walk:
    """An iterator over frames 0 to `n_frames` of `count` traces. It holds the last frame alone.

    Stations, access lists, packets and buildings stay. Fading is drawn anew in each frame.
    A frame has only the users who are present, and is None if there are none.
    """

    def __init__(
        self, scenario: EquippedSettings, motion: Motion, rng: np.random.Generator, count: int
    ) -> None:
        check_motion(scenario, motion)
        self._scenario = scenario
        self._motion = motion
        self._frame = -1
        self._scene, self._first_dbm = draw_scene(scenario, rng, count)
        # Whatever else the caller draws between frames, a seed keeps its trace.
        self._rng = np.random.default_rng(rng.integers(2**63))
        sight = self._scene.draws.sight
        # The uniform draws behind line of sight are decorrelated as normal ones.
        self._sight = None if sight is None else scipy.special.ndtri(sight)
        self._everyone = (self._scene, self._sight)  # as each user was when it was last present
        self._waypoints: Waypoints | None = None
        if motion.paths is None and motion.speeds[1] > 0:
            given = scenario.layout is not None and scenario.layout.user_xy is not None
            self._waypoints = Waypoints(
                self._draw_points,
                np.arange(count).repeat(scenario.n_users),
                _longest_leg_m(scenario),
                motion.speeds,
                self._rng,
                self._scene.draws.users.reshape(-1, 2) if given else None,
            )

    def __iter__(self) -> "Walk":
        return self

    def __next__(self) -> NetworkBatch | None:
        if self._frame == self._motion.n_frames:
            raise StopIteration
        self._frame += 1
        paths = self._motion.paths
        if paths is not None and paths.has_absent:
            present, _ = paths.frame(self._frame)
            if not len(present):
                return None
            if self._scene.users is None or not np.array_equal(present, self._scene.users):
                self._change_users(present)
        scenario, scene = self._scenario, self._scene
        users, moved_m = self._move()
        if users is scene.draws.users and self._frame == 0:
            return networks_of(scenario, scene, self._first_dbm)
        draws = scene.draws._replace(users=users)
        if moved_m is not None:
            draws = self._decorrelated(draws, moved_m[:, None])
        self._scene = scene._replace(draws=draws)
        self._links = budget.links_of(scenario, draws)
        received_dbm = budget.received_dbm(scenario, self._links, draws, self._rng)
        return networks_of(scenario, self._scene, received_dbm)

    def _change_users(self, present: Ints) -> None:
        """Put the last frame's users back among all, and take out those who are `present` now."""
        everyone, sight = self._everyone
        scene = self._scene
        if scene.users is not None:
            everyone.draws.users[:, scene.users] = scene.draws.users
            everyone.draws.shadowing[..., scene.users] = scene.draws.shadowing
            if sight is not None and everyone.draws.sight is not None:
                sight[..., scene.users] = self._sight
                everyone.draws.sight[..., scene.users] = scene.draws.sight
        self._scene = everyone.of_users(present)
        self._sight = None if sight is None else sight.take(present, axis=-1)
        self._links = budget.links_of(self._scenario, self._scene.draws)

    def _move(self) -> tuple[Floats, Floats | None]:
        """Return users' positions in this frame, and the metres that they moved, if they did."""
        before = self._scene.draws.users
        paths = self._motion.paths
        first = self._frame == 0
        if paths is not None:
            users = np.tile(paths.frame(self._frame)[1], (len(before), 1, 1))
            return users, None if first else np.linalg.norm(users - before, axis=2)
        if self._waypoints is None:
            return before, None
        walked = None if first else self._waypoints.walk(self._motion.frame_s)
        users = self._waypoints.positions.reshape(before.shape)
        return users, None if walked is None else walked.reshape(before.shape[:2])

    def _decorrelated(self, draws: budget.Draws, moved_m: Floats) -> budget.Draws:
        """Decorrelate shadowing, and the draw behind line of sight, by the distance moved."""
        scenario = self._scenario
        lengths_m = scenario.path_loss.decorrelation_m(self._links)
        shadowing_m, sight_m = map(scenario.equipment.by_site, lengths_m)
        if self._motion.decorrelation_m is not None:
            shadowing_m = sight_m = np.full((1, 1, 1), self._motion.decorrelation_m)
        if scenario.shadowing_per == "link":
            shadowing = self._correlated(draws.shadowing, moved_m / shadowing_m)
            draws = draws._replace(shadowing=shadowing)
        if self._sight is not None:
            self._sight = self._correlated(self._sight, moved_m / sight_m)
            draws = draws._replace(sight=scipy.special.ndtr(self._sight))
        return draws

    def _correlated(self, normal: Floats, lengths_moved: Floats) -> Floats:
        """Take a step of Gudmundson's model (1991), whose correlation is exp(−lengths_moved)."""
        correlation = np.exp(-lengths_moved)
        fresh = standard_normal(self._rng, normal.shape)
        fresh *= np.sqrt(1 - correlation * correlation)
        fresh += correlation * normal
        return fresh

    def _draw_points(self, networks: Ints, rng: np.random.Generator) -> Floats:
        centres = None if self._scene.hotspots is None else self._scene.hotspots[networks]
        return draw_points(self._scenario, rng, (len(networks), 1), centres)[:, 0]


def check_motion(scenario: EquippedSettings, motion: Motion) -> None:
    """Refuse a motion that does not fit the scenario's users or area."""
    if motion.paths is not None and motion.paths.n_users != scenario.n_users:
        raise InputError(f"paths has {motion.paths.n_users} users, not n_users={scenario.n_users}")
    if motion.paths is not None and scenario.hotspots:
        raise InputError("hotspots cannot be set beside given paths")
    if motion.paths is None and (
        motion.speeds[1] * motion.frame_s > _MOST_LEGS_IN_A_FRAME * _longest_leg_m(scenario)
    ):
        raise InputError("speed_mps · frame_s is past the limit of 100 times across the area")


def _longest_leg_m(scenario: EquippedSettings) -> float:
    """Return an upper bound on the distance between two points of the area or its hotspots."""
    overhang_m = scenario.hotspot_radius_m if scenario.hotspots else 0.0
    return scenario.plan.diameter_m + 2 * overhang_m
