"""The whole `femto sweep` command on one worker and on two, start-up included."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import print_table, timed

GRID = """
policies = ["sf", "rounding", "local"]
seeds = [0, 1, 2]
episodes = 400
[scenario]
n_users = [40, 60, 80]
"""


def seconds(workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.toml").write_text(GRID)
        femto = Path(sys.executable).with_name("femto")
        command = [str(femto), "sweep", "grid.toml", "--out", "out", "--workers", str(workers)]
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        return timed(run, command)[1]


if __name__ == "__main__":
    one, two = seconds(1), seconds(2)
    print_table(
        ["1 worker", "2 workers", "Speed-up"],
        [[f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}×"]],
    )
