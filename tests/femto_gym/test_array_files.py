"""NumPy's and MATLAB's arrays."""

import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from femto_gym import InputError, Network, load_network, load_networks
from tests.support import INF

pytestmark = pytest.mark.filterwarnings("error")  # a clean file gives no warning


def test_archives_and_stacks_of_arrays(tmp_path, monkeypatch, said):
    monkeypatch.chdir(tmp_path)
    drops = np.arange(1.0, 25).reshape(3, 2, 4)
    np.save("drops.npy", drops)
    np.savez_compressed("drops.npz", rate_mbps=drops, seeds=[1, 2, 3], notes=np.array([{}]))
    scipy.io.savemat("drops.mat", {"T": drops.swapaxes(1, 2)})
    assert load_networks("drops.npy") == [Network(drop) for drop in drops]
    assert load_networks("drops.mat", rows="users") == [Network(drop) for drop in drops]
    np.testing.assert_allclose(load_networks("drops.npz")[2].service_times, 8e-3 / drops[2])
    assert said() == (
        "drops.npz: 3 networks of 4 users × 2 stations, rate in Mbps, 100% of links heard; "
        "left out: seeds, notes"
    )
    with pytest.raises(InputError, match=r"drops.npy: .*3 networks; use load_networks"):
        load_network("drops.npy")
    with pytest.raises(InputError, match="repeats does not apply to an array"):
        load_networks("drops.npy", repeats="last")
    np.savez("two.npz", a=np.float32([[0.1, np.nan], [3, 4]]), b=np.ones((2, 2)))
    with pytest.raises(InputError, match=r"found a, b.*--variable"):
        load_network("two.npz")
    assert load_network("two.npz", variable="a", no_link=[0.1, np.nan]) == Network(
        [[INF, INF], [3, 4]]
    )
    drops[1, :, 2] = INF
    np.save("drops.npy", drops)
    with pytest.raises(InputError, match="network 1: user 2 has no link"):
        load_networks("drops.npy")
    assert [n.n_users for n in load_networks("drops.npy", drop_unlinked=True)] == [4, 3, 4]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def test_an_archive_is_never_unpickled_nor_read_past_the_limits(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, a=np.array([[Trap(), 1], [2, 3]], dtype=object))
    with pytest.raises(InputError, match="real numbers, not object"):
        load_network(path, variable="a")
    for shape, cause in (((10**4, 10**3, 10**3), "past the limit"), ((2, 2), "truncated")):
        with zipfile.ZipFile(path, "w") as archive, archive.open("a.npy", "w") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        with pytest.raises(InputError, match=cause):
            load_networks(path)
    scipy.sparse.save_npz(path, scipy.sparse.csr_array(np.eye(2)))
    with pytest.raises(InputError, match="a format that is not read"):
        load_network(path)


def test_arrays_that_are_refused(tmp_path):
    path = tmp_path / "a.npy"
    for array, cause in (
        (np.array([[{}]]), "real numbers, not object"),
        (np.ones(3), "stations × users"),
        (np.array([[1, np.nan]]), "station 0, user 1: NaN"),
    ):
        np.save(path, array)
        with pytest.raises(InputError, match=cause):
            load_network(path)
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="past the limit"):
        load_network(path)
