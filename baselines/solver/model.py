"""The assignment model in HiGHS: minimise T, with each user served once and each load within T.

Column 0 is T, and each further column is a link. Rows are the users, then the stations.
"""

import highspy
import numpy as np

from femto_gym.arrays import Floats, Ints


def empty_model(n_stations: int, n_users: int) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lower = np.concatenate([np.ones(n_users), np.full(n_stations, -np.inf)])
    upper = np.concatenate([np.ones(n_users), np.zeros(n_stations)])
    nothing = np.zeros(0, dtype=np.int32)
    highs.addRows(n_users + n_stations, lower, upper, 0, nothing, nothing, np.zeros(0))
    station_rows = np.arange(n_users, n_users + n_stations, dtype=np.int32)
    highs.addCol(1.0, 0.0, np.inf, n_stations, station_rows, -np.ones(n_stations))
    return highs


def add_links(highs: highspy.Highs, times: Floats, stations: Ints, users: Ints) -> None:
    count = len(users)
    rows = np.column_stack([users, times.shape[1] + stations]).ravel().astype(np.int32)
    values = np.column_stack([np.ones(count), times[stations, users]]).ravel()
    starts = np.arange(0, 2 * count, 2, dtype=np.int32)
    zeros = np.zeros(count)
    highs.addCols(count, zeros, zeros, np.full(count, np.inf), 2 * count, starts, rows, values)
