"""Processor time and peak memory of `load_trace` on 1.8 million rows, beside two peers.

One is `pandas.read_csv`, and the other is `load_trace` as it was released in a42aeb5.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import REPORT_SEED, print_table

ROOT, RELEASE = Path(__file__).parent.parent, "a42aeb5"
LOAD = "import femto_gym; femto_gym.load_trace(path)"
# A new process's ru_maxrss starts from its parent's, so Linux's own count is read.
_REPORT = (
    "import re, time; status = open('/proc/self/status').read(); "
    r"print(time.process_time(), re.search(r'VmHWM:\s*(\d+)', status)[1])"
)


def write_log(path: Path, seconds: int, users: int = 100, cells: int = 6) -> None:
    log = pd.MultiIndex.from_product(
        [range(seconds), range(users), range(cells)], names=["time", "imsi", "cellId"]
    ).to_frame(index=False)
    rng = np.random.default_rng(REPORT_SEED)
    log["rsrp"] = rng.normal(-90, 8, len(log)).round(2)
    log["sinr"] = rng.normal(5, 8, len(log)).round(2)
    log.to_csv(path, index=False)


def measure(code: str, source: Path, path: Path) -> list[str]:
    """Return the time and memory of `code` in a new process, with `femto_gym` from `source`."""
    command = [sys.executable, "-c", f"path = {str(path)!r}; {code}; {_REPORT}"]
    seconds, kilobytes = subprocess.check_output(command, cwd=source).split()
    return [f"{float(seconds):.1f} s", f"{int(kilobytes) / 1024:,.0f} MB"]


def main(folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", RELEASE, "femto_gym"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    readers = {
        "`pandas.read_csv`": ("import pandas; pandas.read_csv(path)", ROOT),
        "`load_trace`": (LOAD, ROOT),
        f"`load_trace` of {RELEASE}": (LOAD, folder),
    }
    write_log(log := folder / "log.csv", seconds=2)
    for reader in readers.values():
        measure(*reader, log)  # so that its kernel is compiled
    write_log(log, seconds=3000)
    rows = ([name, *measure(*reader, log)] for name, reader in readers.items())
    print_table(["Reader", "Processor time", "Peak memory"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
