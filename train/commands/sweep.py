"""`femto sweep`."""

import shutil
import textwrap
from contextlib import closing
from pathlib import Path

_MOST_NOTES = 8


def sweep(
    file: Path,
    /,
    *,
    out: Path,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    env: str | None = None,
    objective: str | None = None,
) -> int:
    """Run a grid of scenarios × policies × seeds. Run it again to go on after a stop.

    Args:
        file: The grid, as TOML.
        out: The sweep's folder.
        force: Start afresh: drop the grid's stored cells, and the agents trained for them.
        workers: Processes on this machine (one for each core).
        scheduler: The address of a Dask scheduler, to run there instead.
        env: An env's name or id, as for compare, for the scenarios that name no env.
        objective: makespan, mean_wait or proportional_fair, for those that name none.
    """
    from baselines.reports.output import held
    from femto_gym import InputError
    from femto_gym.support.importing import forget_modules
    from train.sweep.cell import run_job
    from train.sweep.cluster import run_on_cluster
    from train.sweep.grid import read_grid
    from train.sweep.older_cells import adopt_older_cells
    from train.sweep.report import TABLES, write_report
    from train.terminal import WIDTH, note, with_progress
    from train.work.inputs import Inputs
    from train.work.store import Store
    from train.work.workers import run_locally, worker_count

    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both")
    processes = worker_count(workers)
    forget_modules()
    store = Store(out / "cells")
    inputs = Inputs(out / name for name in ("cells", "plots", *TABLES))
    cells = read_grid(file, env, objective, inputs)
    if not store.folder.is_dir() and any((out / name).exists() for name in TABLES):
        raise InputError(f"{out} holds results that are no sweep's; choose another --out")
    with held(out):
        store.folder.mkdir(exist_ok=True)
        adopt_older_cells(cells, store, out)
        todo = {c.key: c for c in cells if force or len(store.get(c.key) or ()) != c.episodes}
        store.discard(todo)
        for cell in cells:
            if force and cell.run_folder(out).exists():
                shutil.rmtree(cell.run_folder(out))
        note(f"{len(cells):,} cells, {len(todo):,} to run")
        # Training takes longest, so it starts first.
        ordered = sorted(todo.values(), key=lambda cell: isinstance(cell.policy, str))
        jobs = {cell.key: cell.job(out) for cell in ordered}
        outcomes = (
            run_on_cluster(jobs, scheduler, inputs.homes, out)
            if scheduler
            else run_locally(run_job, jobs, processes)
        )
        failures = 0
        try:
            with closing(with_progress("Cells", outcomes, len(jobs))) as finishing:
                for key, outcome in finishing:
                    cell = todo[key]
                    if "rows" in outcome:
                        store.put(key, outcome["rows"], cell.files, labels=cell.labels)
                    else:
                        failures += 1
                        labels = ", ".join(f"{k}={v}" for k, v in cell.labels.items())
                        note(f"failed ({labels}): {outcome['error']}")
        except KeyboardInterrupt as interrupt:
            command = "the same command without --force" if force else "the same command"
            interrupt.add_note(f"Finished cells are kept; {command} goes on from them.")
            raise
        finished, notes = write_report(cells, store, out)
    for line in notes[:_MOST_NOTES]:
        print(textwrap.fill(line, WIDTH, break_on_hyphens=False))
    if len(notes) > _MOST_NOTES:
        print(f"There are {len(notes) - _MOST_NOTES:,} more notes. summary.csv has each cell's.")
    print(f"{finished:,} of {len(cells):,} cells are in {out / 'results.csv'} and summary.csv")
    return 1 if failures else 0
