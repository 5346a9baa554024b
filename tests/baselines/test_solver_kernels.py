"""Each of the solver's kernels beside a plain version."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.solver import knapsack, lagrangian
from baselines.solver.branching import Branching
from baselines.solver.incumbent import Incumbent, _earliest
from baselines.solver.links import affordable, count_affordable, shortlist
from femto_gym import Scenario
from tests.support import brute_force, loads_of, networks, scipy_optimum


@st.composite
def knapsacks(draw):
    """Values and sizes, the best value per size first, and a room that the largest fits in."""
    rng, count = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 11))
    sizes = draw(
        st.sampled_from(
            [
                rng.integers(1, 6, count) * 1.0,
                rng.uniform(1, 2, count),
                10 ** rng.uniform(-9, 0, count),
            ]
        )
    )
    values = draw(st.sampled_from([sizes, sizes + 1, rng.uniform(0.1, 1, count), np.ones(count)]))
    order = np.argsort(-values / sizes)
    room = sizes.max() + draw(st.sampled_from([1, 2, sizes.sum() * rng.random()]))
    return values[order], sizes[order], float(room)


def packings(sizes, room):
    every = np.array(list(itertools.product([False, True], repeat=len(sizes))))
    return every[every @ sizes <= room]


def schedules_within(times, target):
    every = itertools.product(range(len(times)), repeat=times.shape[1])
    return [np.array(one) for one in every if max(loads_of(times, one)) <= target]


def result_of(generator):
    while True:
        try:
            next(generator)
        except StopIteration as stop:
            return stop.value


@settings(max_examples=600)
@given(knapsacks(), st.sampled_from([0.0, 0.9, 1.1]))
def test_pack_finds_the_best_packing_or_the_floor(items, part):
    values, sizes, room = items
    best, taken = (packings(sizes, room) @ values).max(), np.empty(len(sizes), dtype=bool)
    found, _ = knapsack.pack(values, sizes, room, part * best, taken, knapsack.workspace())
    assert found == pytest.approx(max(best, part * best), rel=1e-12)
    assert sizes[taken].sum() <= room
    assert part > 1 or values[taken].sum() == pytest.approx(best, rel=1e-12)


@settings(max_examples=600)
@given(knapsacks(), st.integers(1, 40))
def test_pack_short_of_rows_still_gives_an_upper_bound_and_a_packing(items, rows):
    values, sizes, room = items
    taken, states = np.empty(len(sizes), dtype=bool), np.full((rows + 1, 4), -7.0)
    bound, _ = knapsack.pack(values, sizes, room, 0.0, taken, states[:rows])
    assert bound >= (packings(sizes, room) @ values).max() * (1 - 1e-12)
    assert sizes[taken].sum() <= room
    assert (states[rows] == -7).all()


@given(knapsacks(), st.sampled_from([0.05, 100.0]))
def test_flip_losses_are_those_of_brute_force(items, most):
    values, sizes, room = items
    fitting = packings(sizes, room)
    worths = fitting @ values
    taken, worth = fitting[worths.argmax()], worths.max()
    expected = [worth - worths[fitting[:, k] != taken[k]].max() for k in range(len(sizes))]
    lost, _ = lagrangian.flip_losses(values, sizes, taken, room, worth, most, knapsack.workspace())
    assert lost == pytest.approx(np.minimum(expected, most), abs=1e-10)


@pytest.mark.parametrize("count", [1, 30, 700])
def test_pack_all_sorts_each_stations_links_and_sums_its_knapsacks(count):
    rng = np.random.default_rng(count)
    times, multipliers = rng.integers(1, 20, (2, count)), rng.uniform(1, 2, count)
    first, users = np.array([0, count, count, 2 * count]), np.tile(np.arange(count), 2)
    sacks = lagrangian.Knapsacks(first, users, times.ravel() * 1.0, users * 0.5, np.full(3, 50.0))
    links = np.empty(2 * count), np.empty(2 * count, dtype=bool)
    packing = lagrangian.Packing(*links, np.empty(3), knapsack.workspace())
    surplus, _ = lagrangian.pack_all(sacks, multipliers, packing)

    collected = 0
    for row, user, time in zip(times, users.reshape(2, -1), sacks.time.reshape(2, -1), strict=True):
        assert (time == row[user]).all()
        assert (np.diff(multipliers[user] / time) <= 0).all()
        table = np.zeros(51)
        for size, multiplier in zip(row, multipliers, strict=True):
            table[size:] = np.maximum(table[size:], table[:-size] + multiplier)
        collected += table[-1]
    assert (sacks.share == sacks.user * 0.5).all()
    assert surplus == pytest.approx(collected / multipliers.sum() - 1)


def test_a_step_raises_what_nobody_took_and_lowers_what_two_did():
    users, taken = np.array([0, 1, 2, 0, 1, 2]), np.array([0, 1, 1, 0, 0, 1], dtype=bool)
    sacks = lagrangian.Knapsacks(np.array([0, 3, 6]), users, np.ones(6), np.zeros(6), np.ones(2))
    multipliers = np.ones(3)
    assert not lagrangian.step(sacks, taken, multipliers, np.zeros(3), 0.0, 1.0, 10.0)
    assert multipliers[0] > multipliers[1] == 1 > multipliers[2]
    assert sacks.share == pytest.approx(taken / 10)
    taken[0] = True
    assert lagrangian.step(sacks, taken, multipliers, np.zeros(3), 0.0, 1.0, 10.0)


@settings(max_examples=400)
@given(networks(max_stations=3), st.sampled_from([1 + 1e-9, 1.02, 1.2]), st.integers(1, 30))
def test_a_node_keeps_every_schedule_within_its_target(network, above, n_steps):
    incumbent = Incumbent(network)
    target = brute_force(incumbent.problem.times) * above
    node = Branching(incumbent).root(target)
    list(node.solve_dual(n_steps))
    assert not node.refuted
    if node.solution is not None:
        assert max(loads_of(incumbent.problem.times, node.solution)) <= target
    if len(node.waiting):
        node = node.narrowed(result_of(node.usable()), target)
    links = {*zip(node.waiting[node.sacks.user], node.station, strict=True)}
    links |= {*enumerate(node.assignment)}
    for schedule in schedules_within(incumbent.problem.times, target):
        assert {*enumerate(schedule)} <= links


@given(networks(max_stations=9, max_users=12), st.integers(1, 4))
def test_links_are_those_within_the_budget_cheapest_first(network, most):
    incumbent = Incumbent(network)
    times, prices, target = incumbent.problem.times, incumbent.prices, incumbent.makespan * 1.001
    costs = np.where(times <= target, prices[:, None] * times, np.inf)
    expected_budget, costs = target - costs.min(axis=0).sum(), costs - costs.min(axis=0)
    links, budget = affordable(times, prices, target)
    short = shortlist(times, prices, target, most, incumbent.best)
    assert budget == pytest.approx(expected_budget, abs=1e-9 * target)
    assert count_affordable(times, prices, target) == len(links.time)
    for user, own_costs in enumerate(costs.T):
        own, few = links.of_users(np.array([user])), short.of_users(np.array([user]))
        assert set(own.station) == set(np.flatnonzero(own_costs <= budget))
        assert list(own.cost) == sorted(own_costs[own.station]) == list(own_costs[own.station])
        assert list(own.time) == list(times[own.station, user])
        assert incumbent.best[user] in few.station
        assert len(few.station) <= most + 1
        assert list(few.cost[:most]) == list(own.cost[:most])


@given(networks(max_stations=8, max_users=40))
def test_the_compiled_earliest_is_earliest(network):
    users = np.random.default_rng(0).permutation(network.n_users)
    compiled = _earliest(np.array(network.service_times, order="C"), users)
    assert list(compiled) == list(baselines.earliest(network, users).assignment)


@pytest.mark.parametrize("size", [(50, 6), (200, 12), (210, 21)])
def test_the_prices_bound_is_all_but_the_lps(size):
    for seed in range(3):
        incumbent = Incumbent(Scenario(n_users=size[0], n_stations=size[1]).sample(seed))
        bound = (incumbent.prices[:, None] * incumbent.problem.times).min(axis=0).sum()
        assert incumbent.prices.sum() == pytest.approx(1, abs=1e-14)
        assert incumbent.bound >= bound * (1 - 1e-12)
        assert bound == pytest.approx(scipy_optimum(incumbent.problem.times, False), rel=1e-3)
