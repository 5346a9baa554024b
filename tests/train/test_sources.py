import json
from pathlib import Path

import numpy as np
import pytest

from femto_gym import InputError
from femto_gym.files import formats
from train.cli import main
from train.sources.options import Sources
from train.sources.tasks import all_tasks, network_labels, one_task
from train.sweep.grid import read_grid

SURVEY = "AP1,AP2,FLOOR\n-55,-200,1\n-200,-200,1\n-80,-60,2\n"
LINE = (
    "s.csv: 2 users × 2 stations, received power in dBm, 75% of links heard; "
    "left out: 1 user with no link, FLOOR\n"
)


@pytest.fixture(autouse=True)
def opened(tmp_path, monkeypatch):
    """The files that were read, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text(SURVEY)
    paths, open_file = [], formats.open_file
    monkeypatch.setattr(formats, "open_file", lambda p, e: paths.append(p.name) or open_file(p, e))
    return paths


def test_each_network_has_a_label(opened):
    Path("a.csv").write_text("1,2\n")
    np.save("b.npy", np.ones((2, 3, 4)))
    sources = Sources(network=[Path("a.csv"), Path("b.npy")])
    assert network_labels(sources) == ["a.csv", "b.npy[0]", "b.npy[1]"]
    assert [task.source.n_users for task in all_tasks(sources)] == [1, 4, 4]
    assert opened == ["a.csv", "b.npy"]
    assert network_labels(Sources(users=3)) == []


def test_a_command_says_once_what_it_read(capfd, opened):
    flags = "--quantity power --no-link -200 --no-link nan --columns links=AP* --drop-unlinked"
    for _ in range(2):
        assert main(["solve", "s.csv", "--json", *flags.split()]) == 0
        out, err = capfd.readouterr()
        assert (json.loads(out)["assignment"], err) == ([0, 1], LINE)
    assert opened == ["s.csv"] * 2


def test_a_sweep_reads_a_file_once_with_options_in_toml(capfd, opened):
    Path("grid.toml").write_text(
        'policies = "sf"\n[scenario]\nnetwork = "s.csv"\nquantity = "power"\nno_link = -200\n'
        'columns = {links = [1, "AP2"]}\ndrop_unlinked = true\nbandwidth_hz = [1e7, 2e7]\n'
    )
    assert len({cell.key for cell in read_grid(Path("grid.toml"))}) == 2
    assert (opened, capfd.readouterr().err) == (["s.csv"], LINE)


def test_a_sweep_cannot_label_a_cell_with_a_size_that_it_does_not_play():
    grid = Path("grid.toml")
    grid.write_text('policies = "sf"\n[scenario]\nusers = 8\nn_users = [8, 9]\n')
    with pytest.raises(InputError, match="users is 8, but the setting n_users is 9"):
        read_grid(grid)
    grid.write_text('policies = "sf"\n[scenario]\nusers = 8\nn_users = 8\n')
    assert len(read_grid(grid)) == 1


def test_sites_are_said_once_and_read_again_when_they_change(capfd):
    Path("m.csv").write_text("E,N\n0,0\n")
    sources = Sources(sites=Path("m.csv"), columns=["x=E", "y=N"])
    all_tasks(sources), one_task(sources, n_users=3)
    assert capfd.readouterr().err == "m.csv: 1 site in metres, 0 macros\n"
    Path("m.csv").write_text("E,N\n0,0\n70,0\n")
    assert one_task(sources).source.n_stations == 2


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve b.npy", "b.npy is a 3-D array of 2 networks"),
        ("solve s.csv --columns links=AP1 links=AP2", "gives a role twice"),
        ("solve s.csv --columns AP1", "NAME=VALUE"),
        ("solve --sites s.csv --no-link 0", "--no-link needs --network"),
        ("solve s.csv --user-columns x=1", "cannot be used with a network file"),
        ("compare --columns x=1", "--columns needs --sites or --network"),
        ("compare --users 8 --set n_users=9", "users is 8, but the setting n_users is 9"),
        ("compare --preset uma --set preset=inh", "preset is uma, but the setting preset is inh"),
        ("paper --out p --radius 50 --set radius_m=70", "is 50.0, but the setting radius_m is 70"),
        ("train --out r --csi-error-db 1 --set csi_error_db=2", "csi_error_db is 1.0 by its flag"),
        ("train --out r --order random --mix order=random,given", "order is random by its flag"),
    ],
)
def test_a_mistake_in_the_options_is_named(femto, command, cause):
    np.save("b.npy", np.ones((2, 3, 4)))
    assert cause in femto(command, status=2)
