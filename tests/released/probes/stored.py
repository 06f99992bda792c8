"""What each stored file holds once it is opened. Samples are never written again."""

import csv
import json
import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

import crowdfund_env
from crowdfund_env.market import MarketModel, today

from .common import EXAMPLE, actions, checksum, crowdpromo, first_steps, sample

SPECS = Path(__file__).parents[1] / "samples/specs"
SCENARIOS = {
    "samples/scenario-format-1.toml": "CrowdPromo-v0",
    "platform/scenario-format-1.toml": "CrowdPlatform-v0",
    "auction/scenario-format-1.toml": "InfoAuction-v0",
    "pricing/scenario-format-1.toml": "PricePath-v0",
    "samples/scenarios/imported.toml": "CrowdPromo-v0",
    "samples/scenarios/promo.json": "CrowdPromo-v0",
    "samples/scenarios/perishable.toml": "PerishablePromo-v0",
    "samples/scenarios/assortment.toml": "Assortment-v0",
    "samples/scenarios/goodwill.toml": "Goodwill-v0",
    "samples/scenarios/pipeline.toml": "Pipeline-v0",
}
MODELS = ("model-format-1.toml", "model-format-1-with-life.toml", "model-with-notes.json")
RUNS = ("run-format-1", "run-of-a-generator")
AGENTS = {
    "format-1": ("CrowdPromo-v0", "paper-tiny"),
    "format-1-equivariant": ("CrowdPromo-v0", "paper-tiny"),
    "agents/forecasting": ("CrowdPromo-v0", "paper-j3-t500"),
    "agents/row-scorer": ("CrowdPlatform-v0", "small"),
    "agents/dqn": ("PricePath-v0", "paper"),
    "agents/box": ("Goodwill-v0", "tiny"),
    "agents/multi-binary": ("PerishablePromo-v0", "paper-i4-t10"),
    "agents/multi-discrete": ("Pipeline-v0", "paper-base"),
}


def keys(opened):
    return json.loads(json.dumps(opened.to_dict(), default=str))


def scenario(tail):
    opened = crowdfund_env.load_scenario(sample(tail), SCENARIOS[tail])
    steps = first_steps(gym.make(SCENARIOS[tail], scenario=opened))
    return {"keys": keys(opened), "digest": opened.digest(), "steps": steps}


def model(tail):
    return keys(MarketModel.load(sample(tail)))


def spec(tail):
    env = gym.make(EnvSpec.from_json(sample(tail).read_text()))
    return {"kwargs": json.loads(env.spec.to_json())["kwargs"], "steps": first_steps(env)}


def agent(tail):
    env_id, name = AGENTS[tail]
    result = crowdfund_env.evaluate(sample(tail), name, episodes=5, seed=3, env=env_id, progress=False)
    policy = crowdfund_env.make_policy(sample(tail), name, env_id)
    env = gym.make(env_id, scenario=name, **policy.env_options)
    seen, chosen = env.reset(seed=1), []
    for action in actions(env.action_space, 30):  # random play shows it states that its own would not
        chosen.append(policy.act_one(*seen))
        observation, _, terminated, truncated, info = env.step(action)
        seen = env.reset() if terminated or truncated else (observation, info)
    return {"returns": checksum(result.returns), "actions": checksum(chosen)}


def report(tail):
    with TemporaryDirectory() as folder:
        return json.loads(crowdpromo("report", sample(tail), "--out", Path(folder, "report"), "--json"))


def benchmark_results():
    rows = report("benchmark-format-1.json")["tracks"]
    return [row for row in rows if not row["published"]]


def calendar():
    """The earlier days, after ``today`` has read them and added its own."""
    with TemporaryDirectory() as folder:
        path = Path(shutil.copy(sample("promotions-format-1.csv"), Path(folder, "promotions.csv")))
        today(EXAMPLE[0], on="2025-06-03", out=folder)
        rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
    return {"earlier": [row for row in rows if row["date"] < "2025-06-03"], "last": rows[-1]["date"]}


def probes():
    specs = ["spec-format-1.json", *(f"specs/{path.name}" for path in sorted(SPECS.glob("*.json")))]
    kinds = {scenario: SCENARIOS, model: MODELS, spec: specs, agent: AGENTS, report: RUNS}
    found = {f"stored {kind.__name__} {tail}": partial(kind, tail) for kind in kinds for tail in kinds[kind]}
    return found | {f"stored {probe.__name__}": probe for probe in (benchmark_results, calendar)}
