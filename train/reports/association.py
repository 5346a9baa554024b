"""One network's association, as `femto solve` prints and writes it."""

import pandas as pd

from baselines.algorithms.exact import ExactSchedule
from baselines.reports.quantities import value_text
from femto_gym import Schedule
from femto_gym.objectives import DEFAULT_OBJECTIVE, Objective
from femto_gym.problems.offline.task import OfflineTask
from femto_gym.support.units import rate_text, time_text


def facts_of(schedule: Schedule, objective: str) -> dict[str, object]:
    """Return the schedule's measures and assignment, as values that JSON can hold."""
    network = schedule.network
    names = ["makespan", "mean_wait", "fairness", "geometric_mean_rate"]
    if isinstance(schedule, ExactSchedule):
        names += ["lower_bound", "upper_bound", "proven"]
    return {name: getattr(schedule, name) for name in names} | {
        "objective": objective,
        "rates": schedule.rates.tolist(),
        "assignment": schedule.assignment.tolist(),
        "loads": schedule.loads.tolist(),
        "station_names": network.station_names,
        "user_names": network.user_names,
    }


def per_user(schedule: Schedule) -> pd.DataFrame:
    """Return a row for each user, with its station, its times in seconds and its rate."""
    network = schedule.network
    return pd.DataFrame(
        {
            "user": map(network.user_name, range(network.n_users)),
            "station": map(network.station_name, schedule.assignment),
            "service_time": schedule.times,
            "finish_time": schedule.finish_times,
            "rate": schedule.rates,
        }
    )


def print_association(policy: str, schedule: Schedule, objective: Objective) -> None:
    """Print each station's users, the measures, and how near `exact` came to a proof."""
    network = schedule.network
    makespan = schedule.makespan
    for station, load in enumerate(schedule.loads):
        users = [network.user_name(u) for u in (schedule.assignment == station).nonzero()[0]]
        name = network.station_name(station)
        print(f"station {name} ({time_text(load, makespan)}): {', '.join(users) or 'no users'}")
    wait = time_text(schedule.mean_wait, makespan)
    measures = f"makespan {time_text(makespan)}, mean wait {wait}, fairness {schedule.fairness:.3f}"
    print(f"{policy}: {measures}, geometric mean rate {rate_text(schedule.geometric_mean_rate)}")
    if isinstance(schedule, ExactSchedule) and schedule.proven:
        aim = "" if objective.name == DEFAULT_OBJECTIVE else f" of {objective.name}"
        print(f"This is the proven optimum{aim}.")
    elif isinstance(schedule, ExactSchedule):
        measure = OfflineTask.measures[objective.measure]
        bound = value_text(measure, getattr(schedule, objective.bound_name))
        side = objective.bound_name.replace("_", " ")
        gap = schedule.upper_bound / schedule.lower_bound - 1
        print(f"Not proven optimal: the gap to the best {side}, {bound}, is {gap:.2%}.")
