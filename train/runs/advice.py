"""The commands that `femto train` recommends. Each must run as it is printed."""

import shlex
from pathlib import Path

from agents.runs.settings import RunSettings
from agents.storage import SHIPPED
from baselines.catalogue import catalogue_of
from baselines.policies.names import BUILT_IN, split_arguments
from femto_gym import OFFLINE
from femto_gym.core.registry import problem_named
from train.sources.options import flag_of, kept_by_models
from train.sources.words import setting_text

_FLAGS_OF_FIXED_DATA = {
    "network": "--network FILE",
    "paths": "--sites FILE --paths FILE",
    "trace": "--trace FILE",
    "arrivals": "--arrivals FILE",
}
_LONGEST_VALUE = 80  # characters. A longer one is read from the run's folder.


def resume_command(settings: RunSettings, folder: Path, device: str) -> str:
    """Return the command that goes on with the run in `folder`."""
    words = ["femto", "train", "--resume", "--out", _path_word(folder)]
    if settings.model is not None:
        words += ["--model", settings.model.name]
    if device != "cpu":
        words += ["--device", device]
    return shlex.join(words)


def comparison_advice(settings: RunSettings, folder: Path) -> str:
    """Return the lines that say how to compare a run's agent. The last ends with the command."""
    arguments = settings.typical_arguments()
    lines = [
        f"The command below plays the {name} that the agent was trained on, which flatters it. "
        f"For a fair score, give another with {flags}."
        for name, flags in _FLAGS_OF_FIXED_DATA.items()
        if isinstance(arguments.get(name), list | dict)  # and not a function's name
    ]
    return "\n".join([*lines, f"Compare it with: {comparison_command(settings, folder)}"])


def comparison_command(settings: RunSettings, folder: Path) -> str:
    """Return the command that compares a run's agent on the problem that it was trained on."""
    problem = problem_named(settings.env)
    words = ["femto", "compare"]
    if settings.env != OFFLINE:
        words += ["--env", settings.env if ":" in settings.env else problem.name]
    of_models = kept_by_models(problem)
    needs_the_run = False
    for name, value in settings.typical_arguments().items():
        if name in of_models or name == "reward":  # no measure depends on the reward
            continue
        text = setting_text(value)
        if name in ("objective", "csi_error_db"):
            words += [flag_of(name), text]
        elif _is_data(name, value) or len(text) > _LONGEST_VALUE:
            needs_the_run = True
        else:
            words += ["--set", f"{name}={text}"]
    if needs_the_run:
        words += ["--like", _path_word(folder)]
    words.append("--policies")
    if versus := catalogue_of(problem).presentation.versus:
        words.append(versus)
    return shlex.join([*words, _policy_word(settings, folder)])


def _is_data(name: str, value: object) -> bool:
    """Tell whether a setting holds what was read from a file, which --set should not spell out."""
    return isinstance(value, dict) or (name in _FLAGS_OF_FIXED_DATA and isinstance(value, list))


def _path_word(folder: Path) -> str:
    """Return a path in a form that cannot be taken for a flag."""
    return f"./{folder}" if str(folder).startswith("-") else str(folder)


def _policy_word(settings: RunSettings, folder: Path) -> str:
    """Return a run's folder in a form that cannot be taken for another policy or for arguments."""
    word = _path_word(folder)
    if word.partition(":")[0] in (*BUILT_IN, *SHIPPED):
        word = f"./{word}"
    if settings.model is not None:
        word += f":model={settings.model.name}"
    elif split_arguments(word)[1]:
        word += ":search=0"  # only the last part of a name is read as its arguments
    return word
