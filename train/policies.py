"""Policies as they are named on the command line and in sweep files."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from baselines.catalogue import catalogue_of
from baselines.episode import AnyEpisode
from baselines.policies.adapters import as_policy
from baselines.policies.named_agents import is_agent, reaching_agents, shipped_names
from baselines.policies.names import is_own, split_arguments
from baselines.policies.protocol import AnyRollout
from baselines.policies.trained_settings import outside_training
from femto_gym import InputError
from train.work.failures import WorkFailedError, describe
from train.work.inputs import Inputs


def beside(folder: Path, text: str) -> str:
    """Give a policy's name the path of its run or its module, if that stands in `folder`."""
    name, arguments = split_arguments(text)
    if ":" in (model := str(arguments.get("model"))):
        text = text.replace(f"model={model}", f"model={beside(folder, model)}")
    if (folder / name / "agent.json").exists():
        return text if name in shipped_names() else str(folder.absolute() / text)
    module, colon, _ = name.rpartition(":")
    file = folder / (module if module.endswith(".py") else f"{module.replace('.', '/')}.py")
    if not colon or not file.is_file() or folder.resolve() == Path.cwd().resolve():
        return text
    return f"{file.resolve()}{text.removeprefix(module)}"


def play(episode: AnyEpisode, text: str) -> tuple[str, AnyRollout]:
    """Play the named policy, and return its label, which tells of any hindsight, and its rollout.

    What a table would say in a note, this says in a warning.
    """
    policy = as_policy(text, text, episode.task, episode.options)
    try:
        rollout = episode.play(text, policy)
    except InputError:
        raise
    except Exception as error:  # the user's own code runs here
        raise WorkFailedError(describe(error)) from None
    if share := rollout.replaced_share():
        message = f"{text} chose a masked action in {share:.2%} of its steps; the env replaced each"
        warnings.warn(message, stacklevel=1)
    if outside := outside_training(policy, episode.task):
        warnings.warn(f"{text} plays outside what it was trained on: {outside}", stacklevel=1)
    has_hindsight = catalogue_of(episode.task).hindsight(policy)
    return f"{text} (hindsight)" if has_hindsight else text, rollout


def files_of(text: str, inputs: Inputs) -> Iterator[Path]:
    """Yield an agent's files and its model's, or a user's module and the data that it is given."""
    name, arguments = split_arguments(text)
    if is_agent(text):
        with reaching_agents():
            from agents.storage import DESCRIPTION, SHIPPED, WEIGHTS, folder_of

        yield folder_of(name) / WEIGHTS
        if name not in SHIPPED:
            yield folder_of(name) / DESCRIPTION
        if "model" in arguments:
            yield from inputs.of_code(str(arguments["model"]))
    elif is_own(text):
        yield from inputs.of_code(name, arguments.values())
