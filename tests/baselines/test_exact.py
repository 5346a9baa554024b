import itertools
import signal
import subprocess
import sys
import time

import highspy
import numpy as np
import pytest
from hypothesis import given, settings

import baselines
from baselines.solver import prover, tree
from baselines.solver.branching import Branching
from baselines.solver.diving import dives
from baselines.solver.incumbent import Incumbent
from femto_gym import InputError, Network, Scenario
from tests.support import brute_force, networks, scipy_optimum

SEARCHES = {
    "all searches": prover._searches,
    "tree alone": tree.search,
    "branching alone": lambda incumbent: Branching(incumbent).climb(),
}


@pytest.fixture(params=SEARCHES)
def tools(request, monkeypatch):
    """Local search and the tree end most small networks, which would hide a fault in the rest."""
    monkeypatch.setattr(prover, "_searches", SEARCHES[request.param])


@settings(max_examples=700)
@given(network=networks(max_users=7))
def test_exact_equals_brute_force(tools, network):
    schedule = baselines.exact(network)
    assert schedule.proven
    assert schedule.lower_bound == schedule.makespan
    assert schedule.makespan == pytest.approx(brute_force(network.service_times), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("access", ["open", "closed"])
def test_exact_equals_scipys_milp(tools, access):
    for seed in range(15):
        network = Scenario(n_users=25, access=access).sample(seed)
        expected = scipy_optimum(network.service_times, integral=True)
        assert baselines.exact(network).makespan == pytest.approx(expected, rel=1e-6)


@given(networks(max_users=7))
def test_the_tree_is_right_on_either_side_of_the_optimum_however_often_it_pauses(network):
    incumbent = Incumbent(network)
    problem, optimum, prices = (
        incumbent.problem,
        brute_force(incumbent.problem.times),
        incumbent.prices,
    )
    above = optimum if problem.integral else optimum * (1 + 1e-10)
    for target, expected in ((above, tree.FOUND), (problem.next_below(optimum), tree.EXHAUSTED)):
        search = tree.TreeSearch(problem, prices, target)
        while (outcome := search.run(1)) == tree.PAUSED:
            pass
        assert outcome == expected


def test_branching_and_the_tree_agree_past_the_reach_of_brute_force():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        whole = rng.integers(1, 100, 24) + rng.integers(1, 20, (4, 24))
        for network in (Network(whole), Scenario(n_users=70).sample(seed)):
            by_tree, by_branching = Incumbent(network), Incumbent(network)
            next(_ for _ in tree.search(by_tree) if by_tree.proven)
            next(_ for _ in Branching(by_branching).climb() if by_branching.proven)
            assert by_branching.makespan == pytest.approx(by_tree.makespan, rel=1e-7)


@given(networks(max_users=7))
def test_dives_keep_the_bound_true(network):
    incumbent = Incumbent(network)
    for _ in itertools.islice(dives(incumbent, Branching(incumbent)), 200):
        if incumbent.finished:
            break
    assert incumbent.bound <= brute_force(incumbent.problem.times) * (1 + 1e-9)


@pytest.mark.parametrize("tolerance", [0, 0.05])
def test_dives_alone_come_near_the_optimum(tolerance):
    network = Scenario(n_users=210, n_stations=21).sample(0)
    incumbent, optimum = (
        Incumbent(network, tolerance=tolerance),
        baselines.exact(network, 600).makespan,
    )
    assert incumbent.makespan * incumbent.problem.unit > 1.1 * optimum
    list(itertools.islice(dives(incumbent, Branching(incumbent)), 10_000))
    assert incumbent.makespan * incumbent.problem.unit < 1.01 * optimum


def test_the_knapsacks_prove_what_the_lp_cannot():
    # Some station serves 3 of the 25 users, in 300 or more; the LP spreads them, for about 220.
    times = np.random.default_rng(0).uniform(100, 110, (12, 25))
    schedule = baselines.exact(Network(times), time_limit=600)
    assert schedule.proven
    assert schedule.makespan == pytest.approx(np.sort(times)[:, :3].sum(axis=1).min())


@given(networks(max_stations=8, max_users=60))
def test_neither_is_worse_than_earliest_however_soon_it_stops(network):
    earliest = min(baselines.earliest(network, order).makespan for order in ("longest", "given"))
    assert baselines.exact(network, 1e-9).makespan <= earliest * (1 + 1e-10)
    assert baselines.local_search(network).makespan <= earliest * (1 + 1e-10)


def test_a_huge_network_gets_a_true_bound_and_beats_earliest_at_once():
    network = Scenario(n_users=10_000, n_stations=100).sample(0)
    schedule = baselines.exact(network, 1e-9)
    assert baselines.mean_bound(network) * (1 - 1e-9) <= schedule.lower_bound < schedule.makespan
    for order in ("longest", "given"):
        assert schedule.makespan <= baselines.earliest(network, order).makespan


def test_neither_calls_highs(monkeypatch):
    monkeypatch.delattr(highspy, "Highs")
    network = Scenario().sample(0)
    assert baselines.exact(network).makespan <= baselines.local_search(network).makespan


@given(networks(max_stations=6, max_users=14))
def test_nobody_is_left_on_a_slower_link_when_its_best_fits(network):
    for schedule in (baselines.exact(network), baselines.local_search(network)):
        slower = schedule.times > network.best_times * (1 + 1e-9)
        loads_if_moved = schedule.loads[network.service_times.argmin(axis=0)] + network.best_times
        assert (loads_if_moved[slower] > schedule.makespan).all()


def test_local_search_is_near_the_optimum():
    table = baselines.compare(["local"], Scenario(n_users=80), episodes=40)
    assert table.gap.mean() < 0.015


@pytest.mark.parametrize("time_limit", [1e-6, 0.3])
def test_out_of_time_it_returns_a_true_bound_and_claims_no_proof(time_limit):
    # Eight identical stations, and pieces cut from a load of 1 on each: the optimum is 1.
    pieces = np.random.default_rng(0).dirichlet(np.ones(9), size=8).ravel()
    schedule = baselines.exact(Network(np.tile(pieces, (8, 1))), time_limit)
    assert not schedule.proven
    assert schedule.lower_bound == pytest.approx(1, abs=1e-9)
    assert schedule.makespan > 1


@pytest.mark.parametrize("tolerance", [0.01, 0.2])
@given(network=networks(max_users=7))
def test_a_tolerance_is_met_with_a_true_bound_and_no_false_proof(tools, tolerance, network):
    schedule = baselines.exact(network, tolerance=tolerance)
    optimum = brute_force(network.service_times)
    assert schedule.makespan / schedule.lower_bound - 1 <= tolerance
    assert schedule.lower_bound <= optimum * (1 + 1e-7)
    assert not schedule.proven or schedule.makespan <= optimum * (1 + 1e-7)


def test_a_tolerance_ends_a_search_that_would_not_end():
    times = np.tile(np.random.default_rng(0).random(70), (8, 1))
    schedule = baselines.exact(Network(times), time_limit=3600, tolerance=0.01)
    assert not schedule.proven
    assert schedule.makespan <= 1.01 * times[0].sum() / 8


@pytest.mark.parametrize("tolerance", [-0.1, float("nan"), "0.1", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        baselines.exact(Network([[1]]), tolerance=tolerance)


def test_integer_times_round_the_bound_up_in_any_unit():
    for unit in (1, 1e-3):
        schedule = baselines.exact(Network(np.full((10, 201), 3 * unit)), time_limit=5)
        assert schedule.proven
        assert schedule.makespan == pytest.approx(63 * unit)


@pytest.mark.parametrize("time_limit", [0, -1, float("nan"), "10"])
def test_a_bad_time_limit_is_refused(time_limit):
    with pytest.raises(InputError, match="time_limit"):
        baselines.exact(Network([[1]]), time_limit)


@pytest.mark.slow
def test_no_kernel_compiles_on_the_clock():
    code = (
        "import sys, numba, numpy as np, baselines, femto_gym as f\n"
        "def count():\n"
        "    modules = [m for n, m in sys.modules.items() if n.startswith('baselines.solver')]\n"
        "    things = [thing for module in modules for thing in vars(module).values()]\n"
        "    kernels = [t for t in things if isinstance(t, numba.core.dispatcher.Dispatcher)]\n"
        "    return sum(len(kernel.signatures) for kernel in kernels)\n"
        "baselines.exact(f.Network([[1]])); before = count()\n"
        "times = f.Scenario(n_users=210, n_stations=21).sample(0).service_times\n"
        "baselines.exact(f.Network(np.asfortranarray(times)), 600)\n"
        "baselines.exact(f.Network(np.random.default_rng(0).integers(100, 200, (8, 40))), 600)\n"
        "assert count() == before > 0"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_it():
    code = (
        "import numpy as np, baselines, femto_gym, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "baselines.exact(femto_gym.Network([[1.0]])); print(flush=True)\n"
        "times = np.tile(np.random.default_rng(0).random(70), (8, 1))\n"
        "baselines.exact(femto_gym.Network(times), time_limit=3600)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
