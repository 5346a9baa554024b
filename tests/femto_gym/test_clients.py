"""TorchRL, skrl and Jupyter."""

import sys

import gymnasium as gym
import nbclient
import nbformat
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager

import femto_gym
from femto_gym import InputError, Scenario
from femto_gym.parallel import parallel_env
from tests.support import ENV_IDS, MOBILE, paths_of


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_torchrl_opens_every_id_and_reads_the_mask(env_id):
    from torchrl.envs import GymEnv

    network = Scenario(n_users=12, access="closed").sample(0)
    env = GymEnv(env_id, network=network, categorical_action_encoding=True)
    steps = env.auto_register_info_dict().rollout(20)
    allowed = env.unwrapped.network.allowed
    np.testing.assert_array_equal(steps["action_mask"], allowed.T[steps["user"].numpy()])
    assert steps["next", "terminated"][-1]
    with pytest.raises(InputError, match="frameskip must be 1"):
        GymEnv(env_id, frame_skip=2)


def test_torchrl_opens_the_mobile_env():
    from torchrl.envs import GymEnv

    steps = GymEnv(MOBILE, n_users=3, n_frames=2).auto_register_info_dict().rollout(20)
    assert steps["frame"].tolist() == [1, 1, 1, 2, 2, 2]
    assert (steps["next", "truncated"][-1], steps["next", "terminated"][-1]) == (True, False)


def test_torchrl_takes_the_batch():
    from torchrl.envs import GymWrapper

    envs = gym.make_vec(ENV_IDS[0], 2, n_users=4, autoreset_mode="SameStep")
    steps = GymWrapper(envs, categorical_action_encoding=True).rollout(9, break_when_any_done=False)
    assert steps["next", "terminated"][0].nonzero()[:, 0].tolist() == [3, 7]


def test_torchrl_wraps_an_env_whose_infos_are_plain_for_everyone_else():
    from torchrl.envs import GymWrapper

    env = gym.make(ENV_IDS[1], n_users=3)
    assert GymWrapper(env).auto_register_info_dict().rollout(5)["user"].tolist() == [0, 1, 2]
    assert type(env.reset()[1]["user"]) is int


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL")
@pytest.mark.parametrize("objective", ["makespan", "mean_wait", "proportional_fair"])
def test_torchrl_rolls_out_the_mobile_parallel_env(objective):
    from torchrl.envs import PettingZooWrapper

    users = parallel_env(env="mobile", n_users=3, n_frames=3, objective=objective)
    steps = PettingZooWrapper(users, categorical_actions=True, return_state=True).rollout(5)
    infos = steps["next", "user", "info"]
    assert steps["state"].shape == (3, 3 * (6 * 6 + 1))
    np.testing.assert_allclose(infos["frame_makespan"].mean(0), infos["makespan"][-1], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL")
def test_torchrl_plays_users_who_leave():
    from torchrl.envs import PettingZooWrapper

    paths = paths_of([[1, 1, 1], [1, 1, 1], [1, 0, 1], [1, 0, 0]])
    users = parallel_env(env="mobile", n_users=3, paths=paths)
    steps = PettingZooWrapper(users, use_mask=True, done_on_any=False).rollout(9)
    assignments = steps["next", "user", "info", "frame_assignment"][:, 0]
    assert (assignments >= 0).tolist() == [[1, 1, 1], [1, 1, 0], [1, 0, 0]]


@pytest.mark.parametrize("env_id", femto_gym.ENV_IDS)
def test_gymnasiums_class_is_a_direct_base_where_skrl_looks_for_it(env_id):
    assert gym.Env in type(gym.make(env_id)).__bases__
    assert gym.vector.VectorEnv in type(gym.make_vec(env_id, 2)).__bases__


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs Unix sockets")
def test_human_mode_shows_one_picture_in_each_cell_that_plays(tmp_path_factory, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    cells = [
        "import gymnasium as gym, femto_gym\n"
        "env = gym.make('FemtoAssoc-v0', n_users=3, render_mode='human'); env.reset(seed=0);",
        "env.step(0); env.step(0); env.close()",
    ]
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    kernel = AsyncKernelManager(transport="ipc", ip=str(tmp_path_factory.mktemp("k") / "k"))
    nbclient.NotebookClient(book, km=kernel).execute(cleanup_kc=True)
    first, second = (
        [out.data["image/png"] for out in cell.outputs if "data" in out] for cell in book.cells
    )
    assert len(first) == len(second) == 1
    assert first != second
