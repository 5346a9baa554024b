import json
import shutil
import struct
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings

import agents
import baselines
from agents.station_set import StationSetNetwork
from agents.storage import SHIPPED, folder_of, save
from agents.tensor_file import read_tensors, write_tensors
from femto_gym import InputError, Network, Scenario
from tests.support import ENV_IDS, SAMPLES, brute_force, networks, play


@pytest.fixture(scope="module")
def pretrained():
    return agents.load("pretrained")


def test_permuting_the_stations_permutes_the_scores():
    torch.manual_seed(0)
    network, rows, order = StationSetNetwork(), torch.rand(3, 7, 16), torch.randperm(7)
    permuted = network(rows[:, order].flatten(1))
    torch.testing.assert_close(permuted, network(rows.flatten(1))[:, order])


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_predict_and_solve_agree_and_need_no_masks(env_id):
    agent = agents.load("pretrained-online" if "Online" in env_id else "pretrained")
    env = gym.make(env_id, n_users=23, n_stations=9, access="closed")
    _, _, infos = play(env, lambda observation, _: agent.predict(observation)[0], seed=0)
    assert not any(info["illegal_action"] for info in infos[1:])
    assert (
        infos[-1]["assignment"].tolist() == agent.solve(env.unwrapped.network).assignment.tolist()
    )


def test_predict_takes_batches_and_masks(pretrained):
    observations, _ = gym.make_vec(ENV_IDS[0], 4).reset(seed=0)
    masks = np.eye(6, dtype=bool)[:4]
    assert pretrained.predict(observations, action_masks=masks)[0].tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match='observation="stations"'):
        pretrained.predict(gym.make(ENV_IDS[0], observation="full").reset()[0])


@settings(max_examples=40)
@given(network=networks(max_stations=3, max_users=5))
def test_a_beam_never_loses_to_one_pass_and_a_full_one_is_optimal(pretrained, network):
    one_pass, narrow, full = (pretrained.solve(network, k).makespan for k in (0, 2, 3**5))
    assert narrow <= one_pass * (1 + 1e-12)
    assert full == pytest.approx(brute_force(network.service_times))


@pytest.mark.slow
def test_the_shipped_agents_beat_their_baselines(pretrained):
    policies = {"sf": "sf", "one pass": pretrained, "beam": pretrained.with_search(64)}
    gaps = baselines.compare(policies, episodes=100, seed=1).groupby("policy").gap.mean()
    assert gaps.beam < 0.01
    assert gaps["one pass"] < 0.7 * gaps.sf
    policies = ["potential", agents.load("pretrained-online")]
    table = baselines.compare(policies, episodes=200, seed=1, env=ENV_IDS[1])
    assert baselines.summarise(table, "potential").verdict[1] == "better"
    assert not table.hindsight.any()


def test_no_solver_runs_inside_an_agent():
    code = (
        "import sys, agents, femto_gym\n"
        "for name in ('pretrained', 'pretrained-2'):\n"
        "    agents.load(name).solve(femto_gym.Scenario().sample(0), search=8)\n"
        "assert not {'highspy', 'baselines', 'scipy.optimize', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_search_is_refused_online_and_past_its_limit(pretrained):
    with pytest.raises(InputError, match="future"):
        agents.load("pretrained-online").solve(Network([[1]]), search=4)
    with pytest.raises(InputError, match="search must be at least 0"):
        pretrained.solve(Network([[1]]), search=-1)


def test_the_released_agents_are_shipped_and_small():
    assert {"pretrained", "pretrained-2", "pretrained-online", "pretrained-mobile"} <= {*SHIPPED}
    for name in SHIPPED:
        assert (folder_of(name) / "weights.safetensors").stat().st_size < 2_000_000


def test_an_agent_survives_saving_and_version_1_opens(tmp_path):
    agent, network = agents.load(SAMPLES / "run-v1"), Scenario().sample(0)
    assert (agent.policy_network.width, agent.env_id, agent.order) == (4, ENV_IDS[0], "longest")
    save(agent, tmp_path)
    assert agents.load(tmp_path).solve(network) == agent.solve(network)


def describe(folder, **changes):
    path = folder / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def rewrite(folder, change):
    path = folder / "weights.safetensors"
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda f: rewrite(f, lambda b: b[:-9]), "weights.safetensors: damaged"),
        (lambda f: rewrite(f, lambda b: b[:-1] + bytes([b[-1] ^ 1])), "checksum"),
        (lambda f: torch.save({}, f / "weights.safetensors"), "not a safetensors file"),
        (lambda f: (f / "weights.safetensors").unlink(), "weights.safetensors: no such file"),
        (lambda f: (f / "agent.json").write_text("{"), "agent.json: line 1"),
        (lambda f: describe(f, width=8), "saved with width 4, but agent.json says 8"),
        (lambda f: describe(f, env=ENV_IDS[1]), "saved with env"),
        (lambda f: describe(f, format_version=9), "format_version is 9"),
        (shutil.rmtree, "neither a run's folder nor a shipped agent"),
    ],
)
def test_a_damaged_or_mismatched_agent_is_refused_by_name(tmp_path, harm, cause):
    folder = shutil.copytree(SAMPLES / "run-v1", tmp_path / "run")
    harm(folder)
    with pytest.raises(InputError, match=cause):
        agents.load(folder)


