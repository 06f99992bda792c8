"""What the release gave for seeded episodes and public calls. Each probe returns plain JSON values.

    python tests/released/probes.py

adds the probes that ``pinned.json`` lacks. It never changes one that is there: those are promises.
"""

import inspect
import json
from functools import partial
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np

import crowdfund_env
from crowdfund_env.core.actions import bounds

PINNED = Path(__file__).with_name("pinned.json")
EXAMPLE = [Path(__file__).parents[2] / "examples/export" / name for name in ("projects.csv", "pledges.csv")]

GENERATORS = {
    "CrowdPromo-v0": "crowdfund_env:RandomMarkets",
    "PerishablePromo-v0": "crowdfund_env.perishable:RandomShelves",
    "Assortment-v0": "crowdfund_env.assortment:RandomCatalogues",
    "Goodwill-v0": "crowdfund_env.goodwill:RandomPlatforms",
    "Pipeline-v0": "crowdfund_env.pipeline:RandomPipelines",
}
POLICIES = {
    ("CrowdPromo-v0", "paper-tiny"): "none random best-fixed ssf lsf suf luf gp cp mp ip ipx lr dip dp",
    ("CrowdPromo-v0", "paper-j3-t500"): "ppo dqn",
    ("PerishablePromo-v0", "paper-i4-t10"): "random none edf-gre mpi-gre mpi-opt dp",
    ("Assortment-v0", "small"): "random myopic lib eib lib-learn eib-learn",
    ("Goodwill-v0", "tiny"): "random myopic",
    ("Pipeline-v0", "paper-base"): "random optimal sdncp fncp cp",
}
CALLS = {
    "crowdfund_env": "evaluate solve exact_value make_policy load_scenario Plugin Solution RandomMarkets",
    "crowdfund_env.market": "fit import_campaigns recommend RealisticMarkets",
}


def resolve(target):
    module, name = target.split(":")
    return getattr(import_module(module), name)


def actions(space, count):
    """Seeded by NumPy's frozen generator, as Gymnasium's own sampling may change."""
    low, high = bounds(space)
    draws = np.random.RandomState(0).random_sample((count, *low.shape))
    if isinstance(space, gym.spaces.Box):
        return (low + draws * (high - low)).astype(space.dtype)
    return low + (draws * (high - low + 1)).astype(np.int64)


def checksum(values):
    """A weighted sum, which tells entries apart and still allows for another machine's rounding."""
    flat = np.asarray(values, float).ravel()
    return float(flat @ (2 + np.sin(np.arange(flat.size))))


def interface(env_id):
    spec, env = json.loads(gym.spec(env_id).to_json()), gym.make(env_id)
    keys = ("id", "entry_point", "vector_entry_point", "kwargs", "max_episode_steps", "nondeterministic")
    return {
        "spec": {key: spec[key] for key in keys},
        "default": env.unwrapped.scenario.digest(),
        "actions": repr(env.action_space),
        "observations": [checksum(env.observation_space.low), checksum(env.observation_space.high)],
    }


def episodes(env_id, **options):
    """Two episodes after one seed."""
    env, played = gym.make(env_id, **options), []
    plan = actions(env.action_space, 20_000)
    for seed in (7, None):
        observation, info = env.reset(seed=seed)
        observations, rewards, over = [observation], [], False
        while not over:
            observation, reward, terminated, truncated, info = env.step(plan[len(rewards)])
            observations.append(observation)
            rewards.append(reward)
            over = terminated or truncated
        played.append(
            {
                "steps": len(rewards),
                "return": sum(rewards),
                "rewards": checksum(rewards),
                "observations": checksum(observations),
                "info": {key: checksum(value) for key, value in info.items()},
            }
        )
    return played


def generated_episodes(env_id):
    return episodes(env_id, scenario=resolve(GENERATORS[env_id])())


def vector_steps(env_id):
    envs = gym.make_vec(env_id, 3)
    envs.reset(seed=11)
    plan = actions(envs.single_action_space, 3_000)
    steps = [envs.step(plan[i : i + 3])[:4] for i in range(0, len(plan), 3)]
    return [checksum(column) for column in zip(*steps, strict=True)]


def builtins(env_id):
    names = type(crowdfund_env.load_scenario(env=env_id)).builtin_names()
    return {name: crowdfund_env.load_scenario(name, env_id).digest() for name in names}


def evaluation(env_id, scenario, policy):
    result = crowdfund_env.evaluate(policy, scenario, episodes=20, seed=3, env=env_id, progress=False)
    metrics = {key: checksum(values) for key, values in result.metrics.items()}
    return {"returns": checksum(result.returns), "mean": result.mean, "ci95": list(result.ci95), "metrics": metrics}


def optimum(env_id, scenario):
    return crowdfund_env.solve(scenario, env_id).optimum


def signature(target):
    parameters = inspect.signature(resolve(target)).parameters.values()
    described = {}
    for place, parameter in enumerate(parameters):
        if parameter.kind is not parameter.VAR_KEYWORD:
            position = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else None
            described[parameter.name] = {"position": position, "required": parameter.default is parameter.empty}
    return described


def fit_and_import():
    fitted = resolve("crowdfund_env.market:fit")(*EXAMPLE, until="2025-05-31", surge_days=3)
    importer = resolve("crowdfund_env.market:import_campaigns")
    scenario = importer(EXAMPLE[0], "2025-06-01", pledges=EXAMPLE[1], model=fitted, unit=1.0)
    return {
        "campaigns": fitted.campaigns,
        "pledges": fitted.pledges,
        "estimates": {name: [round(x, 2) for x in pair] for name, pair in fitted.model.estimates().items()},
        "live": {project.name: [project.goal, project.raised] for project in scenario.projects},
    }


def recommendation():
    advice = resolve("crowdfund_env.market:recommend")("paper-j3-t500", episodes=200, seed=1)
    return [[c.name, c.chance_without, c.chance_with, c.gain] for c in advice.candidates]


def realistic_market():
    scenario = resolve("crowdfund_env.market:RealisticMarkets")(6).sample(4)
    projects = [[p.goal, p.raised, p.end, round(p.attraction, 3)] for p in scenario.projects]
    return {"horizon": scenario.horizon, "arrival": scenario.arrival, "projects": projects}


def all_probes():
    probes = {}
    for env_id in GENERATORS:
        for probe in (interface, episodes, generated_episodes, vector_steps, builtins):
            probes[f"{env_id} {probe.__name__}"] = partial(probe, env_id)
    for reward in ("dense", "refund"):
        options = {"scenario": "realistic-25", "reward": reward, "decision_interval": 7}
        probes[f"CrowdPromo-v0 {reward} episodes"] = partial(episodes, "CrowdPromo-v0", **options)
    for (env_id, scenario), names in POLICIES.items():
        for policy in names.split():
            probes[f"{env_id} evaluate {policy}"] = partial(evaluation, env_id, scenario, policy)
        if "dp" in names.split() or "optimal" in names.split():
            probes[f"{env_id} solve"] = partial(optimum, env_id, scenario)
    for module, names in CALLS.items():
        for name in names.split():
            probes[f"signature {name}"] = partial(signature, f"{module}:{name}")
    probes["exact_value"] = partial(crowdfund_env.exact_value, "ip", "paper-tiny")
    return probes | {probe.__name__: probe for probe in (fit_and_import, recommendation, realistic_market)}


if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    pinned |= {name: probe() for name, probe in all_probes().items() if name not in pinned}
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in pinned.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
