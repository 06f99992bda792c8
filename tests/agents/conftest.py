import pytest

from crowdfund_env import Scenario, load_scenario
from crowdfund_env.harness.plugins import hook

QUICK = {"n_envs": 16, "batch_size": 64, "hidden": [8, 8], "evaluations": 2, "eval_episodes": 4, "test_episodes": 8}


@pytest.fixture
def quick(sb3):
    """Flags that make `crowdpromo train` take a moment."""
    return [f"--set={key}={value}" for key, value in QUICK.items()] + ["--no-references"]


@pytest.fixture
def make_task(sb3):
    from crowdfund_agents.settings import resolve_settings

    def make(algorithm, scenario=None, env="CrowdPromo-v0", **changes):
        kind = hook("training_task", env).choose(algorithm)
        words = [f"{key}={str(value).lower()}" for key, value in (QUICK | changes).items()]
        settings = resolve_settings(algorithm, env, kind.extra_settings, None, words)
        return kind(algorithm, env, None if algorithm == "ppo-general" else load_scenario(scenario, env), settings)

    return make


@pytest.fixture
def herd():
    """A short market in which success breeds success."""
    projects = [{"goal": goal, "attraction": 0.0, "pledges": {1: 0.6, 2: 0.4}} for goal in (6, 14)]
    return Scenario(horizon=40, arrival=0.8, promotion=1.0, herding=1.5, competition=2.0, projects=projects)
