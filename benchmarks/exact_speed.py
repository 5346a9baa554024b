"""`exact` beside CP-SAT and HiGHS, on 100 networks of each kind."""

from collections.abc import Sequence

import numpy as np

import baselines
from benchmarks import peers
from benchmarks.common import milliseconds, print_table, report_networks, timed
from femto_gym import Scenario, Schedule


def row(users: int, access: str) -> list[str]:
    networks = report_networks(Scenario(n_users=users, access=access), 100)
    baselines.exact(networks[0])  # these two load the solvers before any is timed
    peers.highs(networks[0])
    ours = [timed(baselines.exact, network) for network in networks]
    runs: list[Sequence[tuple[Schedule, float]]] = [
        ours,
        peers.cp_sat(networks),
        [peers.highs(network) for network in networks],
    ]
    seconds = np.array([[spent for _, spent in run] for run in runs])
    makespans = np.array([[schedule.makespan for schedule, _ in run] for run in runs])
    medians = np.median(seconds, axis=1)
    agree = (np.abs(makespans / makespans[0] - 1) < 1e-6).all(axis=0)
    return [
        f"{users}, {access}",
        *(
            f"{milliseconds(m)} ({milliseconds(s.max())})"
            for m, s in zip(medians, seconds, strict=True)
        ),
        f"{medians[1:].min() / medians[0]:.0f}×",
        str(sum(schedule.proven for schedule, _ in ours)),
        str(agree.sum()),
    ]


if __name__ == "__main__":
    header = ["Users", "`exact`", "CP-SAT", "HiGHS", "Speed-up", "Proven", "Same optimum"]
    print_table(header, (row(users, access) for access in ("open", "closed") for users in (50, 80)))
