"""A time difference is never taken for its bare count."""

import numpy as np
import pytest

from femto_gym import InputError, Network, Scenario
from femto_gym.checks import real_number


@pytest.mark.parametrize("unit", ["ns", "ms", "s"])
def test_a_time_difference_is_no_number(unit):
    with pytest.raises(InputError, match="duration_s must be a number"):
        real_number("duration_s", np.timedelta64(5, unit))
    with pytest.raises(InputError, match="n_users must be a whole number"):
        Scenario(n_users=np.timedelta64(5, unit))


@pytest.mark.parametrize("dtype", ["timedelta64[ns]", "timedelta64[ms]", "datetime64[s]"])
def test_an_array_of_times_in_another_unit_is_refused(dtype):
    with pytest.raises(InputError, match="with any times in seconds"):
        Network(np.array([[1, 2]], dtype))


def test_an_array_of_whole_seconds_is_read_as_before():
    assert Network(np.array([[1, 2]], "timedelta64[s]")) == Network([[1.0, 2.0]])
