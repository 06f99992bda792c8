"""How far each simple rule gets on the hard shelves and goodwill platforms: 0 is ``random``, and 100 the reference.

    python benchmarks/quality/hard_regimes.py [DRAWS] [FAMILY]...

The generators' ranges were chosen on seeds under 1,000, so the draws here begin at 1,000.
"""

import sys
from time import process_time
from typing import NamedTuple

import numpy as np

from crowdfund_env import evaluate, make_policy
from crowdfund_env.core.scenarios.base import ScenarioGenerator
from crowdfund_env.goodwill import ScarceFavourites
from crowdfund_env.harness.statistics import mean_interval
from crowdfund_env.perishable import TightShelves

FIRST_SEED = 1_000


class Regime(NamedTuple):
    generator: ScenarioGenerator
    reference: str
    rules: tuple[str, ...]
    episodes: int


REGIMES = {
    "perishable": Regime(TightShelves(), "dp", ("fill-shelf", "edf-gre", "mpi-gre"), 4_000),
    "goodwill": Regime(
        ScarceFavourites(), "planner", ("offer-all", "myopic", "modified-price", "depletion", "lookahead"), 50
    ),
}


def measure(regime: Regime, seeds: range) -> None:
    scores = []
    seconds = []
    for seed in seeds:
        scenario = regime.generator.sample(seed)
        began = process_time()
        reference = make_policy(regime.reference, scenario)
        seconds.append(process_time() - began)
        policies = ("random", reference, *regime.rules)
        floor, top, *means = (evaluate(p, scenario, regime.episodes, seed, progress=False).mean for p in policies)
        scores.append(100 * (np.array(means) - floor) / (top - floor))
    print(f"{regime.generator}: {regime.reference} is set up in a median {np.median(seconds):.2f} CPU seconds")
    for name, column in zip(regime.rules, np.transpose(scores), strict=True):
        low, high = mean_interval(column)
        print(f"  {name:16}{column.mean():6.1f} ± {(high - low) / 2:.1f}", flush=True)


def main() -> None:
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    for family in sys.argv[2:] or REGIMES:
        measure(REGIMES[family], range(FIRST_SEED, FIRST_SEED + draws))


if __name__ == "__main__":
    main()
