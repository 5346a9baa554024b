"""A newcomer's first minute, in processor time with no kernel cached, beside an earlier release.

Run it as `python -m benchmarks.start_up RELEASE`, with that release's folder or git revision.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import print_table
from train.cli import COMMANDS

_ROOT = Path(__file__).resolve().parent.parent
_STEP = """
import gymnasium, femto_gym
env = gymnasium.make("FemtoAssoc-v0")
env.reset(seed=0)
env.step(0)
"""


def femto(command: str) -> str:
    return f"from train.cli import main; raise SystemExit(main({command.split()}))"


def first_command(tree: Path) -> str:
    return str(re.findall(r"bin/femto (.*)", (tree / "README.md").read_text(encoding="utf-8"))[0])


def seconds(tree: Path, code: str) -> float:
    """Return the processor time of `code` in a new process and an empty folder, on this tree."""
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": folder}
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-Bc", code]
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def row(label: str, now: float, then: float) -> list[str]:
    return [label, f"{now:.2f} s", f"{then:.2f} s", f"{now / then:.2f}"]


def rows(earlier: Path) -> Iterator[list[str]]:
    trees = (_ROOT, earlier)
    times = [seconds(tree, femto(first_command(tree))) for tree in trees]
    yield row("The README's first command", *times)
    now, then = (seconds(tree, _STEP) for tree in trees)
    then, now = then + seconds(earlier, _STEP), now + seconds(_ROOT, _STEP)  # evens out a drift
    yield row("Import, `gym.make` and the first step", now / 2, then / 2)
    shared = [name for name in COMMANDS if (earlier / f"train/commands/{name}.py").exists()]
    helps = {name: [seconds(tree, femto(f"{name} --help")) for tree in trees] for name in shared}
    worst = max(helps, key=lambda name: helps[name][0] / helps[name][1])
    yield row(f"The command whose `--help` gains least, `{worst}`", *helps[worst])


def main(release: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if not Path(release).is_dir():
            archive = subprocess.check_output(["git", "archive", release], cwd=_ROOT)
            subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
            release = folder
        print_table(["Processor time", "Now", "Earlier", "Ratio"], rows(Path(release).resolve()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
