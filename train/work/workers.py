"""Run jobs on this machine's cores."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from femto_gym.checks import InputError, whole_number
from femto_gym.support import importing
from train.compiling import is_notice_pending, say_when_compiling
from train.messages import show_warning
from train.work.failures import describe

Key = TypeVar("Key")
Job = TypeVar("Job")
Outcome = dict[str, Any]
"""A job's "rows", or the "error" that stopped it and whether that was the user's "mistake"."""

_work: Callable[..., object]  # in a worker process, the function that does its jobs


def worker_count(workers: int | None) -> int:
    """Return the checked number of `workers`, or for None the number of usable cores."""
    if workers is not None:
        return whole_number("workers", workers, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def attempt(work: Callable[[Job], object], job: Job) -> Outcome:
    """Do one job in this process, and return its rows or its error."""
    try:
        return {"rows": work(job)}
    except Exception as error:  # users' own code runs here, and other jobs may have to go on
        return {"error": describe(error), "mistake": isinstance(error, InputError)}


def run_locally(
    work: Callable[[Job], object], jobs: Mapping[Key, Job], workers: int
) -> Generator[tuple[Key, Outcome], None, None]:
    """Yield the key and the outcome of each job as it ends. `work` is sent to each worker once.

    Every worker is a pool of its own, so that one that dies takes only its own job with it.
    """
    waiting = list(jobs)[::-1]
    running: dict[Future[Outcome], tuple[Key, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())
    idle = [_worker(work, first=number == 0) for number in range(min(workers, len(waiting)))]
    try:
        while waiting or running:
            while waiting and idle:
                key = waiting.pop()
                worker = idle.pop()
                running[worker.submit(_run, jobs[key])] = key, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, worker = running.pop(future)
                try:
                    outcome = future.result()
                except BrokenProcessPool:
                    outcome = {"error": "its worker process died, perhaps for lack of memory"}
                    worker = _worker(work)
                idle.append(worker)
                yield key, outcome
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        for worker in (*idle, *(worker for _, worker in running.values())):
            worker.shutdown()


def _worker(work: Callable[[Job], object], first: bool = False) -> ProcessPoolExecutor:
    """Make a pool of one process. Only the `first` may say that it is compiling."""
    context = multiprocessing.get_context("spawn")
    speaks = first and is_notice_pending()
    return ProcessPoolExecutor(1, context, _start, (work, importing.USER_FOLDERS, speaks))


def _run(job: object) -> Outcome:
    return attempt(_work, job)


def _start(work: Callable[[Job], object], user_folders: list[str], speaks: bool) -> None:
    """Set up a worker, which leaves Ctrl-C to its parent, and ends even if that is killed."""

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    global _work
    _work = work
    importing.USER_FOLDERS[:] = user_folders  # so that it finds the modules that the parent found
    warnings.showwarning = show_warning
    if speaks:
        say_when_compiling()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = "1"  # for torch: the other cores have workers of their own
    threading.Thread(target=end_with_parent, daemon=True).start()
