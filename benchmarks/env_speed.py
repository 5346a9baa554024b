"""Steps per second of processor time with random actions, resets included, beside CartPole-v1."""

import itertools
import time
from collections.abc import Callable, Iterator

import gymnasium as gym
import numpy as np

from benchmarks.common import print_table
from femto_gym import MOBILE, OFFLINE, ONLINE, OUTAGE

ROUNDS = 41
BATCH = 1024


def single(env_id: str) -> Callable[[], int]:
    env = gym.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(5000)]

    def play() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return play


def batched(env_id: str) -> Callable[[], int]:
    envs = gym.make_vec(env_id, BATCH)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(204)]

    def play() -> int:
        resets = 0  # an autoreset takes a step of its own, which is not counted
        for action in actions:
            _, _, terminated, truncated, _ = envs.step(action)
            resets += int(np.count_nonzero(terminated | truncated))
        return len(actions) * BATCH - resets

    return play


def rate(play: Callable[[], int]) -> float:
    started = time.process_time()
    return play() / (time.process_time() - started)


def row(make: Callable[[str], Callable[[], int]], env_id: str, peer: str) -> list[str]:
    players = (make(env_id), make(peer))
    # Short rounds in turn, so that a busy spell of the machine meets both alike.
    rates = np.array([[rate(play) for play in players] for _ in range(ROUNDS + 1)][1:])
    low, ratio, high = np.percentile(rates[:, 0] / rates[:, 1], [25, 50, 75])
    ours, theirs = (f"{each:,.0f}" for each in np.median(rates, axis=0).round(-3))
    label = "one env" if make is single else f"{BATCH:,} batched"
    return [label, env_id, ours, peer, theirs, f"{ratio:.3f} ({low:.3f} to {high:.3f})"]


def rows() -> Iterator[list[str]]:
    for make, env_id in itertools.product((single, batched), (OFFLINE, ONLINE, OUTAGE, MOBILE)):
        yield row(make, env_id, "CartPole-v1")
    yield row(batched, MOBILE, OFFLINE)


if __name__ == "__main__":
    print_table(["Path", "Env", "Steps/s", "Peer", "Its steps/s", "Ratio (quartiles)"], rows())
