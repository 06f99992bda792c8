"""Tunes the constants of `tuned-rule` on training instances by CMA-ES, and stores and prints them.

    python scripts/tune_rules.py [TRACK]...     by default, every track in SEARCHES

It rewrites baselines/tuned_rules.json and the tables of docs/tuned-rules.md. It needs `cma`, of the dev extra.
"""

import argparse
import json
import re
from collections import defaultdict
from pathlib import Path
from time import process_time
from typing import NamedTuple

import cma
import gymnasium as gym
import numpy as np

from crowdfund_baselines.tuned import FORMAT, STORE, Columns, stored_constants
from crowdfund_env import ScenarioPool, make_policy
from crowdfund_env.core.scenarios.lists import generator_named
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark.track_definitions import TRACKS

PAGE = Path(__file__).parents[1] / "docs/tuned-rules.md"
INSTANCES = 256  # the first of the training pool
POPULATION = 10
FIRST_STEP = 0.15  # of each constant's range


class Search(NamedTuple):
    """The ``episodes`` that each candidate plays, and a generator and env options in place of the track's.

    ``weighing`` batches first measure each instance's gap. The generations play the batches from ``seed`` on.
    """

    episodes: int
    generations: int
    training: str | None = None
    options: dict | None = None
    weighing: int = 4
    seed: int = 4


COARSE = {"decision_interval": 25}
SEARCHES = {
    "markets": Search(256, 20, options=COARSE),
    "paper": Search(256, 16, "RandomMarkets(4)", COARSE),
    "markets-crowded": Search(192, 40, options=COARSE),
    "platform": Search(256, 30),
    "platform-funded": Search(512, 40),
    "platform-effects": Search(1536, 40),
    "perishable": Search(2048, 30, weighing=1, seed=2048),
    "assortment": Search(2048, 40, weighing=1, seed=2048),
    "goodwill": Search(256, 120, weighing=8, seed=2048),
    "goodwill-contested": Search(512, 120, seed=2048),
    "goodwill-large": Search(192, 100, seed=2048),
    "pipeline": Search(96, 14),
    "auction": Search(8192, 25, weighing=1, seed=2048),
    "pricing": Search(64, 40, weighing=32, seed=2048),
}

# Each constant's least value, its first guess and its greatest.
RANGES = {
    "CrowdPromo-v0": {
        "mix": (0, 0.8, 1),
        "momentum": (-0.8, 0.2, 1),
        "hope": (0.6, 1.1, 2.4),
        "trust": (0, 1, 2),
        "width": (0.1, 0.8, 3),
        "rescue": (0, 1.2, 5),
        "urgency": (0, 0.35, 1),
        "rivalry": (-0.5, 0.5, 2),
    },
    "CrowdPlatform-v0": {
        "echo": (0, 0.7, 1),
        "finish": (0, 0.6, 2),
        "lasting": (0, 0.9, 2),
        "support": (0, 0.8, 2.5),
        "bar": (0.2, 0.8, 1.4),
        "width": (0.05, 0.3, 0.6),
        "urgency": (-0.4, 0.2, 0.8),
        "paying": (0, 0.02, 0.06),
    },
    "PerishablePromo-v0": {
        "turns": (0, 1.5, 4),
        "merit": (0, 0.8, 3),
        "crowding": (0, 1, 2),
        "patience": (0.5, 1.2, 2),
        "floor": (0, 0.2, 0.8),
    },
    "Assortment-v0": {
        "share": (0, 0.7, 2),
        "demand": (0, 0.5, 2),
        "dearness": (-1, 0, 1),
        "price": (0, 1, 2),
        "bar": (-1.5, 0, 1.5),
        "slope": (0.5, 2, 5),
        "near": (0.4, 0.8, 1),
    },
    "Goodwill-v0": {
        "price": (0, 1, 3),
        "future": (0, 1.5, 6),
        "taste": (0.05, 0.8, 2.5),
        "reach": (0.1, 1.2, 4),
        "poverty": (0, 1, 2.5),
        "neglect": (-1, 1, 4),
        "plenty": (-0.5, 0.3, 1.5),
        "memory": (0, 3, 10),
    },
    "Pipeline-v0": {
        "cutoff": (0.6, 0.85, 1),
        "distance": (0, 0.5, 1.5),
        "cost": (0, 0.5, 3),
        "spare": (0, 0.5, 1.5),
        "clutter": (0, 0.4, 1),
        "holding": (0, 0.6, 1.2),
        "queue": (0.01, 0.09, 0.25),
    },
    "InfoAuction-v0": {"best": (0, 1, 2), "pending": (0, 0.3, 1), "scale": (0.2, 0.6, 1), "cost": (0.5, 1, 1.5)},
    "PricePath-v0": {
        "opening": (0.4, 0.7, 1),
        "follow": (0.8, 0.97, 1.1),
        "ending": (0, 0.05, 0.2),
        "sale": (0.5, 0.8, 1),
    },
}


