"""`femto train` as a function."""

import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from agents.agent import Agent
from agents.own.model import ModelArgument, OwnModel
from agents.runs.folder import RECORD, stored_settings
from agents.runs.scores import score_text
from agents.runs.settings import RunSettings, read_settings
from agents.storage import SHIPPED, load
from femto_gym import OFFLINE, InputError
from femto_gym.core.earlier import warn_of_overridden_preset, without_replaced
from femto_gym.core.registry import problem_named

Location = str | PathLike[str]


def fit(
    *,
    env: str | None = None,
    model: ModelArgument | None = None,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    out: Location | None = None,
    resume: bool = False,
    config: Location | None = None,
    like: Location | None = None,
    checkpoint_every: int | None = None,
    mix: Mapping[str, Sequence[object]] | None = None,
    width: int | None = None,
    depth: int | None = None,
    learning_rate: float | None = None,
    start_from: Location | None = None,
    device: str = "cpu",
    progress: Callable[[int, int], object] | None = None,
    verbose: bool = True,
    **settings: object,
) -> Agent:
    """Train an agent as `femto train` does, and return the best of its checkpoints.

    Args:
        env: The env's short name or id. By default it is the offline env.
        model: A network of your own, in place of ours: a torch module's class, a function that
            builds one, or the "module:name" of either. It is built as `model(n_features)`, and maps
            (batch, stations, features) to a score for each station, (batch, stations). Under
            `observation="graph"` it is built as `model(n_features, n_edge_features)`, and also gets
            the edges, (batch, stations, stations, edge features).
        algo: The learner: "group-ppo", "shortlist-ppo", "ppo", "maskable-ppo", "a2c", "dqn",
            "imitation" or "es". Each env has its default.
        steps: The env steps of the whole run. The default depends on the learner.
        seed: The seed of the first weights and of the training's episodes (0).
        out: The run's folder. Without one, nothing stays on disk.
        resume: Whether to go on from the last checkpoint in `out`. Only `steps` may then differ,
            and a run that has a `model` needs it again.
        config: A TOML file or a run.json with settings, over which the arguments win.
        like: A run's folder, whose env and env settings this run takes.
        checkpoint_every: The steps between validations and checkpoints.
        mix: Lists of values by the name of a setting. The run trains on every combination.
        width: The width of our policy network.
        depth: Its number of blocks, or of rounds for "imitation".
        learning_rate: A rate in place of the learner's own.
        start_from: A shipped agent or a run's folder, whose weights this run starts with.
        device: Where to train: "cpu", a GPU such as "cuda", or "auto" for a GPU if there is one.
        progress: A function that is called with the steps done and the total at each validation.
        verbose: Whether to print each validation's score on the standard error stream.
        **settings: The settings that `gym.make` takes for the env.

    Returns:
        The agent, which `baselines.compare` and `baselines.bench` take. It plays on the CPU.

    Raises:
        InputError: If a setting is bad, the model cannot be trained, the device is absent, or
            `out` holds anything but the run to resume. All this is checked before a folder is made.
    """
    from agents.runs.trainer import run_training  # only now, as it loads torch

    if resume and out is None:
        raise InputError("resume needs the run's folder as out")
    stored = starting_settings(out if resume else None, config, model)
    learner = {
        "algo": algo,
        "steps": steps,
        "seed": seed,
        "checkpoint_every": checkpoint_every,
        "width": width,
        "depth": depth,
        "learning_rate": learning_rate,
        "start_from": None if start_from is None else _run_name(start_from),
    }
    stored |= {name: value for name, value in learner.items() if value is not None}
    run = RunSettings.from_dict(stored | _problem(stored, env, like, mix, settings))
    run.check_reward(settings.get("reward"))

    def report(record: dict[str, Any]) -> None:
        if verbose:
            line = f"{record['steps']:,} of {run.steps:,} steps: {score_text(record)}"
            print(line, file=sys.stderr)
        if progress is not None:
            progress(min(record["steps"], run.steps), run.steps)

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        run_training(run, folder, resume=resume, device=device, command="agents.fit", report=report)
        agent = load(folder, run.model)
    if out is not None:
        return agent
    name = run.algo if run.model is None or run.model.short_name == "..." else run.model.short_name
    return replace(agent, policy_network=agent.policy, name=name)


def starting_settings(
    resumed: Location | None, config: Location | None, model: ModelArgument | None
) -> dict[str, Any]:
    """Return the settings on top of which the arguments of `fit` or of the command go.

    Args:
        resumed: The folder of the run to go on with, if any.
        config: A recipe or a run.json, which wins over that run's settings.
        model: The user's own network. A recipe may name one too, but no run.json is trusted to.
    """
    stored: dict[str, Any] = {}
    if resumed is not None:
        if not Path(resumed, RECORD).exists():
            raise InputError(f"there is no run to resume in {resumed}")
        stored = read_settings(Path(resumed, RECORD))
    if config is not None:
        recipe = read_settings(Path(config))
        problem = stored.get("problem", {}) | recipe.get("problem", {})
        stored |= recipe | {"problem": problem}
        if model is None and Path(config).suffix.lower() != ".json":
            model = recipe.get("model")
    if model is not None:
        stored["model"] = OwnModel.from_argument(model)
    return stored


def chosen_mix(
    stored: Mapping[str, object], given: Mapping[str, object], argument: str
) -> dict[str, Any]:
    """Return the mix that was `given` as `argument`, which replaces the whole `stored` one."""
    if not given:
        return dict(stored)
    if dropped := ", ".join(name for name in stored if name not in given):
        warnings.warn(f"{argument} replaces the stored mix, and leaves out {dropped}", stacklevel=1)
    return dict(given)


def _run_name(name: Location) -> str:
    """Return a name as text, in which a path cannot be taken for a shipped agent."""
    return f"./{name}" if not isinstance(name, str) and str(name) in SHIPPED else str(name)


def _problem(
    stored: Mapping[str, Any],
    env: str | None,
    like: Location | None,
    mix: Mapping[str, Sequence[object]] | None,
    settings: Mapping[str, object],
) -> dict[str, object]:
    """Return the run's `env`, `problem` and `mix`, with the arguments on top of the `stored`."""
    if not isinstance(mix, Mapping | None):
        raise InputError("mix must be a dict with a list of values for each setting to vary")
    lists = {name: _listed(values) for name, values in (mix or {}).items()}
    mixed = chosen_mix(stored.get("mix", {}), lists, "mix")
    earlier = dict(stored.get("problem", {}))
    if like is not None:
        other = stored_settings(Path(like))
        env = env or other.env
        earlier |= other.typical_arguments()
    env = (env or stored.get("env", OFFLINE)).removeprefix("femto_gym:")
    earlier = {name: value for name, value in earlier.items() if name not in mixed}
    warn_of_overridden_preset(settings, earlier)
    problem = without_replaced(problem_named(env), earlier, settings) | dict(settings)
    return {"env": env, "problem": problem, "mix": mixed}


def _listed(values: object) -> object:
    """Return a tuple, a range or an array as a list. Anything else is left to be refused."""
    return list(values) if isinstance(values, tuple | range | np.ndarray) else values
