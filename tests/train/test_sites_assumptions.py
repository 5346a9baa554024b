"""On real sites, every command says what it has assumed."""

from pathlib import Path

import pytest

from train.cli import main

SITES = "name,x,y,tier,power_dbm\nA,0,0,macro,\nB,80,0,femto,\nC,0,60,femto,17\nD,50,50,femto,23\n"
SOURCE = "--sites sites.csv --users 3 --preset 3gpp --set femto_power_dbm=21"
GRID = """
policies = "selfish"
episodes = 1
[scenario]
sites = "sites.csv"
users = [3, 4]
preset = "3gpp"
femto_power_dbm = 21
"""


@pytest.mark.parametrize(
    "command",
    [
        f"solve {SOURCE} --json",
        f"compare {SOURCE} --policies selfish",
        f"render {SOURCE} --policies selfish",
        f"train {SOURCE} --steps 0 --width 4 --out run",
        "sweep grid.toml --out swept",
    ],
)
def test_a_command_names_the_channel_powers_and_tiers_once(femto, capfd, monkeypatch, command):
    monkeypatch.setattr("train.work.workers.run_locally", lambda *_: (none for none in ()))
    Path("sites.csv").write_text(SITES)
    Path("grid.toml").write_text(GRID)
    assert main(command.split()) == 0
    expected = (
        "Assumed on these sites: the channel 3gpp, 1 macro at 46 dBm, 1 small cell at 21 dBm, "
        "2 small cells at 17 to 23 dBm (as the file says)."
    )
    assert capfd.readouterr().err.count(expected) == 1
