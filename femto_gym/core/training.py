"""A problem's hints for learners. No env reads them, and every one has a default."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.core.simulator import Simulator

Played = TypeVar("Played")


class FeatureRoles(NamedTuple):
    """The features that a policy network treats specially, each by its name in `feature_names`.

    A role is None where the problem has no such feature.

    Attributes:
        mask: It is above 0 for the stations that may be chosen, and 0 for the others.
        pooling: Its square is a station's weight in the network's summary of all stations.
        slowdown: It grows as a station becomes a worse choice. Among many stations, a new network
            starts out by avoiding those where it is large.
        last_action: It holds the station's part of the last action, which a score then changes.
    """

    mask: str | None = "allowed"
    pooling: str | None = "closeness"
    slowdown: str | None = "slowdown"
    last_action: str | None = None

    def column(
        self,
        role: Literal["mask", "pooling", "slowdown", "last_action"],
        feature_names: Sequence[str],
    ) -> int | None:
        """Return the index in `feature_names` of the feature that has `role`, or None if none has.

        Raises:
            InputError: If the role names a feature that is not in `feature_names`.
        """
        name: str | None = getattr(self, role)
        if name is None:
            return None
        if name not in feature_names:
            raise InputError(
                f"the problem's training names {name!r} as its {role} feature, but its features "
                f"are {', '.join(feature_names)}; set FeatureRoles({role}=...) to one, or to None"
            )
        return feature_names.index(name)


class ShortlistHints(NamedTuple):
    """How `shortlist-ppo`'s network narrows its view, so that it carries over to other scenarios.

    Attributes:
        ranked_by: The feature whose least values put a station on the shortlist.
        mask: The feature that is above 0 for the stations that may be on the shortlist.
        ignored: The features that mean different things in different scenarios.
    """

    ranked_by: str
    mask: str
    ignored: tuple[str, ...] = ()


class GroupPlay(Protocol):
    """A problem's own way to play groups of rollouts. `task.play_groups` explains the call."""

    def __call__(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]: ...


def _unchanged(values: Floats) -> Floats:
    return values


class Training(NamedTuple):
    """How a problem is best learned. `Task.training` gives it.

    Attributes:
        algo: The learner that `femto train` takes by default.
        steps: The default length of a run of `algo`. With None it is that learner's own.
        width: The default width of the network under `algo`, or None for the learner's own.
        depth: The default depth of the network under `algo`, or None for the learner's own.
        architecture: The kind of policy network that plays the problem step by step.
        discount: The discount of the learners that have a critic.
        horizon: About how many steps an action's effect lasts, where that is far less than an
            episode. `group-ppo` then judges each step by the rewards that follow it, which must be
            negative.
        n_rounds: About how many decisions an episode takes for each user. It sizes batches.
        no_search_reason: Why an agent may not try several ways to finish an episode, as the end of
            a sentence that begins with the agent's name. It is empty where an agent may.
        features: The features that a network treats specially, by name.
        shortlist: The hints that `shortlist-ppo` needs, beside a `horizon`. It also needs episodes
            whose number of steps does not depend on the actions.
        loss: A function from `Simulator.values()` to positive numbers of which less is better.
        play_groups: The problem's own way to play the groups of `group-ppo`. With None, the
            rollouts of a group each play one whole episode, the same for all.
    """

    algo: str = "group-ppo"
    steps: int | None = None
    width: int | None = None
    depth: int | None = None
    architecture: str = "station-set"
    discount: float = 1.0
    horizon: float | None = None
    n_rounds: int = 1
    no_search_reason: str = "plays step by step, where search would look into the future"
    features: FeatureRoles = FeatureRoles()
    shortlist: ShortlistHints | None = None
    loss: Callable[[Floats], Floats] = _unchanged
    play_groups: GroupPlay | None = None
