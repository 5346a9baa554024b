"""What a run's settings need to know of each learner, without loading it and torch."""

from typing import NamedTuple, get_args

from femto_gym.core.actions import Head

_ALL_HEADS = get_args(Head)


class Algo(NamedTuple):
    """A learner's default sizes, and what it can learn.

    Attributes:
        steps: The default length of a run.
        width: The default width of the policy network.
        depth: Its default depth.
        takes_a_mix: Whether it can train on several tasks at once.
        only_reward: The one reward that it learns from, if it has no use for the env's others.
        uses_a_horizon: Whether it learns from each step's reward after all, in a problem that
            states a `Training.horizon`.
        imitates: Whether it learns from the optima of whole networks, and plays no env.
        heads: The heads of the kinds of action that it can learn.
        architecture: Its policy network's name in `agents.registry`, if not the problem's own.
        takes_a_model: Whether it can train a network of the user's own.
        takes_a_device: Whether it can train anywhere but on the CPU.
        revision: How often a release has changed what it learns. A sweep then trains anew.
    """

    steps: int = 300_000
    width: int = 48
    depth: int = 2
    takes_a_mix: bool = False
    only_reward: str | None = None
    uses_a_horizon: bool = False
    imitates: bool = False
    heads: tuple[Head, ...] = ("categorical",)
    architecture: str | None = None
    takes_a_model: bool = True
    takes_a_device: bool = True
    revision: int = 0


ALGOS = {
    "group-ppo": Algo(steps=6_000_000, takes_a_mix=True, only_reward="sparse", uses_a_horizon=True),
    "ppo": Algo(heads=_ALL_HEADS),
    "maskable-ppo": Algo(),
    "a2c": Algo(heads=_ALL_HEADS),
    "dqn": Algo(revision=1),
    "imitation": Algo(
        steps=500_000,
        width=32,
        depth=8,
        takes_a_mix=True,
        imitates=True,
        architecture="messages",
        takes_a_model=False,
        takes_a_device=False,
    ),
    "shortlist-ppo": Algo(
        steps=20_000_000,
        width=32,
        depth=1,
        takes_a_mix=True,
        only_reward="sparse",
        uses_a_horizon=True,
        architecture="shortlist",
        takes_a_model=False,
        takes_a_device=False,
    ),
    "es": Algo(
        steps=20_000_000,
        width=16,
        depth=1,
        takes_a_mix=True,
        only_reward="sparse",
        heads=_ALL_HEADS,
        takes_a_device=False,
    ),
}
