"""Run jobs on a Dask cluster, which gives a lost worker's job to another."""

import json
import shutil
import tempfile
from collections.abc import Generator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femto_gym import InputError
from femto_gym.support.atomic import write_together
from femto_gym.support.extras import require_extra
from femto_gym.support.importing import is_users_file
from train.work.workers import Outcome

if TYPE_CHECKING:
    from distributed import Worker

_CONNECT_SECONDS = 15


def run_on_cluster(
    jobs: Mapping[str, dict[str, Any]], address: str, homes: dict[str, list[str]], out: Path
) -> Generator[tuple[str, Outcome], None, None]:
    """Yield the key and the outcome of each job as it ends.

    Args:
        jobs: Each cell's job, by its key.
        address: The address of the Dask scheduler.
        homes: The folders in which each of the user's top-level modules was found.
        out: The sweep's folder, to which the workers' trained agents are brought back.
    """
    require_extra("dask", "--scheduler")
    from distributed import Client, WorkerPlugin, as_completed, get_worker

    # These two are nested, so that they travel as code. Dask puts a worker's folder on its path,
    # where a researcher's own train.py or agents/ would hide ours.
    class Upload(WorkerPlugin):
        """Carries the fields of a Snapshot to each worker, and gives it a scratch folder.

        Unlike Dask's UploadDirectory, it needs no nanny, and leaves nothing behind.
        """

        def __init__(self, **snapshot: object) -> None:
            self.snapshot = snapshot

        def setup(self, worker: "Worker") -> None:
            self.scratch = Path(tempfile.mkdtemp(dir=worker.local_directory)).resolve()

        def teardown(self, worker: "Worker") -> None:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def run(job: str, plugin: str) -> dict[str, Any]:
        import sys

        if not Path("femto_gym").is_dir():
            sys.path[:] = [entry for entry in sys.path if entry not in ("", ".", str(Path.cwd()))]
        from train.sweep.snapshot import Snapshot

        upload: Any = get_worker().plugins[plugin]
        return Snapshot(**upload.snapshot).run(json.loads(job), upload.scratch)

    paths = {path for job in jobs.values() for path in job["cell"]["files"]}
    files = {path: Path(path).read_bytes() for path in paths if is_users_file(path)}
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with (
        client,
        tempfile.TemporaryDirectory(prefix=".", dir=out.absolute()) as marker,
        ExitStack() as stack,
    ):
        # A plugin also reaches the workers that join later. Each sweep has its own.
        name = f"femto-gym-{client.id}"
        upload = Upload(files=files, folder=str(Path.cwd()), homes=homes, marker=marker)
        client.register_plugin(upload, name=name)
        stack.callback(client.unregister_worker_plugin, name)
        keys = {
            client.submit(run, json.dumps(job), name, pure=False): key for key, job in jobs.items()
        }
        for future in as_completed(keys):
            try:
                outcome = future.result()
            except Exception as error:  # such as a cell that killed every worker it met
                outcome = {"error": f"{type(error).__name__}: {error}"}
            key = keys.pop(future)
            write_together(Path(jobs[key]["run"]), outcome.pop("run", {}))
            yield key, outcome
            future.release()
