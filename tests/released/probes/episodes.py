"""Seeded episodes of every env."""

import json
from functools import partial

import gymnasium as gym

import crowdfund_env

from .common import actions, checksum, first_steps, resolve

GENERATORS = {
    "CrowdPromo-v0": "crowdfund_env:RandomMarkets",
    "PerishablePromo-v0": "crowdfund_env.perishable:RandomShelves",
    "Assortment-v0": "crowdfund_env.assortment:RandomCatalogues",
    "Goodwill-v0": "crowdfund_env.goodwill:RandomPlatforms",
    "Pipeline-v0": "crowdfund_env.pipeline:RandomPipelines",
    "CrowdPlatform-v0": "crowdfund_env.platform:RandomCrowdPlatforms",
    "InfoAuction-v0": "crowdfund_env.auction:RandomAuctions",
    "PricePath-v0": "crowdfund_env.pricing:RandomBuyers",
}
OTHER_GENERATORS = [
    ("CrowdPromo-v0", "crowdfund_env:VariedMarkets", {}),
    ("CrowdPromo-v0", "crowdfund_env.market:RealisticMarkets", {"projects": 4}),
    ("PerishablePromo-v0", "crowdfund_env.perishable:TightShelves", {}),
    ("Assortment-v0", "crowdfund_env.assortment:ScarceCatalogues", {}),
    ("Goodwill-v0", "crowdfund_env.goodwill:ScarceFavourites", {}),
    ("Pipeline-v0", "crowdfund_env.pipeline:CongestedPipelines", {}),
]
OPTIONS = [
    ("CrowdPromo-v0", "dense", {"scenario": "realistic-25", "reward": "dense", "decision_interval": 7}),
    ("CrowdPromo-v0", "refund", {"scenario": "realistic-25", "reward": "refund", "decision_interval": 7}),
    ("CrowdPromo-v0", "full", {"scenario": "realistic-25", "observation": "full", "decision_interval": 7}),
    ("CrowdPromo-v0", "listed", {"scenario": ["paper-tiny", "paper-tiny-2"]}),
    ("PerishablePromo-v0", "multi_discrete", {"multi_discrete": True, "action_mask": True}),
    ("Assortment-v0", "multi_discrete", {"multi_discrete": True, "action_mask": True}),
    ("Pipeline-v0", "uniformized", {"uniformized": True}),
    ("CrowdPlatform-v0", "reveal", {"reveal": True}),
    ("InfoAuction-v0", "entry", {"scenario": "entry-n6"}),
    *((env_id, "action_mask", {"action_mask": True}) for env_id in GENERATORS if env_id != "Goodwill-v0"),
]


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


def other_generated_episodes(env_id, generator, fields):
    return episodes(env_id, scenario=resolve(generator)(**fields))


def pooled_steps(env_id):
    pool = crowdfund_env.ScenarioPool(resolve(GENERATORS[env_id])(), size=3, first_seed=2)
    env = gym.make(env_id, scenario=pool)
    return {"steps": first_steps(env), "resets": [checksum(env.reset()[0]) for _ in range(4)]}


def restored_steps(env_id):
    """Steps from a snapshot, after its future is drawn again."""
    env = gym.make(env_id).unwrapped
    env.reset(seed=2)
    state, plan = env.get_state(), actions(env.action_space, 40)
    env.step(plan[0])
    env.set_state(state)
    env.reseed(9)
    steps = []
    for action in plan:
        observation, reward, terminated, truncated, _ = env.step(action)
        steps.append([*observation.ravel(), reward])
        if terminated or truncated:
            break
    return checksum(steps)


def vector_steps(env_id):
    envs = gym.make_vec(env_id, 3)
    envs.reset(seed=11)
    plan = actions(envs.single_action_space, 3_000)
    steps = [envs.step(plan[i : i + 3])[:4] for i in range(0, len(plan), 3)]
    return [checksum(column) for column in zip(*steps, strict=True)]


def builtins(env_id):
    names = type(crowdfund_env.load_scenario(env=env_id)).builtin_names()
    return {name: crowdfund_env.load_scenario(name, env_id).digest() for name in names}


def probes():
    found = {}
    for env_id in GENERATORS:
        for probe in (interface, episodes, generated_episodes, pooled_steps, restored_steps, vector_steps, builtins):
            found[f"{env_id} {probe.__name__}"] = partial(probe, env_id)
    for env_id, generator, fields in OTHER_GENERATORS:
        name = generator.partition(":")[2]
        found[f"{env_id} {name} episodes"] = partial(other_generated_episodes, env_id, generator, fields)
    for env_id, name, options in OPTIONS:
        found[f"{env_id} {name} episodes"] = partial(episodes, env_id, **options)
    return found
