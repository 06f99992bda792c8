"""How often a 95% interval over random markets holds the mean over all of them.

    python benchmarks/quality/interval_coverage.py [DRAWS]

Each draw scores two policies on ten markets of its own. The truth is their mean over 1,000 other markets.
"""

import sys

import numpy as np

from crowdfund_env import RandomMarkets, evaluate
from crowdfund_env.harness.statistics import mean_interval

MARKETS = RandomMarkets(5)
POLICIES = ("luf", "cp")
INSTANCES = 10
EPISODES = 50
TRUTH_INSTANCES = 1_000
TRUTH_SEED = 10**6
FIRST_SEED = 20_000  # the interval's skew term was chosen on seeds 0 to 99
INTERVAL = 25  # epochs between decisions, which only saves time


def play(episodes, seed, instances):
    options = {"instances": instances, "decision_interval": INTERVAL, "progress": False}
    return [evaluate(policy, MARKETS, episodes, seed, **options) for policy in POLICIES]


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def main():
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    first, second = (result.mean for result in play(4, TRUTH_SEED, TRUTH_INSTANCES))
    covered = []
    for seed in range(FIRST_SEED, FIRST_SEED + draws):
        ours, theirs = play(EPISODES, seed, INSTANCES)
        covered.append(
            {
                POLICIES[0]: holds(ours.ci95, first),
                POLICIES[1]: holds(theirs.ci95, second),
                "their difference": holds(ours.minus(theirs).ci95, first - second),
                f"{POLICIES[0]}, were the interval over episodes": holds(mean_interval(ours.returns), first),
            }
        )
    for name in covered[0]:
        print(f"{name}: {np.sum([each[name] for each in covered])} of {draws} intervals cover")


if __name__ == "__main__":
    main()
