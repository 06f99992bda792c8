"""The clairvoyant bound of Lemma 1.2.1: for one episode, and averaged over all that a scenario can bring.

A sequence's bound depends only on its count of each type. Any shadow prices give a plane that lies above
it for all counts (weak duality), so the programs of a few sequences bound a great many.
"""

import math
from collections.abc import Iterator

import numpy as np

from crowdfund_env import Solution
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import Shop, compile_model
from crowdfund_env.assortment.simulator import type_counts
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Keys

from .linear_program import dual_bound, solve_program
from .logit import best_assortments, purchase_chances

_SEQUENCES = 200_000
_PROGRAMS = 400
# These two bound the time.
_COUNTS = 2_000_000  # sequences x types
_WORK = 100_000_000  # programs x the square of their variables
_STEPS = 200
_STANDARD_ERRORS = 3  # added to the sampled mean


def mean_bound(shop: Shop) -> Solution:
    """An upper bound on any policy's expected revenue."""
    rng = np.random.default_rng(episode_seeds(0, 0, 1, "bound"))
    counts = sample_counts(shop, min(_SEQUENCES, _COUNTS // len(shop.shares)), rng)
    method = "clairvoyant linear program, averaged over sequences of customers"
    if programs := min(_PROGRAMS, _WORK // shop.weights.size**2):
        # Drawn apart from ``counts``, or the planes would be fitted to the sample that scores them.
        anchors = np.unique(sample_counts(shop, programs, rng), axis=0)
        planes = [solve_program(shop, row, shop.stock).shadow_prices for row in (counts.mean(axis=0), *anchors)]
    else:
        method += "; loose, as it is too large to solve and its dual was only approached"
        planes = list(_descend(shop, counts.mean(axis=0)))
    whole_stock = float(shop.prices @ shop.stock)
    bounds = np.full(len(counts), whole_stock)
    for shadow_prices in (np.zeros_like(shop.prices), *planes):
        np.minimum(bounds, dual_bound(shop, shadow_prices, counts), out=bounds)
    mean = float(bounds.mean())
    error = float(bounds.std(ddof=1)) / math.sqrt(len(bounds))
    details = {"sequences": len(counts), "solved": programs, "mean": mean, "standard_error": error}
    return Solution(None, min(mean + _STANDARD_ERRORS * error, whole_stock), method, details)


def exact_bounds(scenario: AssortmentScenario, seeds: Keys) -> Floats:
    """The bound of each episode that ``seeds`` begin, from the program for its own customers."""
    shop = compile_model(scenario)
    counts, places = np.unique(type_counts(scenario, seeds), axis=0, return_inverse=True)
    bounds = [solve_program(shop, customers, shop.stock).revenue for customers in counts.astype(np.float64)]
    return np.array(bounds)[places.ravel()]


def sample_counts(shop: Shop, size: int, rng: np.random.Generator) -> Floats:
    """Customers by type, distributed as in the env, at a cost that does not grow with the horizon."""
    rules = shop.rules
    horizons = rng.integers(rules["fewest"], rules["most"] + 1, size)
    if rules["in_order"]:
        return np.diff(np.ceil(horizons[:, None] * shop.shares.cumsum() - 0.5), prepend=0)
    comes = shop.shares > 0
    shares = shop.shares[comes]
    mixes = rng.dirichlet(shares / rules["pull"], size) if rules["pull"] else shares
    counts = np.zeros((size, len(comes)))
    counts[:, comes] = rng.multinomial(horizons, np.minimum(mixes, 1))
    return counts


def _descend(shop: Shop, customers: Floats) -> Iterator[Floats]:
    """Shadow prices that rise where demand passes stock and fall elsewhere, by shrinking steps."""
    shadow_prices = np.zeros_like(shop.prices)
    for step in range(_STEPS):
        margins = np.tile(shop.prices - shadow_prices, (len(customers), 1))
        offers = best_assortments(margins, shop.weights, shop.limit)[0]
        demand = customers @ purchase_chances(offers, shop.weights)
        excess = ((demand - shop.stock) / shop.stock).clip(max=3)
        shadow_prices = (shadow_prices + 0.2 * 0.97**step * shop.prices * excess).clip(0, shop.prices)
        yield shadow_prices
