"""Play a plan's episodes, so that a stop of any kind loses none that is finished."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pandas as pd

from baselines.reports.output import LOCK, claim, held
from baselines.reports.results_file import write_results
from femto_gym import InputError
from train.terminal import note, with_progress
from train.work.failures import WorkFailedError
from train.work.inputs import Inputs
from train.work.plan import Plan
from train.work.store import Hashes, Rows, Store, digest
from train.work.workers import attempt, run_locally, worker_count

STORE = "unfinished"
PARTIAL = "unfinished.csv"
_JOURNAL = "unfinished.jsonl"  # where earlier releases kept the episodes
_PARTS = "femto-parts"  # the key of a digest of each setting and file, which tells what differs


@contextmanager
def played(
    plan: Plan, workers: int | None, out: Path | None, files: Sequence[str], force: bool
) -> Iterator[pd.DataFrame]:
    """Play a plan, and yield its table. Inside the block, the caller writes `files` to `out`.

    Args:
        plan: The episodes to play.
        workers: The number of processes, or None for one on each core.
        out: The folder that keeps finished episodes until the block ends, or None to keep none.
        files: The names of the caller's files in `out`, which must not be there yet.
        force: Whether to replace such files, and to drop the episodes of a stopped run.
    """
    workers = worker_count(workers)
    settings = plan.settings()  # refuses a bad plan before anything is written
    if out is None:
        yield _play(plan, workers, {}, lambda *_: None)
        return
    store = Store(out / STORE)
    paths = [out / name for name in files]
    hashes = plan.files(Inputs([*paths, store.folder, out / PARTIAL]))
    parts = _digests_of_parts(settings, hashes)
    key = f"femto-{digest(parts, hashes)}"

    def keep(episode: int, rows: Rows) -> None:
        store.put(f"{key}-{episode}", rows, hashes)

    claim(paths, force=True)  # refuses only a place that cannot be written to
    with _held_or_removed(out):
        finished: dict[int, Rows] = {}
        if not force and _can_go_on(store, parts):
            stored = ((episode, store.get(f"{key}-{episode}")) for episode in range(plan.episodes))
            finished = {episode: rows for episode, rows in stored if rows}
            note(f"Going on from {len(finished):,} finished episodes.")
        else:
            claim(paths, force)
            _clear(store)
            store.put(_PARTS, [parts], {})
        _set_journal_aside(out)
        (out / PARTIAL).unlink(missing_ok=True)
        try:
            yield _play(plan, workers, finished, keep)
        except BaseException as error:
            if not finished:
                _clear(store)
                raise
            kept = f"{len(finished):,} finished episodes are kept"
            with suppress(OSError, MemoryError):
                write_results(_table(plan, finished), out / PARTIAL)
                kept += f" in {out / PARTIAL}"
            command = "the same command without --force" if force else "the same command"
            error.add_note(f"{kept}; {command} goes on from them.")
            raise
        _clear(store)


def _digests_of_parts(settings: Mapping[str, object], hashes: Hashes) -> dict[str, str]:
    """Return a digest of each setting and file, under the words that name it in a refusal."""
    parts = {f"its {name}": digest(value, {}) for name, value in settings.items()}
    for path in hashes:
        name = f"the contents of {Path(path).name}"
        parts[name] = digest(parts.get(name), {path: hashes[path]})
    return parts


def _can_go_on(store: Store, parts: dict[str, str]) -> bool:
    """Tell whether the store holds a stopped run. Refuse one that differs, as it would be lost."""
    rows = store.get(_PARTS)
    if not rows:
        return False
    for name in (*parts, *rows[0]):
        if rows[0].get(name) != parts.get(name):
            raise InputError(
                f"{store.folder.parent} holds a stopped run that differs in {name}; choose "
                "another --out, or add --force to start afresh"
            )
    return True


def _clear(store: Store) -> None:
    """Delete the stored episodes, and their folder unless the user has put something there."""
    store.discard(path.stem for path in store.folder.glob("femto-*.json"))
    with suppress(OSError):
        store.folder.rmdir()


def _set_journal_aside(out: Path) -> None:
    """Move an earlier release's stopped run away, as it cannot tell which modules made its rows."""
    if (out / _JOURNAL).exists():
        aside = Path(tempfile.mkdtemp(prefix="stopped-", dir=out))
        for path in filter(Path.exists, (out / _JOURNAL, out / PARTIAL)):
            path.rename(aside / path.name)
        note(f"The run that an earlier release stopped starts afresh. Its rows are now in {aside}.")


def _play(
    plan: Plan, workers: int, finished: dict[int, Rows], keep: Callable[[int, Rows], None]
) -> pd.DataFrame:
    """Add the missing episodes to `finished`, and return the table of all."""
    jobs = {episode: episode for episode in range(plan.episodes) if episode not in finished}
    here = ((episode, attempt(plan.rows, episode)) for episode in jobs)
    outcomes = here if workers == 1 else run_locally(plan.rows, jobs, workers)
    with closing(with_progress("Episodes", outcomes, plan.episodes, len(finished))) as finishing:
        for episode, outcome in finishing:
            if outcome.get("mistake"):
                raise InputError(outcome["error"])
            if "mistake" in outcome:
                raise WorkFailedError(outcome["error"])
            if "error" in outcome:  # its worker died, and could not say where
                raise WorkFailedError(f"episode {episode}: {outcome['error']}")
            keep(episode, outcome["rows"])
            finished[episode] = outcome["rows"]
    return _table(plan, finished)


def _table(plan: Plan, finished: dict[int, Rows]) -> pd.DataFrame:
    return plan.table([row for episode in sorted(finished) for row in finished[episode]])


@contextmanager
def _held_or_removed(folder: Path) -> Iterator[None]:
    """Lock the folder, and remove it afterwards if it is new and nothing was written to it."""
    new = not folder.exists()
    with held(folder):
        try:
            yield
        finally:
            with suppress(OSError):
                if new and all(path.name == LOCK for path in folder.iterdir()):
                    (folder / LOCK).unlink(missing_ok=True)
                    folder.rmdir()
