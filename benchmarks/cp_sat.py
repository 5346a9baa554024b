"""The worker behind `peers.cp_sat`: matrices in and assignments out, as JSON."""

import json
import math
import sys

from ortools.sat.python import cp_model

from benchmarks.common import timed

STEPS_PER_UNIT = 10**6  # CP-SAT needs whole numbers, and makespans are at most 100


def solve(times: list[list[float]]) -> tuple[list[int], float]:
    model, stations, users = cp_model.CpModel(), range(len(times)), range(len(times[0]))
    links = {
        (s, u): model.new_bool_var("") for s in stations for u in users if times[s][u] < math.inf
    }
    makespan = model.new_int_var(0, 101 * STEPS_PER_UNIT, "makespan")
    for user in users:
        model.add_exactly_one(link for (_, u), link in links.items() if u == user)
    for station in stations:
        served = ((times[s][u], link) for (s, u), link in links.items() if s == station)
        model.add(sum(round(time * STEPS_PER_UNIT) * link for time, link in served) <= makespan)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, 120
    _, seconds = timed(solver.solve, model)
    chosen = {user: station for (station, user), link in links.items() if solver.value(link)}
    return [chosen[user] for user in users], seconds


if __name__ == "__main__":
    problems = json.load(sys.stdin)
    solve(problems[0])  # warm
    print(json.dumps([solve(times) for times in problems]))
