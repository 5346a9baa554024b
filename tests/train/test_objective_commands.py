import json
from pathlib import Path

import numpy as np
import pytest

import agents
from baselines.reports.results_file import read_results
from femto_gym import Scenario
from tests.support import best_value, worked_example

FAIR = "--objective proportional_fair"


@pytest.mark.slow
def test_compare_solve_and_render(femto):
    worked_example().save("example.json")
    answer = json.loads(femto(f"solve example.json {FAIR} --json"))
    assert answer["geometric_mean_rate"] == answer["upper_bound"] == pytest.approx(9.19806e6)
    assert "proven optimum of proportional_fair" in femto(f"solve example.json {FAIR}")
    lines = femto(f"compare {FAIR} --episodes 3 --out o").splitlines()
    assert max(map(len, lines)) <= 100
    assert {"geometric_mean_rate.png", "rates.pdf"} < {path.name for path in Path("o").iterdir()}
    femto(f"render {FAIR} --users 6 --out a.png")


def test_an_objective_is_an_axis_of_a_sweep(femto):
    Path("grid.toml").write_text(
        'policies = "exact"\nepisodes = 1\n[scenario]\nn_users = 6\nn_stations = 3\n'
        'objective = ["makespan", "mean_wait"]'
    )
    femto("sweep grid.toml --out s --workers 1")
    times = Scenario(n_users=6, n_stations=3).sample(0).service_times
    results = read_results("s/results.csv").set_index("objective")
    assert results.lower_bound["mean_wait"] == pytest.approx(best_value("mean_wait", times))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "algo", "steps"),
    [("proportional_fair", "ppo", 16_000), ("mean_wait", "ppo", 16_000)],
)
def test_an_agent_learns_its_objective_and_keeps_it(femto, objective, algo, steps):
    femto(f"train --objective {objective} --algo {algo} --steps {steps} --users 20 --out run")
    printed = femto(f"compare --objective {objective} --users 20 --policies selfish run --json")
    selfish, learned = (row["gap"] for row in json.loads(printed)["summary"])
    assert learned < 0.7 * selfish
    assert "objective differs" in femto("train --resume --objective makespan --out run", status=2)
    agent, network = agents.load("run"), Scenario(n_users=5, n_stations=3, packet_bits=1).sample(1)
    searched = agent.solve(network, search=3**5)
    value = searched.mean_wait if objective == "mean_wait" else searched.geometric_mean_rate
    np.testing.assert_allclose(value, best_value(objective, network.service_times))
