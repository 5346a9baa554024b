import json
from pathlib import Path

import pytest
from PIL import Image

from train.reports.results_file import read_results

FLAGS = "--env offsets --users 12 --stations 3 --set n_frames=4"


def test_its_tables_have_notes_of_their_own(femto):
    said = " ".join(femto(f"compare {FLAGS} --episodes 2").split())
    for words in ("best-offsets (hindsight)", "vs mlb", "it saw each frame", "a margin of 3 dB"):
        assert words in said
    assert "yet to arrive" not in said


@pytest.mark.slow
def test_it_is_swept_and_filmed(femto):
    scenario = 'env = "offsets"\nn_users = 12\nn_stations = 3\nn_frames = 4\nmargin_db = [1, 100]'
    Path("grid.toml").write_text(f'policies = ["a3"]\nepisodes = 1\n[scenario]\n{scenario}')
    femto("sweep grid.toml --out swept --workers 1")
    assert (read_results("swept/results.csv").handovers > 0).tolist() == [True, False]
    femto(f"render {FLAGS} --policies mlb --out film.gif")
    assert Image.open("film.gif").n_frames == 4


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--steps 8000", "--algo ppo --steps 4096"])
def test_it_trains_with_the_learners_that_can(femto, flags):
    femto(f"train {FLAGS} margin_db=1 {flags} --checkpoint-every 8000 --out run")
    first, last = read_results("run/progress.csv").validation_gap
    assert first != last
    rows = json.loads(femto(f"compare {FLAGS} --policies run --episodes 1 --json"))["results"]
    assert rows[0]["gap"] > 0
    assert "group-ppo picks stations" in femto(f"train {FLAGS} --algo group-ppo --out b", status=2)
    assert "order is a setting of" in femto(f"train {FLAGS} --order given --out b", status=2)


def test_it_plays_a_log_with_powers_and_refuses_one_without(femto):
    rows = [f"{t},u,{-60 - 4 * t},-67" for t in range(4)]  # n leads by 1 dB, and then by 5
    for unit in ("dBm", "ms"):
        log = "\n".join([f"timestamp,user,m ({unit}),n ({unit})", *rows])
        Path(f"{unit}.csv").write_text(log if unit == "dBm" else log.replace("-", ""))
    Path("mine.py").write_text("def hold(state):\n    return [3, 0]")
    command = "compare --env offsets --policies a3 mine:hold --json --trace"
    assert [row["handovers"] for row in json.loads(femto(command, "dBm.csv"))["results"]] == [1, 0]
    assert "offsets act on received powers" in femto(command, "ms.csv", status=2)
