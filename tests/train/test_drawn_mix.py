"""Runs on combinations that are drawn from a large mix, and their own settings for validation."""

from collections import Counter

import numpy as np
import pytest

import agents
from agents.runs.settings import RunSettings, read_settings
from agents.runs.trainer import run_training
from agents.runs.validation import best_of
from baselines.problems.traffic.rules import strongest
from baselines.reports.results_file import read_results
from femto_gym import InputError
from femto_gym.support.streams import Purpose, stream

LARGE_MIX = {
    "load": [tenths / 10 for tenths in range(1, 13)],
    "n_users": list(range(10, 22)),
    "n_files": list(range(20, 32)),
}


def traffic_run(**values):
    return RunSettings.from_dict({"env": "traffic", "steps": 0, **values})


def test_a_drawn_mix_has_each_value_equally_often_and_follows_the_seed():
    def drawn(seed):
        tasks = traffic_run(mix=LARGE_MIX, mix_size=24, seed=seed).tasks()
        return [(task.load, task.n_users, task.n_files) for task in tasks]

    for values, column in zip(LARGE_MIX.values(), zip(*drawn(0), strict=True), strict=True):
        assert Counter(column) == dict.fromkeys(values, 2)
    assert len(set(drawn(0))) > 12  # the settings do not move together
    assert drawn(0) == drawn(0) != drawn(1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mix": LARGE_MIX}, "past the limit of 1,000 combinations; set mix_size"),
        ({"mix_size": 3}, "mix_size has no effect without a mix"),
        ({"mix": LARGE_MIX, "mix_size": 1001}, "mix_size must be"),
        ({"validation": {"episodes": 2}}, "validation must be a list of tables"),
        ({"validation": [{"load": 0.5}]}, "the episodes of a validation setting"),
        ({"validation": [{"episodes": 1, "laod": 1}]}, "laod"),
        ({"validation": [{"episodes": 1, "observation": "extended"}]}, "shape an observation"),
        ({"env": "online", "algo": "shortlist-ppo"}, "cannot train with env FemtoAssocOnline-v0"),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(values, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_training(traffic_run(**values), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def mean_delay(task, episodes, count, choose):
    simulator = task.started(episodes, count, None)
    while simulator.steps_left():
        simulator.step(np.array(choose(simulator)))
    return simulator.values().mean()


def test_validation_gives_the_mean_and_the_worst_of_its_settings_ratios(tmp_path):
    validation = [{"episodes": 3, "load": 0.3}, {"episodes": 2, "idle_power": 0.5}]
    settings = traffic_run(problem={"n_files": 30}, validation=validation)
    run_training(settings, tmp_path)
    assert RunSettings.from_dict(read_settings(tmp_path / "run.json")) == settings
    agent, ratios = agents.load(tmp_path), []
    for index, (task, count) in enumerate(settings.validation_sets()):
        played = task, task.draw(stream(Purpose.VALIDATION, 0, index), count), count
        ours = mean_delay(*played, lambda each: agent.predict(each.observe())[0])
        standard = mean_delay(
            *played,
            lambda each: [strongest(each.decision_state(row)) for row in range(len(each.rewards))],
        )
        ratios.append(ours / standard)
    progress = read_results(tmp_path / "progress.csv")
    assert list(progress)[2:] == ["validation_ratio", "validation_worst_ratio", "validation_gap"]
    assert progress.validation_ratio[0] == pytest.approx(np.sqrt(ratios[0] * ratios[1]))
    assert progress.validation_worst_ratio[0] == pytest.approx(max(ratios))


@pytest.mark.parametrize(
    ("scores", "best"),
    [
        ([(1.0, 1.0), (0.8, 1.01), (0.7, 1.3), (0.85, 0.9)], 1),
        ([(1.0, 1.5), (0.7, 1.3), (0.9, 1.1)], 2),
    ],
)
def test_the_best_checkpoint_loses_nowhere_if_any_does(scores, best):
    history = [
        {"validation_ratio": mean, "validation_worst_ratio": worst} for mean, worst in scores
    ]
    assert best_of(history) is history[best]


def test_a_run_that_began_without_ratios_keeps_choosing_by_its_gap():
    later = {"validation_gap": 2.0, "validation_ratio": 0.5, "validation_worst_ratio": 0.5}
    history = [{"validation_gap": 3.0}, {"validation_gap": 1.0}, later]
    assert best_of(history) is history[1]
