"""The episodes of the mobile and the offsets env, made from the frames of a task's `Movement`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from femto_gym.association.batch import NetworkBatch
from femto_gym.core.movement import Movement, fullest_frame
from femto_gym.core.sources import Trace, as_trace
from femto_gym.core.task import Measure, check_fits
from femto_gym.generation.movement.motion import check_held_whole
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.offline.objective_task import Networks, ObjectiveTask

MOVING = {
    "handovers_per_minute": Measure("Handovers (per user, min)"),
    "ping_pong_share": Measure("Ping-pongs", "%"),
    "out_of_sync": Measure("Out of sync", "%"),
}


def draw_traces(
    task: ObjectiveTask, movement: Movement, rng: np.random.Generator, count: int
) -> Traces:
    """Draw `count` traces whose frames are made as they are played, and so serve one play."""
    _check_reports(task, [movement.trace or ()])
    return Traces(_with_reports(task, movement.frames(task.source, rng, count), rng))


def draw_whole_traces(
    task: ObjectiveTask, movement: Movement, rng: np.random.Generator, count: int
) -> Traces:
    """Draw `count` traces and hold all their frames, so that they can be played many times."""
    check_held_whole(movement.users_present(task.source), count * task.source.n_stations)
    return Traces(list(draw_traces(task, movement, rng, count).frames))


def traces_in(task: ObjectiveTask, options: Sequence[Mapping[str, Any]]) -> list[Trace]:
    """Return the trace in each env's reset options, which must have the task's stations."""
    traces = [as_trace(each["trace"]) for each in options]
    for trace in traces:
        check_fits(task, fullest_frame(trace), any_users=True)
    return traces


def given_traces(
    task: ObjectiveTask, movement: Movement, traces: Sequence[Trace], rng: np.random.Generator
) -> Traces:
    """Return the episodes that play these traces side by side."""
    frames = movement.frames_of(traces)
    _check_reports(task, traces)
    networks = tuple(frame for trace in traces for frame in trace)
    return Traces(_with_reports(task, frames, rng), given=networks)


def _check_reports(task: ObjectiveTask, traces: Sequence[Trace]) -> None:
    """Refuse `csi_error_db` on a frame without powers now, and not in the middle of an episode."""
    if task.csi_error_db:
        for trace in traces:
            for frame in filter(None, trace):
                NetworkBatch.of([frame]).powers_for("csi_error_db")


def _with_reports(
    task: ObjectiveTask, frames: Iterator[NetworkBatch | None], rng: np.random.Generator
) -> Iterator[Networks | None]:
    return map(partial(_with_report, task, rng), frames)  # a generator could not be pickled


def _with_report(
    task: ObjectiveTask, rng: np.random.Generator, frame: NetworkBatch | None
) -> Networks | None:
    return None if frame is None else task.prepare(frame, rng)
