"""What a picture of arriving files shows where users move, idle stations send or files warm up."""

import numpy as np
import pytest

from baselines.problems.traffic.pictures import Queueing
from femto_gym import Arrivals
from femto_gym.problems.traffic.task import TrafficTask


def played(**settings):
    """Return the queues of an episode in which station 0 takes every file."""
    task = TrafficTask.from_arguments({"n_users": 3, "candidate_db": 1e3, **settings})
    queues = task.queues(1)
    queues.start(np.array([0]), task.draw(np.random.default_rng(0), 1))
    while queues.next_users[0] >= 0:
        queues.place(0)
    return queues


def served_positions(figure):
    (marks,) = [each for each in figure.axes[0].collections if each.get_gid() == "served"]
    return np.array(marks.get_offsets())


def test_a_shot_shows_the_users_where_they_are_at_its_time():
    paths = np.array([[10.0, 0], [0, 40], [-30, 5]]) + 50 * np.arange(4.0)[:, None, None]
    paths[2:, 0] = np.nan  # user 0 leaves at 2 s with its file, and the others move up a column
    files = Arrivals([0.5, 2.4, 2.5], [0, 1, 2], 1e12)
    figure = Queueing({"mine": played(paths=paths, arrivals=files)}).picture()
    assert served_positions(figure) == pytest.approx(paths[2, 1:])
    assert figure.axes[0].get_ylim()[1] > paths[2, 1, 1]


def test_a_file_of_the_warm_up_is_drawn_but_is_not_in_the_mean_delay():
    files = Arrivals([0, 1], [0, 1], [1e12, 1])  # the first is dropped after 8 s
    queues = played(arrivals=files, warm_up_s=0.5)
    figure = Queueing({"mine": queues}).picture()
    assert len(served_positions(figure)) == 2
    assert "after warm-up" in figure.axes[0].get_title()
    assert not figure.axes[0].get_title().endswith(" s")  # but a part of a second


def test_an_idle_station_is_as_pale_as_its_power_is_low():
    def paleness(**settings):
        queues = played(arrivals=Arrivals([0], [0], 1e6), **settings)
        collections = Queueing({"mine": queues}).picture().axes[0].collections
        return sum(each.get_facecolor()[:, :3].sum() for each in collections)

    silent, full = paleness(), paleness(interference="full")
    assert silent > full
    assert paleness(idle_power=0.25) == pytest.approx(0.75 * silent + 0.25 * full)
