"""A batch takes time limits, lists of seeds and reset masks as Gymnasium's SyncVectorEnv does."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from femto_gym import InputError, Scenario
from tests.support import ENV_IDS, MOBILE, TRAFFIC, paths_of

OFFSETS = "FemtoAssocOffsets-v0"
VISITS = paths_of([[1, 1, 0], [1, 0, 1], [1, 1, 1], [0, 1, 0]])
SMALL_ENVS = [
    *((env_id, {"n_users": 5}) for env_id in ENV_IDS),
    (MOBILE, {"n_users": 2, "n_frames": 3, "csi_error_db": 2, "order": "random"}),
    (MOBILE, {"n_users": 3, "paths": VISITS, "observation": "full"}),
    (OFFSETS, {"n_users": 3, "n_frames": 5, "csi_error_db": 2}),
    (OFFSETS, {"n_users": 3, "paths": VISITS}),
    (TRAFFIC, {"n_users": 4, "n_files": 5}),
    (TRAFFIC, {"n_users": 4, "n_files": 5, "speed_mps": 20, "frame_s": 0.05}),
]


def assert_same_infos(ours, theirs):
    """Compare the values that Gymnasium's masks say are there. Assignments may end in -1."""
    for key in theirs:
        if key.startswith("_"):
            continue
        # A batch holds a step's own keys for an env that has just restarted too.
        assert (ours[f"_{key}"] >= theirs[f"_{key}"]).all(), key
        if key in ("makespan", "frame_makespan", "mean_delay", "final_info"):
            assert ours[f"_{key}"].tolist() == theirs[f"_{key}"].tolist(), key
        if key == "final_info":
            assert_same_infos(ours[key], theirs[key])
            continue
        for env in np.flatnonzero(theirs[f"_{key}"]):
            mine, expected = ours[key][env], theirs[key][env]
            if key.endswith("assignment"):
                mine, expected = mine[mine >= 0], expected[expected >= 0]
            np.testing.assert_equal(mine, expected, key)


def assert_same(ours, theirs):
    assert data_equivalence(ours[:-1], theirs[:-1], exact=True)
    assert_same_infos(ours[-1], theirs[-1])


@pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("limit", [None, 3])
def test_a_batch_with_a_list_of_seeds_plays_as_gymnasiums(env_id, settings, mode, limit):
    settings = settings | {"max_episode_steps": limit}
    ours = gym.make_vec(env_id, 3, autoreset_mode=mode, **settings)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **settings)

    def reset(seed, mask):
        assert_same(*(e.reset(seed=seed, options={"reset_mask": mask}) for e in (ours, theirs)))

    assert_same(ours.reset(seed=[5, 9, 2]), theirs.reset(seed=[5, 9, 2]))
    ours.action_space.seed(0)
    for step in range(16):
        actions = ours.action_space.sample()
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        if mode == "Disabled" and (ended := result[2] | result[3]).any():
            reset(None, ended)
        if step in (1, 7):
            reset([None, 4, None] if step == 1 else 30, np.array([step == 7, True, False]))


@pytest.mark.parametrize(("env_id", "settings"), SMALL_ENVS)
def test_the_envs_that_a_mask_leaves_out_play_on(env_id, settings):
    # Errors in the reports are drawn as the frames come, from the generator that all envs share.
    settings = {name: settings[name] for name in settings.keys() - {"csi_error_db", "order"}}
    masked, whole = (gym.make_vec(env_id, 3, **settings) for _ in range(2))
    actions = np.zeros(whole.action_space.shape, whole.action_space.dtype)
    for envs in (masked, whole):
        envs.reset(seed=1)
    masked.reset(options={"reset_mask": np.array([False, True, False])})
    assert masked.get_attr("episodes_started") == (1, 2, 1)
    ended = False
    while not ended:
        _, expected, terminated, truncated, _ = whole.step(actions)
        assert masked.step(actions)[1][::2].tolist() == expected[::2].tolist()
        ended = (terminated | truncated).any()


def test_a_mask_takes_given_networks_for_its_envs_alone():
    given = [Scenario(n_users=4).sample(seed) for seed in range(2)]
    envs = gym.make_vec(ENV_IDS[0], 2, n_users=4)
    envs.reset(seed=9)
    first = envs.get_attr("network")[0]
    envs.reset(options={"reset_mask": np.array([False, True]), "networks": given})
    assert envs.get_attr("network") == (first, given[1])


def test_envs_that_a_mask_has_parted_each_tell_their_frame():
    envs = gym.make_vec(MOBILE, 2, n_users=1)
    envs.reset(seed=0)
    envs.step([0, 0])
    assert envs.frame == 2
    envs.reset(options={"reset_mask": np.array([True, False])})
    assert envs.get_attr("frame") == (1, 2)
    with pytest.raises(InputError, match="different frames"):
        _ = envs.frame


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"seed": [1]}, InputError, "seed has 1 entries for 2 envs"),
        ({"seed": [1, -1]}, InputError, "seed must be"),
        ({"options": {"reset_mask": [1, 0]}}, InputError, "array of 2 bools"),
        ({"options": {"reset_mask": [False, False]}}, InputError, "at least one env"),
        ({"options": {"reset_mask": [True, False]}}, ResetNeeded, "reset all envs once"),
    ],
)
def test_a_bad_seed_or_mask_is_refused(arguments, error, cause):
    with pytest.raises(error, match=cause):
        gym.make_vec(ENV_IDS[0], 2).reset(**arguments)


def test_without_autoresets_an_ended_env_must_be_reset():
    envs = gym.make_vec(ENV_IDS[0], 2, autoreset_mode="Disabled", max_episode_steps=1)
    envs.reset(seed=0)
    assert envs.step([0, 0])[3].all()
    with pytest.raises(ResetNeeded, match="env 0 is over"):
        envs.step([0, 0])
