"""A saved agent is a folder with agent.json and weights.safetensors."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from agents.agent import Agent
from agents.architecture import Architecture, Weights
from agents.first_runs import FirstFormatRun
from agents.own.architecture import OwnArchitecture
from agents.own.model import ModelArgument, OwnModel
from agents.policy import PlayableNetwork
from agents.registry import ARCHITECTURES, DEFAULT
from agents.tensor_file import read_tensors, write_tensors
from agents.training_record import TrainingRecord
from femto_gym import InputError
from femto_gym.checks import one_of
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import naming, read_text
from femto_gym.support.versioned import dump_versioned, parse_versioned

DESCRIPTION, WEIGHTS = "agent.json", "weights.safetensors"
_VERSION_WITH_DETAILS = 3
_VERSION_WITH_RECORD = 3
_SHIPPED_FOLDER = Path(__file__).parent / "shipped"
SHIPPED = sorted(path.parent.name for path in _SHIPPED_FOLDER.glob(f"*/{DESCRIPTION}"))


def save(agent: Agent, folder: Path, **note: object) -> None:
    """Write an agent's two files into `folder`, with `note` in the header of the weights.

    A run's description never changes, so a kill between the two writes does no harm.
    """
    architecture, arrays = agent.policy.weights()
    details = architecture.details()
    description = {
        "env": agent.env_id,
        "order": agent.order,
        "objective": agent.objective,
        "features": architecture.n_features,
        "width": architecture.width,
        "depth": architecture.depth,
        **details,
    }
    # An earlier release would ignore the details and play wrongly, so it must refuse the file.
    version = _VERSION_WITH_DETAILS if details else architecture.format_version
    if version > 1:
        description["network"] = architecture.kind
    write_tensors(folder / WEIGHTS, "agent", arrays, {**note, "description": description}, version)
    if (record := agent.training_record()) is not None:
        description["trained_on"] = record.to_json()
        version = max(version, _VERSION_WITH_RECORD)
    write_atomically(folder / DESCRIPTION, dump_versioned("agent", description, version=version))


def folder_of(name: str | PathLike[str]) -> Path:
    """Return the folder of a shipped agent or of a run.

    A shipped name wins over a folder of that name; "./pretrained" is the folder.
    """
    if name in SHIPPED:
        return _SHIPPED_FOLDER / name
    if not Path(name).is_dir():
        raise InputError(
            f"{name} is neither a run's folder nor a shipped agent ({', '.join(SHIPPED)})"
        )
    return Path(name)


def load(name: str | PathLike[str], model: ModelArgument | None = None) -> Agent:
    """Load a shipped agent by its name, or the best checkpoint of a run by its folder.

    Args:
        name: The shipped agent's name, or the run's folder.
        model: For a run that trained a network of your own, what `fit` was given as its `model`.
            The folder names it too, but code is never imported on a folder's word. If the code was
            edited since the training, a warning says so.

    Raises:
        InputError: If there is no such agent, if its files are damaged or of a later release, or
            if `model` is missing, not needed, or does not fit the weights.
    """
    folder = folder_of(name)
    record = None
    with naming(folder / DESCRIPTION) as path:
        description = {"objective": DEFAULT_OBJECTIVE} | parse_versioned("agent", read_text(path))
        if "trained_on" in description:
            record = TrainingRecord.from_json(description["trained_on"])
    with naming(folder / WEIGHTS) as path:
        arrays, note = read_tensors(path, "agent")
        saved = note["description"]
        _check_same(saved, description)
        kind = one_of("network", description.get("network", DEFAULT), ARCHITECTURES)
        architecture = ARCHITECTURES[kind].from_description(saved)
    architecture = _with_model(architecture, model, str(name))
    with naming(folder / WEIGHTS):
        arrays = architecture.checked(arrays)
    return Agent(
        PlayableNetwork(Weights(architecture, arrays)),
        env_id=saved["env"],
        order=saved["order"],
        name=str(name),
        objective=saved.get("objective", DEFAULT_OBJECTIVE),
        trained_on=record or FirstFormatRun.in_folder(folder, saved["env"]),
    )


def _check_same(saved: Mapping[str, object], description: Mapping[str, object]) -> None:
    """Raise InputError unless agent.json repeats the description in the weights' header."""
    for key, value in saved.items():
        if description.get(key) != value:
            raise InputError(
                f"saved with {key} {value!r}, but {DESCRIPTION} says {description.get(key)!r}"
            )


def _with_model(architecture: Architecture, model: ModelArgument | None, name: str) -> Architecture:
    """Give a stored architecture the user's `model`, if it is of the kind that needs one."""
    if not isinstance(architecture, OwnArchitecture):
        if model is not None:
            raise InputError(f"{name} has one of femto-gym's own networks, so it takes no model")
        return architecture
    trained = architecture.model
    if model is None:
        raise InputError(
            f"{name} was trained with the model {trained.name}, which is not imported unasked. "
            f"Name the policy {name}:model={trained.importable_name}, or call "
            f"agents.load({name!r}, model={trained.short_name})"
        )
    given = OwnModel.from_argument(model)
    if given != trained:
        warnings.warn(
            f"the source of {given.name} is not the one that {name} was trained with", stacklevel=3
        )
    return replace(architecture, model=given)
