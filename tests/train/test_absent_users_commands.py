import json
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

# Nobody is there at 3 s, and bo returns.
VISITS = {"ann": (0, 1, 2), "bo": (1, 2, 5, 6), "cy": (4, 5)}
TIMING = "--max-gap-s 1"
PATHS, LOG = f"--sites sites.csv --paths walks.csv {TIMING}", f"--trace log.csv {TIMING}"


@pytest.fixture(autouse=True)
def files(femto):
    Path("sites.csv").write_text("site,x,y,tier\nroof,0,0,macro\ncafe,80,20,femto\n")
    rows = sorted((t, user) for user in VISITS for t in VISITS[user])
    walks = [f"{t},{user},{15 * t},{9 * len(user)}" for t, user in rows]
    Path("walks.csv").write_text("\n".join(["time,user,x,y", *walks]))
    log = [f"{t},{user},{1 + t},20" for t, user in rows]
    Path("log.csv").write_text("\n".join(["timestamp,user,m (ms),n (ms)", *log]))


# All stay on m, whose links take 1 + t ms, and frames 1, 2, 4, 5 and 6 have 2, 2, 1, 2 and 1 users.
ON_M = (2 * 2 + 2 * 3 + 5 + 2 * 6 + 7) / 5 * 1e-3


@pytest.mark.slow
def test_compare_and_sweep_count_only_those_present(femto):
    assert "1.6 users present on average" in femto(f"compare --env mobile {PATHS} --policies a3")
    document = json.loads(femto(f"compare --env mobile {LOG} --policies selfish --json"))
    assert document["results"][0]["makespan"] == pytest.approx(ON_M)
    timing = 'absent = "leave"\nmax_gap_s = 1\n'
    Path("grid.toml").write_text(
        f'policies = "selfish"\nepisodes = 1\n[[scenario]]\ntrace = "log.csv"\n{timing}'
        f'[[scenario]]\nsites = "sites.csv"\npaths = "walks.csv"\n{timing}'
    )
    femto("sweep grid.toml --env mobile --out o --workers 1")
    summary = pd.read_csv("o/summary.csv")
    assert (len(summary), summary.makespan[0]) == (2, pytest.approx(ON_M))


@pytest.mark.parametrize("source", [f"mobile {PATHS}", f"mobile {LOG}", f"offsets {PATHS}"])
def test_a_run_trains_and_resumes_without_the_files(femto, source):
    femto(f"train --env {source} --steps 40 --width 4 --out run")
    document = json.loads(femto(f"compare --env {source} --policies run --json"))
    assert document["results"][0]["gap"] >= 0
    for name in ("walks.csv", "log.csv"):
        Path(name).unlink()
    femto("train --resume --out run")


@pytest.mark.parametrize("env", ["mobile", "offsets"])
def test_a_film_has_a_shot_for_each_frame_that_is_played(femto, env):
    femto(f"render --env {env} {PATHS} --policies a3 --out film.gif")
    assert Image.open("film.gif").n_frames == 5
