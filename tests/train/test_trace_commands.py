import json
from pathlib import Path

import pandas as pd
import pytest

PATHS = "--env mobile --sites sites.csv --paths"


@pytest.fixture(autouse=True)
def files(femto):
    Path("sites.csv").write_text("site,x,y,tier\nroof,0,0,macro\ncafe,80,20,femto\n")
    for name, n_rows in (("short", 3), ("long", 5)):
        rows = [(t, user) for t in range(n_rows) for user in range(n_rows - 1)]
        walks = [f"{t},u{user},{20 * t},{9 * user}" for t, user in rows]
        Path(f"{name}-walks.csv").write_text("\n".join(["time,user,x,y", *walks]))
        log = [f"{t},u{user},{1 + t},9" for t, user in rows]
        Path(f"{name}-log.csv").write_text("\n".join(["timestamp,user,m (ms),n (ms)", *log]))


def test_each_log_is_one_trace_of_its_own_length(femto):
    command = "compare --env mobile --trace short-log.csv long-log.csv --policies selfish --json"
    document = json.loads(femto(command, "--episodes", 2))
    # Everyone stays on m, whose links take 1 + t ms in frames 1 to 2, or 1 to 4.
    assert [row["makespan"] for row in document["results"]] == pytest.approx([5e-3, 14e-3] * 2)
    assert [row["network"] for row in document["results"]][:2] == ["short-log.csv", "long-log.csv"]
    assert (document["summary"][0]["networks"], document["summary"][0]["episodes"]) == (2, 4)


def test_each_file_of_paths_is_one_trace_however_often_its_channel_is_drawn(femto):
    command = f"compare {PATHS} short-walks.csv long-walks.csv --policies selfish --episodes 3"
    document = json.loads(femto(command, "--json", "--set", "frame_s=0.5"))
    assert (document["summary"][0]["networks"], document["summary"][0]["episodes"]) == (2, 6)
    for row, user_seconds in zip(document["results"], [2 * 2, 4 * 4] * 3, strict=True):
        assert row["handovers_per_minute"] == pytest.approx(60 * row["handovers"] / user_seconds)


@pytest.mark.slow
def test_a_sweep_takes_both_kinds(femto):
    Path("grid.toml").write_text(
        'policies = "selfish"\nepisodes = 2\n'
        '[[scenario]]\ntrace = "long-log.csv"\nframe_s = [1, 2]\n'
        '[[scenario]]\nsites = "sites.csv"\npaths = "long-walks.csv"\nn_frames = 2\n'
    )
    femto("sweep grid.toml --env mobile --out o --workers 1")
    summary = pd.read_csv("o/summary.csv")
    assert summary.makespan[:2].tolist() == pytest.approx([4 * 3.5e-3, 4 * 4e-3])
    assert summary.networks.tolist() == [1, 1, 1]


@pytest.mark.parametrize("source", [f"{PATHS} long-walks.csv", "--env mobile --trace long-log.csv"])
def test_a_run_holds_its_trace_and_resumes_without_the_file(femto, source):
    hint = femto(f"train {source} --set frame_s=2 --steps 0 --width 4 --out run")
    assert f"{source.split()[-2]} FILE" in hint
    stored = json.loads(Path("run/run.json").read_text())["settings"]["problem"]
    assert (stored["frame_s"], len(stored.get("paths") or stored["trace"])) == (2, 3)
    Path(source.split()[-1]).unlink()
    femto("train --resume --out run")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare --trace long-log.csv", "--trace needs --env mobile"),
        ("train --sites sites.csv --paths long-walks.csv --out o", "--paths needs --env mobile"),
        ("solve --trace long-log.csv", "solve takes one network"),
        ("solve long-log.csv", "holds links over time; give it as --trace"),
        ("solve --sites sites.csv --user-positions long-walks.csv", "give it as --paths"),
        ("compare --env mobile --network long-log.csv", "as --trace"),
        ("compare --env mobile --paths long-walks.csv", "--paths needs --sites"),
        ("compare --env mobile --absent hold", "--absent needs --trace or --paths"),
        ("compare --env mobile --trace long-log.csv --sites sites.csv", "--sites cannot be used"),
        ("compare --env mobile --trace long-log.csv --set speed_mps=2", "speed_mps cannot be set"),
        ("compare --env mobile --trace long-log.csv --set fading=1", "fading cannot be used"),
        (f"compare {PATHS} long-walks.csv --set speed_mps=2", "speed_mps cannot be set"),
        (f"compare {PATHS} long-walks.csv --users 9", "n_users is 9"),
        (f"compare {PATHS} long-walks.csv --unit ms", "--unit needs --network or --trace"),
        (
            f"compare {PATHS} long-walks.csv --user-positions sites.csv",
            "cannot be used with --paths",
        ),
        (f"train {PATHS} long-walks.csv short-walks.csv --out o", "takes one paths file"),
    ],
)
def test_what_cannot_work_is_refused_by_name(femto, command, cause):
    assert cause in femto(command, status=2)


@pytest.mark.filterwarnings("ignore:.*names are repeated")
@pytest.mark.parametrize(
    "source",
    [
        "short-log.csv --columns user=user",
        "--sites sites.csv --user-positions short-walks.csv --user-columns name=user",
    ],
)
def test_each_row_can_be_a_user_on_purpose(femto, source):
    assert len(json.loads(femto(f"solve {source} --json"))["assignment"]) == 6
