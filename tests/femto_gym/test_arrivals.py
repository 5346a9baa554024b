"""One's own files for the traffic env."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

from femto_gym import Arrivals, InputError, Network


def test_one_size_stands_for_all_files():
    assert Arrivals([0, 1], [0, 3], 5) == Arrivals([0.0, 1.0], [0.0, 3.0], [5, 5])
    assert Arrivals([0, 1], [0, 3], 5) != Arrivals([0, 1], [0, 3], [5, 6])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0], [0, 0], 1), "sorted, but file 1"),
        (([-1, 0], [0, 0], 1), "times_s must be from 0"),
        (([0, math.nan], [0, 0], 1), "file 1 has nan"),
        (([], [], 1), "1 to 1,000,000"),
        (([0], [-1], 1), "users must be from 0"),
        (([0], [0.5], 1), "whole numbers"),
        (([0], [0, 1], 1), "users must have shape"),
        (([0], [0], 0), "bits must be from 1"),
        (([0], [0], None), "bits must be a number"),
    ],
)
def test_bad_arrivals_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Arrivals(*arguments)


OFFSETS = pd.to_timedelta([0, 250, 1500], unit="ms")
DATES = pd.Timestamp("2024-05-01 12:00") + OFFSETS


@pytest.mark.parametrize(
    "times",
    [
        OFFSETS,
        pd.Series(OFFSETS),
        list(OFFSETS),
        list(OFFSETS.to_pytimedelta()),
        np.array([0, 250, 1500], "timedelta64[ms]"),
        [np.timedelta64(0, "s"), datetime.timedelta(seconds=0.25), np.timedelta64(1500, "ms")],
        DATES,
        DATES.to_numpy("datetime64[ns]"),
        list(DATES.to_pydatetime()),
        pd.Series(DATES.tz_localize("Europe/Rome")),
        [DATES[0].tz_localize("UTC"), *DATES[1:].tz_localize("UTC").tz_convert("Asia/Tokyo")],
    ],
    ids=range(11),
)
def test_time_differences_and_dates_become_seconds(times):
    assert Arrivals(times, [0, 1, 0], 8).times_s.tolist() == [0, 0.25, 1.5]


def test_a_time_difference_keeps_its_origin_and_a_date_its_zone():
    assert Arrivals(np.array([2, 3], "timedelta64[m]"), [0, 0], 8).times_s.tolist() == [120, 180]
    days = [datetime.date(2024, 2, 28), datetime.date(2024, 3, 1)]
    assert Arrivals(days, [0, 0], 8).times_s.tolist() == [0, 2 * 86400]
    # The clocks went forward by an hour between these two.
    night = pd.to_datetime(["2024-03-31 01:59", "2024-03-31 03:01"]).tz_localize("Europe/Rome")
    assert Arrivals(list(night.to_pydatetime()), [0, 0], 8).times_s.tolist() == [0, 120]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (pd.to_datetime(["2024-05-01", None]), "file 1 has nan"),
        ([datetime.timedelta(0), None], "file 1 has nan"),
        ([DATES[0], DATES[1].tz_localize("UTC")], "time zone"),
        ([0.0, datetime.timedelta(1)], "all seconds, all time differences or all dates"),
        ([datetime.time(1), datetime.time(2)], "all seconds"),
        (np.array([0, 1], "timedelta64[M]"), "no length in seconds"),
        (["2024-05-01", "2024-05-02"], "pandas.to_datetime"),
        (DATES[1::-1], "must be sorted"),
    ],
    ids=range(8),
)
def test_times_that_have_no_seconds_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        Arrivals(times, [0, 0], 8)


def test_the_advice_on_users_names_leads_to_their_indices():
    users = ["bob", "ann", "bob"]
    with pytest.raises(InputError, match=r"indices from 0, not names such as 'bob'.*numpy\.unique"):
        Arrivals([0, 1, 2], users, 8)
    names, users = np.unique(users, return_inverse=True)
    network = Network([[1, 1, 1]], user_names=["cy", "bob", "ann"])
    found = Arrivals([0, 1, 2], users, 8, user_names=names).for_network(network)
    assert found == Arrivals([0, 1, 2], [1, 2, 1], 8)


@pytest.mark.parametrize(
    ("names", "known", "expected"),
    [
        (["2", "0"], None, [2, 0]),
        (["2", "0"], ["a", "b", "c"], [2, 0]),
        (["2", "1"], ["1", "2", "3"], [1, 0]),
        (["7", "08"], ["8", "007", "9"], [1, 0]),
        (["2", "0"], ["1", "2", "3"], "the user '0', but the network's users .* no such name"),
        (["a", "z"], ["a", "b", "c"], "the user 'z'"),
        (["a", "b"], None, "have no names.*renumber"),
        (["1", "3"], None, "user 3, and the network's users are 0 to 2.*renumber"),
    ],
)
def test_whole_numbers_are_indices_unless_they_are_the_networks_names(names, known, expected):
    arrivals = Arrivals([0, 1], [0, 1], 8, names)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            arrivals.for_users(3, known)
    else:
        assert arrivals.for_users(3, known) == Arrivals([0, 1], expected, 8)


def test_indices_without_names_are_only_checked():
    arrivals = Arrivals([0, 1], [2, 1], 8)
    assert arrivals.for_users(3, ["1", "2", "3"]) is arrivals
    with pytest.raises(InputError, match="file 0 of the arrivals is for user 2"):
        arrivals.for_users(2)


@pytest.mark.parametrize(
    ("names", "message"), [(["a"], "none for user 1"), (["a", "a"], "two users"), ("ab", "a list")]
)
def test_bad_names_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        Arrivals([0, 1], [0, 1], 8, names)