class Trials:
    """Batches of a track's training episodes. A batch's number fixes them: common random numbers."""

    def __init__(self, track, search):
        definition = TRACKS[track]
        pool = ScenarioPool(generator_named(search.training or definition.training), INSTANCES)
        options = {"observation": "entities", **(search.options or {})}
        self.envs = gym.make_vec(definition.env, search.episodes, scenario=pool, **options)
        self.rule = make_policy("tuned-rule", pool.sample(0), env=definition.env)

    def play(self, act, batch):
        """Each episode's instance and return."""
        observation, _ = self.envs.reset(seed=batch * self.envs.num_envs)
        names = [scenario.name for scenario in self.envs.scenarios]
        running = np.ones(len(names), bool)
        returns = np.zeros(len(names))
        while running.any():
            observation, rewards, terminated, truncated, _ = self.envs.step(act(observation))
            returns += rewards * running
            running &= ~(terminated | truncated)
        return names, returns

    def with_constants(self, values):
        constants = self.rule.constants_type(**values)
        return lambda observation: self.rule.choose(Columns(observation, self.rule.layout), constants)

    def gaps(self, values, batches):
        """By instance, what the rule gains on random actions. It stands in for the gap that a score divides by."""
        self.envs.action_space.seed(0)
        gains = defaultdict(list)
        for batch in range(batches):
            names, ours = self.play(self.with_constants(values), batch)
            _, random = self.play(lambda _: self.envs.action_space.sample(), batch)
            for name, gain in zip(names, ours - random, strict=True):
                gains[name].append(gain)
        means = {name: np.mean(each) for name, each in gains.items()}
        median = np.median(list(means.values()))
        return defaultdict(lambda: median, {name: max(mean, median / 2) for name, mean in means.items()})


def tune(track, search):
    """The mean of the last quarter of the search, which is steadier than any one noisy generation."""
    ranges = RANGES[TRACKS[track].env]
    low, guess, high = np.array(list(ranges.values()), float).T
    trials = Trials(track, search)

    def named(point):
        return dict(zip(ranges, (low + point * (high - low)).tolist(), strict=True))

    start = (guess - low) / (high - low)
    gaps = trials.gaps(named(start), search.weighing)

    def loss(point, batch):
        names, returns = trials.play(trials.with_constants(named(point)), batch)
        return -np.mean(returns / [gaps[name] for name in names])

    settings = {"bounds": [0, 1], "popsize": POPULATION, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, settings)
    centres = []
    for generation in range(search.generations):
        points = strategy.ask()
        strategy.tell(points, [loss(point, search.seed + generation) for point in points])
        centres.append(strategy.result.xfavorite)
    best = named(np.mean(centres[3 * search.generations // 4 :], axis=0))
    return {name: float(f"{value:.3g}") for name, value in best.items()}


def table(by_track):
    names = next(iter(by_track.values()))
    lines = [["track", *(f"`{name}`" for name in names)], ["---", *["--:"] * len(names)]]
    lines += [[f"`{track}`", *(f"{value:g}" for value in values.values())] for track, values in by_track.items()]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def with_tables(page, constants):
    """The page, with the first table after each env's heading made anew."""
    for env, by_track in constants.items():
        page = re.sub(rf"(?ms)(^## {env}$.*?)(^\|[^\n]*\n)+", rf"\1{table(by_track)}", page, count=1)
    return page


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tracks", nargs="*")
    tracks = parser.parse_args().tracks or list(SEARCHES)
    if unknown := [track for track in tracks if track not in SEARCHES]:
        parser.error(f"no search for {', '.join(unknown)}; there are {', '.join(SEARCHES)}")
    constants = stored_constants()
    for track in tracks:
        found = constants[TRACKS[track].env][track] = tune(track, SEARCHES[track])
        write_atomic(STORE, json.dumps({"format": FORMAT, "constants": constants}, indent=1) + "\n")
        write_atomic(PAGE, with_tables(PAGE.read_text(), constants))
        print(f"{track}: {found}  [{process_time():.0f} CPU s so far]", flush=True)


if __name__ == "__main__":
    main()
