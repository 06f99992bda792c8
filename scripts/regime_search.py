"""The rule that chose the generators of the `assortment` and `pipeline` tracks.

    python scripts/regime_search.py [TRACK]...

It tries a track's candidates from the simplest up, on pilot seeds, and takes the first on which no one-line rule scores
over 82, and stock PPO scores at most 85 from the training seed that is published and at most 90 from a second.
A candidate takes up to ten minutes.
"""

import sys
from pathlib import Path

from stock_ppo import as_policy, fit
from suite import STOCK, pilot_row, pilot_track

from crowdfund_env.harness.benchmark.track_definitions import TRACKS

# Under the suite's limits of 85 and 90, as the test instances are another sample.
RULE_LIMIT = 82
STOCK_LIMITS = {0: 85, 1: 90}  # by training seed; only the first is ever scored on the test instances
# Customers and products. With more products, only fewer customers keep every shop within reach of `dp`.
SHOP_SIZES = ((24, 4), (24, 6), (24, 8), (20, 10), (16, 12))
CANDIDATES = {
    "assortment": [f"ScarceCatalogues({customers}, {products})" for customers, products in SHOP_SIZES],
    "pipeline": ["CongestedPipelines(mixed=False)", "CongestedPipelines(mixed=True)"],
}
# Rules that do not ship, but that anyone who knew the problem would write.
OTHER_RULES = {"pipeline": [f"{Path(__file__).parents[1]}/examples/pipeline_rule.py:OneInHand"]}


def is_within(limit, trial, label, playable):
    row = pilot_row(trial, label, playable)
    print(f"  {row}", flush=True)
    return row.score <= limit


def is_hard(track, generator):
    """Stops at the first policy that scores too much."""
    recipe = TRACKS[track]
    (draws,) = recipe.draws
    recipe = recipe._replace(training=generator, draws=(draws._replace(source=generator),))
    trial = pilot_track(track, recipe)
    rules = [*recipe.rules, *OTHER_RULES.get(track, ())]
    if not all(is_within(RULE_LIMIT, trial, rule, rule) for rule in rules):
        return False
    for seed, limit in STOCK_LIMITS.items():
        policy = as_policy(recipe.env, *fit(recipe, seed))
        if not is_within(limit, trial, f"{STOCK}, seed {seed}", policy):
            return False
    return True


def search(track):
    for generator in CANDIDATES[track]:
        print(generator, flush=True)
        if is_hard(track, generator):
            return f"{track} takes {generator}"
    return f"{track} has no hard candidate"


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(CANDIDATES):
        sys.exit(f"{__doc__}\nTracks: {', '.join(CANDIDATES)}")
    for name in sys.argv[1:] or CANDIDATES:
        print(search(name), flush=True)
