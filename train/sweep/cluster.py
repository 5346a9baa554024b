"""Run jobs on a Dask cluster, which gives a lost worker's job to another."""

from collections.abc import Generator, Mapping
from typing import Any

from femto_gym import InputError
from femto_gym.support.extras import require_extra

_CONNECT_SECONDS = 15


def run_on_cluster(
    jobs: Mapping[str, str], address: str
) -> Generator[tuple[str, dict[str, Any]], None, None]:
    """Each job's key and outcome, as they end."""
    require_extra("dask", "--scheduler")
    from distributed import Client, as_completed

    # Nested, so that it travels as code. Dask puts a worker's folder on its path, where a
    # researcher's own train.py or agents/ would hide ours.
    def run(job: str) -> dict[str, Any]:
        import sys
        from pathlib import Path

        if not Path("femto_gym").is_dir():
            sys.path[:] = [entry for entry in sys.path if entry not in ("", ".", str(Path.cwd()))]
        from train.sweep.cell import run_job

        return run_job(job)

    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        keys = {client.submit(run, job, pure=False): key for key, job in jobs.items()}
        for future in as_completed(keys):
            try:
                outcome = future.result()
            except Exception as error:  # such as a cell that killed every worker it met
                outcome = {"error": f"{type(error).__name__}: {error}"}
            yield keys.pop(future), outcome
            future.release()
