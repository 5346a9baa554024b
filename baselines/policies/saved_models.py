"""Refuse a model that Stable-Baselines3 saved, which is a pickle, and say how to play it."""

import json
import zipfile
from pathlib import Path

from femto_gym import InputError

# The file does not name its algorithm. The first of these words that it shows tells which it is.
_ALGORITHMS = {
    "maskable": ("sb3_contrib", "MaskablePPO"),
    "recurrent": ("sb3_contrib", "RecurrentPPO"),
    "qrdqn": ("sb3_contrib", "QRDQN"),
    "cg_max_steps": ("sb3_contrib", "TRPO"),
    "top_quantiles_to_drop": ("sb3_contrib", "TQC"),
    "clip_range": ("stable_baselines3", "PPO"),
    "exploration_rate": ("stable_baselines3", "DQN"),
    "target_entropy": ("stable_baselines3", "SAC"),
    "policy_delay": ("stable_baselines3", "TD3"),
    "normalize_advantage": ("stable_baselines3", "A2C"),
}
_LONGEST_DATA = 2**27  # bytes


def refuse_saved_model(name: str) -> None:
    """Raise InputError if `name` is such a model's .zip file, with or without its ending."""
    path = Path(name if name.lower().endswith(".zip") else f"{name}.zip")
    if Path(name).is_dir() or (words := _words_in(path)) is None:
        return
    known = (found for word, found in _ALGORITHMS.items() if word in words)
    package, algorithm = next(known, ("stable_baselines3", "YourAlgorithm"))
    raise InputError(
        f"{path} is a model of Stable-Baselines3, and opening it runs any code that it holds. If "
        "you trust it, put the lines below in my_model.py, and name the policy my_model:model. A "
        "model that was trained in wrappers also needs baselines.wrapped(model, wrap).\n\n"
        f"    from {package} import {algorithm}\n"
        f"    model = {algorithm}.load({str(path)!r})"
    )


def _words_in(path: Path) -> str | None:
    """Return the names of a saved model's attributes and the words on its policy's class.

    Only the file's JSON is read. The result is None if it is not such a model.
    """
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as file:
            data = json.loads(file.read(_LONGEST_DATA))
        policy = data["policy_class"]
        return f"{list(data)} {policy.get('__module__')} {policy.get('__doc__')}".lower()
    except (OSError, zipfile.BadZipFile, KeyError, ValueError, TypeError, AttributeError):
        return None
