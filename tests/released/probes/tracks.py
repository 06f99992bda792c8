"""The tracks of benchmark suite 1."""

import hashlib
import json
from functools import partial

import gymnasium as gym

from crowdfund_env import load_track

from .common import crowdpromo, first_steps, present

TRACKS = "paper markets platform perishable assortment goodwill pipeline auction pricing"
# The platform's scores are left out, as they are measured against ``belief-index``.
PUBLISHED = {
    "paper": "cp",
    "markets": "mp",
    "perishable": "edf-gre",
    "assortment": "all-in-stock",
    "goodwill": "myopic",
    "pipeline": "cp",
    "auction": "no-info",
    "pricing": "greedy",
}


def identity(name):
    track = load_track(name)
    digests = " ".join(scenario.digest() for scenario in track.instances)
    return {
        "name": track.name,
        "env": track.env,
        "steps": track.steps,
        "episodes": track.episodes,
        "instances": [len(track.instances), hashlib.sha256(digests.encode()).hexdigest()],
        "seeds": [track.training.first_seed, track.training.size],
        "training": first_steps(gym.make(track.env, scenario=track.training.sample(0))),
    }


def published_scores():
    card = json.loads(crowdpromo("benchmark", "--published", "--json"))
    rows = [row for row in card["tracks"] if PUBLISHED.get(row["track"]) == row["policy"]]
    return {"suite": card["suite"], **{row["track"]: [row["score"], *row["ci95"]] for row in rows}}


def played_score():
    row = load_track("pricing").score("greedy", progress=False)
    fields = "track policy score ci95 seeds groups over_budget published error attempts"
    return {"score": [row.score, *row.ci95], "fields": present(name for name in fields.split() if hasattr(row, name))}


def probes():
    found = {f"track {name}": partial(identity, name) for name in TRACKS.split()}
    return found | {probe.__name__: probe for probe in (published_scores, played_score)}
