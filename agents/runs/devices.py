"""The device on which a run trains its network."""

import torch
from torch import accelerator

from agents.runs.algos import ALGOS
from femto_gym import InputError


def checked_device(device: object, algo: str) -> str:
    """Return the name of the torch device on which `algo` is to train.

    `device` is a torch device or its name. "auto" is a GPU if there is one that `algo` can use.

    Raises:
        InputError: If this machine lacks the device, or the learner cannot train on it.
    """
    name, can_move = str(device), ALGOS[algo].takes_a_device
    if name == "cpu":
        return name
    gpu = accelerator.current_accelerator(check_available=True)
    if name == "auto":
        return gpu.type if gpu is not None and can_move else "cpu"
    present = ["cpu"]
    if gpu is not None:
        present += [gpu.type, *(f"{gpu.type}:{n}" for n in range(accelerator.device_count()))]
    if name not in present:
        raise InputError(
            f"there is no device {name} here; torch {torch.__version__} finds {', '.join(present)}"
        )
    if not can_move:
        able = ", ".join(other for other, traits in ALGOS.items() if traits.takes_a_device)
        raise InputError(f"{algo} trains on the CPU alone; device {name} needs one of {able}")
    return name