def relabel(path, name, dtype, bits):
    """Give one tensor another dtype of so many bits, over the same bytes."""
    data = path.read_bytes()
    end = 8 + struct.unpack("<Q", data[:8])[0]
    header = json.loads(data[8:end])
    first, last = header[name]["data_offsets"]
    header[name]["dtype"] = dtype
    header[name]["shape"][-1] = (
        8 * (last - first) // bits // int(np.prod(header[name]["shape"][:-1]))
    )
    text = json.dumps(header).encode()
    path.write_bytes(struct.pack("<Q", len(text)) + text + data[end:])


OTHER_DTYPES = {
    4: "F4",
    6: "F6_E2M3 F6_E3M2",
    8: "BOOL U8 I8 F8_E5M2 F8_E4M3 F8_E8M0",
    16: "I16 U16 BF16",
    32: "I32 U32",
    64: "I64 U64 C64",
}


@pytest.mark.parametrize(
    ("dtype", "bits"),
    [(dtype, bits) for bits, names in OTHER_DTYPES.items() for dtype in names.split()],
)
def test_weights_of_another_dtype_are_refused_by_name(tmp_path, dtype, bits):
    save(agents.Agent(StationSetNetwork(6, 1)), tmp_path)
    relabel(tmp_path / "weights.safetensors", "score.weight", dtype, bits)
    with pytest.raises(InputError, match=f"weights.safetensors: score.weight has dtype {dtype},"):
        agents.load(tmp_path)


@pytest.mark.parametrize(
    ("name", "dtype", "bits"), [("best/score.bias", "I32", 32), ("learner/actions", "F64", 64)]
)
def test_a_checkpoint_of_another_dtype_is_refused(tmp_path, name, dtype, bits):
    tensors = {"best/score.bias": np.float32([0.5]), "learner/actions": np.int64([3])}
    write_tensors(path := tmp_path / "checkpoint", "checkpoint", tensors, {})
    assert read_tensors(path, "checkpoint")[0] == tensors
    relabel(path, name, dtype, bits)
    with pytest.raises(InputError, match=f"{name} has dtype {dtype},"):
        read_tensors(path, "checkpoint")


def with_score_bias(tmp_path, bias):
    folder = shutil.copytree(SAMPLES / "run-v1", tmp_path / "run")
    arrays, note = read_tensors(folder / "weights.safetensors", "agent")
    write_tensors(folder / "weights.safetensors", "agent", arrays | {"score.bias": bias}, note)
    return folder


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_weights_of_any_precision_open(tmp_path, dtype):
    agent = agents.load(with_score_bias(tmp_path, dtype([0.375])))
    assert agent.policy_network.score.bias.tolist() == [0.375]


@pytest.mark.parametrize(
    ("bias", "cause"),
    [
        *(([value], "score.bias are not finite") for value in (np.nan, -np.inf, 1e39)),
        *((np.zeros(shape), "do not fit") for shape in ((), 0, 2, (1, 1))),
    ],
)
def test_weights_that_no_network_could_hold_are_refused(tmp_path, bias, cause):
    with pytest.raises(InputError, match=cause):
        agents.load(with_score_bias(tmp_path, bias))
