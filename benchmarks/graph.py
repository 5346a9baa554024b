"""The example's graph network beside ours on the hand-made features, under the same learner.

python -m benchmarks.graph FOLDER [EPISODES]

Both train on the default traffic env alone. They then play its episodes of seed 2026, and the first
EPISODES (2) of each setting of the transfer suite. Runs are kept in FOLDER, and are reused.
"""

import sys
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import agents
from baselines.problems.traffic import rules
from baselines.problems.traffic.batch import TrafficBatch
from baselines.suites.catalogue import SUITES
from baselines.suites.transfer_settings import TRAFFIC_TRANSFER
from benchmarks.common import REPORT_SEED, print_table
from benchmarks.traffic_batch import ratio_and_interval
from examples.graph_network import STEPS, InterferenceNet
from femto_gym.arrays import Floats, Ints
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.simulator import TrafficSimulator
from femto_gym.problems.traffic.task import TrafficTask
from femto_gym.support.streams import episode_stream, suite_stream

MODELS = {"graph": InterferenceNet, "stations": None}  # by the observation that each reads


def trained(folder: Path, observation: str) -> agents.Agent:
    started, out = time.process_time(), folder / observation
    agent = agents.fit(
        env="traffic",
        observation=observation,
        model=MODELS[observation],
        steps=STEPS,
        out=out,
        resume=out.exists(),
    )
    print(f"{observation}: {time.process_time() - started:.0f} s of processor time", flush=True)
    return agent


def choose(agent: agents.Agent, simulator: TrafficSimulator) -> Ints:
    return agent.predict(simulator.observations())[0]


def delays(
    players: Mapping[str, agents.Agent], settings: Mapping[str, object], episodes: list[Traffic]
) -> Iterator[Floats]:
    """Yield the episodes' mean delays under `strongest`, and then under each agent."""
    usual = TrafficBatch(TrafficTask.from_arguments(settings), episodes)
    yield usual.play_rule(rules.strongest).values()
    for observation, agent in players.items():
        task = TrafficTask.from_arguments({**settings, "observation": observation})
        yield TrafficBatch(task, episodes).play(partial(choose, agent)).values()


def rows(players: Mapping[str, agents.Agent], count: int) -> Iterator[list[str]]:
    episodes = [TrafficTask().draw_whole(episode_stream(REPORT_SEED, k), 1) for k in range(1000)]
    strongest, *others = delays(players, {}, episodes)
    yield [
        "Default",
        *("{:.3f} ± {:.3f}".format(*ratio_and_interval(d, strongest)) for d in others),
    ]

    suite, ratios = SUITES["traffic-transfer-v1"], []
    for index, (part, task) in enumerate(zip(TRAFFIC_TRANSFER, suite.tasks, strict=True)):
        assert isinstance(task, TrafficTask)
        numbers = np.flatnonzero(np.equal(suite.setting_of_episode, index))[:count].tolist()
        episodes = [task.draw_whole(suite_stream(number), 1) for number in numbers]
        strongest, *others = delays(players, part.settings, episodes)
        ratios.append([each.mean() / strongest.mean() for each in others])
        yield [part.name, *(f"{ratio:.2f}" for ratio in ratios[-1])]
    yield ["Geometric mean", *(f"{geometric_mean(each):.2f}" for each in zip(*ratios, strict=True))]


if __name__ == "__main__":
    both = {observation: trained(Path(sys.argv[1]), observation) for observation in MODELS}
    print_table(["Setting", *both], rows(both, int(sys.argv[2]) if sys.argv[2:] else 2))
