import gymnasium as gym
import numpy as np
import pytest

import crowdfund_agents
from crowdfund_env import InputError, RandomMarkets
from crowdfund_env.registration import ENVS

pytestmark = pytest.mark.slow  # importing torch takes seconds

CASES = [(env_id, {}) for env_id in ENVS[1:]] + [
    ("CrowdPromo-v0", {"decision_interval": 100}),
    ("CrowdPromo-v0", {"scenario": RandomMarkets(3, slots=2, staggered=True), "decision_interval": 150}),
    ("Pipeline-v0", {"max_episode_steps": 5}),
    ("PerishablePromo-v0", {"action_mask": True, "multi_discrete": True}),
]


@pytest.mark.parametrize(("env_id", "options"), CASES)
def test_it_matches_dummy_vec_env_step_for_step(sb3, env_id, options):
    from stable_baselines3.common.env_util import make_vec_env

    ours = crowdfund_agents.NativeVecEnv(env_id, 3, seed=5, **options)
    theirs = make_vec_env(lambda: gym.make(env_id, **options), 3, seed=5)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    space, ended = ours.action_space, 0
    space.seed(0)
    while ended < 4:
        actions = np.stack([space.sample() for _ in range(3)])
        mine, expected = ours.step(actions), theirs.step(actions)
        for a, b in zip(mine[:3], expected[:3], strict=True):
            assert a.dtype == b.dtype and np.array_equal(a, b)
        for a, b in zip(mine[3] + ours.reset_infos, expected[3] + theirs.reset_infos, strict=True):
            assert a.keys() == b.keys()
            if "episode" in a:
                assert a.pop("episode") == pytest.approx({**b.pop("episode"), "t": pytest.approx(0, abs=1e4)})
            assert all(np.array_equal(a[key], b[key]) for key in a)
        ended += mine[2].sum()


def test_masks_frames_and_attributes_come_one_an_env(sb3):
    envs = crowdfund_agents.NativeVecEnv(n_envs=2, scenario="paper-j7-larger-first", render_mode="rgb_array")
    single = gym.make("CrowdPromo-v0", scenario="paper-j7-larger-first").unwrapped
    envs.reset()
    single.reset()
    assert not single.action_masks().all()
    np.testing.assert_array_equal(envs.env_method("action_masks"), [single.action_masks()] * 2)
    assert envs.get_attr("scenario", 1) == [single.scenario]
    assert envs.get_attr("action_space") == [single.action_space] * 2
    assert envs.render().ndim == 3
    assert envs.has_attr("action_masks") and not envs.has_attr("nonsense")
    with pytest.raises(InputError, match="share one simulator"):
        envs.set_attr("note", 1, indices=0)


@pytest.mark.parametrize(("script", "model"), [("sb3_ppo.py", "PPO"), ("maskable_ppo.py", "MaskablePPO")])
def test_the_examples_run(sb3, script, model, root, monkeypatch, capsys):
    import runpy

    pytest.importorskip("sb3_contrib")
    monkeypatch.setattr("sys.argv", [script, "1"])
    runpy.run_path(str(root / "examples" / script), run_name="__main__")
    assert f"Result('{model}'" in capsys.readouterr().out


def test_set_attr_changes_the_scenario_of_some_envs_or_all(sb3):
    envs = crowdfund_agents.NativeVecEnv(n_envs=2, scenario="paper-j3-t875", decision_interval=500)

    def names():
        return [scenario.name for scenario in envs.get_attr("scenario")]

    envs.reset()
    envs.set_attr("scenario", "paper-j3-t500", indices=1)
    ended = [envs.step(np.zeros(2, int))[2].tolist() for _ in range(3)]
    assert ended == [[False, False], [True, True], [False, True]]
    assert names() == ["paper-j3-t875", "paper-j3-t500"]

    envs.set_attr("scenario", RandomMarkets(3))
    with pytest.raises(InputError, match="'projects': 5"):
        envs.set_attr("scenario", "paper-j5-t975")
    envs.reset()
    assert all(name.startswith("random-j3") for name in names())


@pytest.mark.parametrize("name", ["decision_interval", "render_mode", "action_mask", "max_episode_steps"])
def test_set_attr_refuses_what_it_cannot_change(sb3, name):
    with pytest.raises(InputError, match="fixed when the envs are made"):
        crowdfund_agents.NativeVecEnv().set_attr(name, 1)
