import json
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import baselines
from agents.learners import LEARNERS
from agents.runs.algos import ALGOS
from agents.runs.settings import RunSettings, read_settings
from agents.runs.trainer import run_training
from agents.runs.validation import Validation
from agents.storage import SHIPPED, folder_of
from agents.tensor_file import read_tensors
from femto_gym import Scenario
from femto_gym.support.streams import Purpose, stream
from tests.support import FEMTO, ROOT, SAMPLES, assert_trained_with
from train.reports.results_file import read_results

TINY = {"scenario": {"n_users": 5, "n_stations": 2}, "width": 8}


def latest(folder):
    """Every tensor of the last checkpoint."""
    tensors, _ = read_tensors(Path(folder) / "checkpoint.safetensors", "checkpoint")
    return {name: tensor.tolist() for name, tensor in tensors.items()}


@pytest.mark.slow
def test_the_default_learner_learns_and_keeps_its_best_checkpoint(femto):
    femto("train --out run --steps 1600000 --checkpoint-every 400000")
    progress, agent = read_results("run/progress.csv"), agents.load("run")
    gaps = baselines.compare(["rounding", agent], episodes=50).groupby("policy").gap.mean()
    assert gaps.run < 0.7 * gaps.rounding
    validation = Validation(RunSettings.from_dict({}).tasks())
    assert validation.scores(agent.policy_network)["validation_gap"] == pytest.approx(
        progress.validation_gap.min()
    )
    events = EventAccumulator("run/tensorboard").Reload().Scalars("validation/gap")
    assert [event.step for event in events] == progress.steps.tolist()
    assert [event.value for event in events] == pytest.approx(progress.validation_gap.tolist())
    assert json.loads(Path("run/run.json").read_text())["versions"]["torch"]
    assert "\nrun " in femto("compare --policies sf run --episodes 2")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 12])  # the first weights of 12 take some hopeless links
def test_the_default_learner_learns_among_many_stations(femto, seed):
    femto("train --preset hetnet --out run --steps 120000 --checkpoint-every 120000 --seed", seed)
    first, last = read_results("run/progress.csv").validation_gap
    table = baselines.compare(["earliest"], Scenario.preset("hetnet"), episodes=20)
    assert last < 0.5 * min(first, table.gap.mean())


@pytest.mark.slow
def test_evolution_strategies_raise_an_objective_of_which_more_is_better(femto):
    flags = "--users 5 --stations 3 --objective proportional_fair --width 8"
    femto(f"train --algo es {flags} --steps 204800 --checkpoint-every 204800 --out run")
    progress = read_results("run/progress.csv")
    assert progress.steps.tolist() == [0, 20 * 32 * 64 * 5]  # rounds, networks, episodes, users
    assert progress.validation_gap[1] < min(0.1, progress.validation_gap[0] / 2)


@pytest.mark.slow
def test_imitation_learns_and_can_go_on_from_its_own_kind(femto):
    flags = "--algo imitation --users 30 --stations 4 --width 16 --depth 3"
    femto(f"train {flags} --steps 30000 --checkpoint-every 30000 --out run")
    policies = ["earliest", agents.load("run")]
    table = baselines.compare(policies, Scenario(n_users=30, n_stations=4), episodes=50)
    gaps = table.groupby("policy").gap.mean()
    assert gaps.run < 0.4 * gaps.earliest
    femto(f"train {flags} --start-from run --steps 0 --out next")
    first, second = (read_results(f"{run}/progress.csv").validation_gap for run in ("run", "next"))
    assert second[0] == first.min()


