"""``entity-ppo``, ``entity-dqn`` and ``EntityPolicy``, as users meet them."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, evaluate, exact_value, load_scenario, make_policy
from crowdfund_env.core.family import get_family
from crowdfund_env.core.vector import NativeVectorEnv
from crowdfund_env.harness.plugins import policy_targets
from crowdfund_env.perishable import TightShelves
from crowdfund_env.registration import ENVS

pytestmark = pytest.mark.slow

ALGORITHMS = ("entity-ppo", "entity-dqn")
SHIPPED = [(env, name) for env in ENVS for name in ALGORITHMS if (env, name) != ("Goodwill-v0", "entity-dqn")]
SHELVES = ("--env", "PerishablePromo-v0", "--scenario", "TightShelves(4, 5)")


def train(cli, algorithm, steps, *flags):
    own = "n_steps=8" if algorithm == "entity-ppo" else "learning_starts=512"
    changes = (
        own,
        "n_envs=64",
        "batch_size=128",
        "pool_size=64",
        "evaluations=2",
        "eval_episodes=20",
        "test_episodes=20",
    )
    settings = [f"--set={change}" for change in changes]
    return cli("train", algorithm, "--steps", steps, "--out", "run", "--no-references", *settings, *flags)


def record():
    return json.loads(Path("run/agent.json").read_text())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_short_run_keeps_within_its_steps_and_plays_larger_shops_well(sb3, cli, algorithm, monkeypatch):
    step, steps = NativeVectorEnv.step, []
    monkeypatch.setattr(
        NativeVectorEnv, "step", lambda envs, actions: (steps.append(envs.num_envs), step(envs, actions))[1]
    )
    more = ["--set=gradient_steps=3"] if algorithm == "entity-dqn" else []
    done = train(cli, algorithm, 12_300, *SHELVES, "--set=effect_size=1.0", *more)
    assert done.returncode == 0, done.stderr
    assert 64 * steps.count(64) == record()["steps"] == 12_288  # validation plays one episode at a time here
    shop = TightShelves(7, 8).sample(99)
    learnt, best, random = (evaluate(policy, shop, 1_000).mean for policy in ("run", "dp", "random"))
    assert (learnt - random) / (best - random) > 0.6


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_interrupted_run_resumes_with_its_scales_and_optimiser(sb3, cli, algorithm, monkeypatch):
    from crowdfund_agents import run

    save, load, states = run.save_checkpoint, run.load_checkpoint, []

    def note(model):
        moments = [moment for state in model.policy.optimizer.state.values() for moment in state.values()]
        states.append(np.concatenate([each.ravel() for each in (*model.policy.state_dict().values(), *moments)]))
        assert moments

    def save_then_stop(path, model, history):
        save(path, model, history)
        if model.num_timesteps and not states:
            note(model)
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "save_checkpoint", save_then_stop)
    monkeypatch.setattr(run, "load_checkpoint", lambda path, model: (load(path, model), note(model))[0])
    assert train(cli, algorithm, 3_072, *SHELVES).returncode == 130
    assert train(cli, algorithm, 3_072, *SHELVES).returncode == 0
    assert states[0].tolist() == states[1].tolist()
    assert (record()["resumed_at"], record()["steps"]) == ([1_536], 3_072)
    assert {path.suffix for path in Path("run").glob("*.*")} == {".json", ".npz", ".png"}


@pytest.mark.parametrize(("env", "algorithm"), SHIPPED)
def test_every_env_trains(sb3, cli, env, algorithm):
    done = train(
        cli, algorithm, 1_024, "--env", env, "--set=eval_episodes=2", "--set=test_episodes=2", "--set=evaluations=1"
    )
    assert done.returncode == 0, done.stderr
    assert record()["env_options"]["observation"] == "entities"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--env", "Goodwill-v0"), "continuous"),
        (("--set", "env.flat_actions=true"), "env.flat_actions is not a setting"),
    ],
)
def test_what_cannot_be_trained_is_refused(sb3, cli, flags, cause):
    done = train(cli, "entity-dqn", 1_024, *flags)
    assert done.returncode != 0
    assert cause in " ".join(done.stderr.split())
    assert not Path("run").exists()


@pytest.mark.parametrize(("env", "name"), SHIPPED)
def test_a_shipped_agent_takes_allowed_actions_on_every_built_in_scenario(env, name):
    assert name in policy_targets(env)
    for scenario in get_family(env).simulator.scenario_type.builtin_names():
        policy = make_policy(name, scenario, env)
        played = gym.make(env, scenario=scenario, **policy.env_options)
        observation, _ = played.reset(seed=0)
        for _ in range(3):
            action = policy.act_one(observation, {}, seed=0)  # with no info
            assert action in played.action_space
            if env != "Goodwill-v0":
                sizes = getattr(played.action_space, "nvec", [2] * np.size(action))
                assert played.unwrapped.action_masks()[np.cumsum(sizes) - sizes + action].all()
            observation, _, terminated, truncated, _ = played.step(action)
            if terminated or truncated:
                break


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_shipped_agent_is_close_to_the_optimum_on_a_shop_of_another_size(name):
    shop = TightShelves(6, 9).sample(12_345)
    assert evaluate(name, shop, 4_000).mean > 0.96 * exact_value("dp", shop)


def test_a_stored_agent_of_format_1_still_plays_as_it_did():
    folder = Path(__file__).with_name("format-1-entities")
    assert evaluate(folder, TightShelves().sample(1), 20).mean == pytest.approx(212.55)


def test_plain_sb3_trains_saves_and_scores_the_policy(sb3, tmp_path):
    from crowdfund_agents import EntityPolicy, NativeVecEnv

    shop = TightShelves(4, 5).sample(0)
    envs = NativeVecEnv("PerishablePromo-v0", 64, scenario=shop, observation="entities")
    model = sb3.PPO(EntityPolicy, envs, 0.003, n_steps=8, batch_size=256, n_epochs=2, seed=0, device="cpu")
    model.learn(12_288).save(tmp_path / "model.zip")
    learnt, best, random = (evaluate(policy, shop, 1_000).mean for policy in (model, "dp", "random"))
    assert (learnt - random) / (best - random) > 0.6
    loaded = sb3.PPO.load(tmp_path / "model.zip", device="cpu")
    assert evaluate(loaded, shop, 20, observation="entities").mean == evaluate(model, shop, 20).mean
    sampled = [evaluate(model, shop, 20, deterministic=False).returns.tolist() for _ in range(2)]
    assert sampled[0] == sampled[1]


def test_the_policy_names_an_env_that_it_cannot_read(sb3):
    from stable_baselines3.common.vec_env import VecNormalize

    from crowdfund_agents import EntityPolicy, NativeVecEnv

    with pytest.raises(InputError, match='observation="entities"'):
        sb3.PPO(EntityPolicy, gym.make("Pipeline-v0"))
    with pytest.raises(InputError, match="flat_actions"):
        sb3.PPO(EntityPolicy, gym.make("Pipeline-v0", observation="entities", flat_actions=True))
    envs = VecNormalize(
        NativeVecEnv("CrowdPlatform-v0", 4, observation="entities", scenario=load_scenario(env="CrowdPlatform-v0"))
    )
    with pytest.raises(InputError, match="norm_obs=False"):
        sb3.PPO(EntityPolicy, envs, n_steps=16).learn(64)
