"""Each module prints one table of the docs. Run it as `python -m benchmarks.NAME`."""

import os

# Every contender gets one thread. This has to be set before numpy and torch load.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
