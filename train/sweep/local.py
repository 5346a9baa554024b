"""Run jobs on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from train.sweep.cell import run_job


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    jobs: Mapping[str, str], workers: int
) -> Generator[tuple[str, dict[str, Any]], None, None]:
    """Each job's key and outcome, as they end.

    Every worker is a pool of its own, so that one that dies takes only its own cell with it.
    """
    waiting = list(jobs)[::-1]
    running: dict[Future[dict[str, Any]], tuple[str, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())
    idle = [_worker() for _ in range(min(workers, len(waiting)))]
    try:
        while waiting or running:
            while waiting and idle:
                key, worker = waiting.pop(), idle.pop()
                running[worker.submit(run_job, jobs[key])] = key, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, worker = running.pop(future)
                try:
                    outcome = future.result()
                except BrokenProcessPool:
                    outcome, worker = {"error": "its worker process died"}, _worker()
                idle.append(worker)
                yield key, outcome
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        for worker in (*idle, *(worker for _, worker in running.values())):
            worker.shutdown()


def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = "1"  # for torch: the other cores have workers of their own
    threading.Thread(target=end_with_parent, daemon=True).start()
