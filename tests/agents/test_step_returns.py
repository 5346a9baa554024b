"""`group-ppo` judges a step rightly under rewards of any sign and unit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from agents.learners.rollouts import step_returns


def judged(rewards, active=None):
    rewards = np.array(rewards, float)
    return step_returns(rewards, np.full(rewards.shape, True) if active is None else active, 2)


def test_costs_are_compared_by_their_ratios_and_finished_rows_do_not_count():
    active = np.array([[True, True], [True, False]])
    assert np.exp(-judged([[-1, -4], [-2, 7]], active)[active]) == pytest.approx([2, 4, 2])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    ("rewards", "sums"),
    [
        ([[1, 3], [2, 0]], [[2, 3], [2, 0]]),
        ([[-1, 3], [-2, 0]], [[-2, 3], [-2, 0]]),
        ([[-1, -3], [-2, 0]], [[-2, -3], [-2, 0]]),
    ],
)
def test_other_rewards_are_compared_by_their_discounted_sums(rewards, sums, unit):
    assert judged(np.multiply(rewards, unit)) == pytest.approx(np.divide(sums, 7 / 4))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(arrays(np.int64, (3, 2), elements=st.integers(-3, 3)))
def test_the_rollout_with_the_greater_discounted_sum_is_the_better(rewards):
    first, second = [1, 1 / 2, 1 / 4] @ rewards
    returns = judged(rewards)[0]
    assert np.sign(returns[0] - returns[1]) == np.sign(first - second)
