"""A batch whose envs start at different times, though its simulator's rows can only go together."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.core.mixed_sizes import padded
from femto_gym.core.simulator import Arrays, Observation, Simulator


class _Cohort(NamedTuple):
    """Envs that started together, and the simulator in which they play."""

    simulator: Simulator
    envs: Ints  # the env of each of the simulator's rows
    live: Bools  # for each row, whether its env has yet to start another episode


class StaggeredSimulators:
    """Simulators in lockstep that stand in for one, with a row for each env of a batch.

    Its members mean what those of `Simulator` do. A row whose env has moved on to another
    simulator is still played, but never read.
    """

    def __init__(self, first: Simulator, n_envs: int) -> None:
        """Begin with all `n_envs` envs in the rows of `first`."""
        self._n_envs = n_envs
        self._cohorts = [_Cohort(first, np.arange(n_envs), np.ones(n_envs, bool))]

    def add(self, simulator: Simulator, envs: Ints) -> None:
        """Let the rows of a started simulator play for `envs` from now on."""
        self.retire(envs)
        self._cohorts.append(_Cohort(simulator, envs, np.ones(len(envs), bool)))

    def retire(self, envs: Ints) -> None:
        """Stop reading the rows of `envs`, and drop the simulators that have no others."""
        is_retired = np.zeros(self._n_envs, bool)
        is_retired[envs] = True
        for cohort in self._cohorts:
            cohort.live[is_retired[cohort.envs]] = False
        self._cohorts = [cohort for cohort in self._cohorts if cohort.live.any()]

    def locate(self, env: int) -> tuple[Simulator, int]:
        """Return the simulator in which an env plays, and its row there."""
        latest = next(cohort for cohort in reversed(self._cohorts) if env in cohort.envs)
        return latest.simulator, latest.envs.tolist().index(env)

    def step(self, actions: NDArray[Any]) -> None:
        for cohort in self._cohorts:
            cohort.simulator.step(actions[cohort.envs])

    @property
    def rewards(self) -> Floats:
        return self._joined(lambda simulator: {"rewards": simulator.rewards})["rewards"]

    @property
    def masks(self) -> Bools:
        return self._joined(lambda simulator: {"masks": simulator.masks})["masks"]

    @property
    def finished(self) -> Bools:
        return self._joined(lambda simulator: {"finished": simulator.finished})["finished"]

    def observations(self) -> Observation:
        def parts_of(simulator: Simulator) -> Arrays:
            observations = simulator.observations()
            return observations if isinstance(observations, dict) else {"": observations}

        parts = self._joined(parts_of)
        return parts.get("", parts)

    def infos(self) -> Arrays:
        """Return the infos, each beside a mask `_key` of the envs that have it."""

        def with_masks(simulator: Simulator) -> Arrays:
            infos, everyone = simulator.infos(), np.ones(len(simulator.rewards), bool)
            return infos | {f"_{key}": everyone for key in infos}

        return self._joined(with_masks)

    def step_infos(self) -> Arrays:
        return self._joined(lambda simulator: simulator.step_infos())

    def outcomes(self, envs: Ints) -> Arrays:
        parts = []
        for simulator, its_envs, live in self._cohorts:
            if len(rows := np.flatnonzero(live & np.isin(its_envs, envs))):
                parts.append((its_envs[rows], simulator.outcomes(rows)))
        return {key: values[envs] for key, values in _scattered(parts, self._n_envs).items()}

    def _joined(self, read: Callable[[Simulator], Arrays]) -> Arrays:
        """Return the arrays that `read` gives for each simulator, with a row for each env."""
        parts = []
        for simulator, envs, live in self._cohorts:
            parts.append((envs[live], {key: each[live] for key, each in read(simulator).items()}))
        return _scattered(parts, self._n_envs)


def _scattered(parts: Iterable[tuple[Ints, Mapping[str, NDArray[Any]]]], n_envs: int) -> Arrays:
    """Join the arrays of some envs each. Other envs get 0, and short assignments end in -1."""
    joined: Arrays = {}
    for envs, arrays in parts:
        for key, values in arrays.items():
            if key not in joined:
                joined[key] = np.zeros((n_envs, *values.shape[1:]), values.dtype)
            elif joined[key].shape[1:] != values.shape[1:]:
                n_users = max(joined[key].shape[-1], values.shape[-1])
                joined[key], values = padded(joined[key], n_users), padded(values, n_users)
            joined[key][envs] = values
    return joined