@pytest.mark.slow
@pytest.mark.parametrize("algo", ALGOS)
def test_a_seed_gives_the_same_weights_with_or_without_a_break(algo, tmp_path):
    assert LEARNERS.keys() == ALGOS.keys()
    every = {"group-ppo": 6000, "imitation": 200, "es": 10_240}.get(algo, 2048)
    values = TINY | {"algo": algo, "steps": 3 * every, "checkpoint_every": every}
    if algo == "shortlist-ppo":
        values |= {"env": "traffic", "problem": {"n_files": 80}, "validation": [{"episodes": 2}]}
    settings = RunSettings.from_dict(values)

    def interrupt(record):
        if record["steps"] >= 2 * every:
            raise KeyboardInterrupt

    run_training(settings, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        run_training(settings, tmp_path / "broken", report=interrupt)
    assert latest(tmp_path / "broken") != latest(tmp_path / "whole")
    run_training(settings, tmp_path / "broken", resume=True)
    assert latest(tmp_path / "broken") == latest(tmp_path / "whole")
    run_training(RunSettings.from_dict(values | {"seed": 1}), tmp_path / "other")
    assert latest(tmp_path / "other") != latest(tmp_path / "whole")


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_process_resumes_from_its_last_checkpoint(femto, stop):
    flags = "--users 5 --stations 2 --steps 600000 --checkpoint-every 20000"
    with subprocess.Popen(
        [FEMTO, "train", "--out", "run", *flags.split()], stderr=subprocess.PIPE
    ) as process:
        try:
            for _ in range(3):
                process.stderr.readline()
            assert "another process" in femto("train --out run --resume", status=2)
            process.send_signal(stop)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    if stop == signal.SIGINT:
        assert (process.returncode, b"--resume" in said, b"Traceback" in said) == (130, True, False)
    before = read_results("run/progress.csv")
    assert 3 <= len(before) < 31
    femto("train --out run --resume")
    after = read_results("run/progress.csv")
    assert after[: len(before)].equals(before)
    assert (len(after), after.steps.is_unique) == (31, True)


def test_a_run_is_never_overwritten_or_mixed_up(femto):
    Path("c.toml").write_text(
        'steps = 100\nseed = 4\n[scenario]\nn_users = 4\n[mix]\naccess = ["open", "closed"]'
    )
    femto("train --config c.toml --seed 5 --stations 2 --out run")
    settings, before = read_settings(Path("run/run.json")), latest("run")
    assert (settings["seed"], settings["problem"]) == (5, {"n_users": 4, "n_stations": 2})
    assert "holds a run" in femto("train --out run", status=2)
    assert "seed differs" in femto("train --out run --resume --seed 6", status=2)
    assert "not empty" in femto("train --out .", status=2)
    with FileLock("run/.lock"):
        assert "another process" in femto("train --out run --resume", status=2)
    assert latest("run") == before
    femto("train --config run/run.json --out again")
    assert latest("again") == before
    shutil.copy(SAMPLES / "run-v1/checkpoint.safetensors", "run")
    assert "other settings" in femto("train --out run --resume", status=2)


@pytest.mark.parametrize(
    "flags", ["--env online", "--env outage --algo a2c", "--env outage --csi-error-db 3"]
)
def test_each_env_trains_and_compares(femto, flags):
    femto(f"train {flags} --users 8 --stations 3 --steps 3000 --out run")
    assert_trained_with(flags)
    env = flags.split()[1]
    assert env in agents.load("run").env_id.lower()
    rows = json.loads(femto(f"compare --env {env} --policies run --episodes 2 --json"))["results"]
    assert [(row["policy"], row["hindsight"]) for row in rows] == [("run", False)] * 2
    assert all(row["gap"] >= 0 for row in rows)


def test_large_networks_are_validated_on_enough_and_a_stored_run_keeps_its_own():
    tasks = RunSettings.from_dict({"scenario": {"preset": "hetnet"}}).tasks()
    agent = agents.load("pretrained")
    for bounds, count in ((None, 30), (np.ones(30), 30), (np.ones(2), 2)):
        validation = Validation(tasks, bounds)
        drawn = tasks[0].draw(stream(Purpose.VALIDATION, 0), count)[0]
        makespans = [agent.solve(drawn.network(index)).makespan for index in range(count)]
        expected = np.mean(makespans / validation.bounds) - 1
        assert validation.scores(agent.policy_network)["validation_gap"] == pytest.approx(
            expected, rel=0.02
        )


def test_a_version_1_run_resumes(femto):
    shutil.copytree(SAMPLES / "run-v1", "run")
    before = read_results("run/progress.csv")
    femto("train --out run --resume --steps", before.steps.max() + 1)
    assert read_results("run/progress.csv")[:-1].equals(before)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_agent_was_made_by_its_recipe(name):
    recipe = RunSettings.from_dict(read_settings(ROOT / "recipes" / f"{name}.toml"))
    assert read_settings(folder_of(name) / "run.json") == recipe.to_dict()
