"""Policies as they are named on the command line and in sweep files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from baselines.episode import AnyEpisode
from baselines.policies.adapters import as_policy
from baselines.policies.names import BUILT_IN, is_own, split_arguments
from femto_gym import InputError
from femto_gym.checks import check_known
from train.work.failures import WorkFailedError, describe
from train.work.inputs import Inputs


def is_agent(text: str) -> bool:
    name = split_arguments(text)[0]
    if name in BUILT_IN or (is_own(text) and not Path(name).is_dir()):
        return False
    from agents.storage import SHIPPED  # only now, as a folder of the user's may hide it

    if name not in SHIPPED and not Path(name).exists() and Path(name).name == name:
        check_known("policy or run", [name], [*BUILT_IN, *SHIPPED])
    return True


def beside(folder: Path, text: str) -> str:
    """The name, with the path of its run or module if that stands in `folder`."""
    name = split_arguments(text)[0]
    if (folder / name / "agent.json").exists():
        from agents.storage import SHIPPED

        return text if name in SHIPPED else str(folder.absolute() / text)
    module, colon, _ = name.rpartition(":")
    file = folder / (module if module.endswith(".py") else f"{module.replace('.', '/')}.py")
    if not colon or not file.is_file() or folder.resolve() == Path.cwd().resolve():
        return text
    return f"{file.resolve()}{text.removeprefix(module)}"


def resolve(text: str) -> Any:
    """The agent of a shipped name or folder, perhaps ":search=K". Other names stay as they are."""
    name, arguments = split_arguments(text)
    if not is_agent(text):
        return text
    import agents

    check_known("argument of an agent", arguments, ["search"])
    return agents.load(name).with_search(arguments.get("search", 0))


def play(episode: AnyEpisode, text: str) -> tuple[str, Any]:
    """Play the named policy. Returns its label, which tells of any hindsight, and its rollout."""
    policy = as_policy(text, resolve(text), episode.task, episode.options)
    try:
        label = f"{text} (hindsight)" if episode.catalogue.hindsight(policy) else text
        return label, episode.play(text, policy)
    except InputError:
        raise
    except Exception as error:  # the user's own code runs here
        raise WorkFailedError(describe(error)) from None


def files_of(text: str, inputs: Inputs) -> Iterator[Path]:
    """An agent's weights, or the module of a user's policy and the data that its arguments name."""
    name, arguments = split_arguments(text)
    if is_agent(text):
        from agents.storage import DESCRIPTION, SHIPPED, WEIGHTS, folder_of

        for file in [WEIGHTS] if name in SHIPPED else [WEIGHTS, DESCRIPTION]:
            yield folder_of(name) / file
    elif is_own(text):
        yield from inputs.of_code(name, arguments.values())
