"""The clairvoyant bound of Lemma 1.2.1, averaged over the sequences of customers that a scenario can bring.

A sequence's bound depends only on its count of each type. Any shadow prices give a plane that lies above
it for all counts (weak duality), so the programs of a few sequences bound a great many.
"""

import math
from collections.abc import Iterator

import numpy as np

from crowdfund_env import Solution
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import Model, compile_model
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats

from .logit import best_assortments, purchase_chances
from .program import dual_bound, solve_program

_SEQUENCES = 200_000
_PROGRAMS = 400
# Caps on sequences x types, and on programs x the square of their variables, which bound the time.
_COUNTS, _WORK = 2_000_000, 100_000_000
_STEPS = 200


def solve(scenario: AssortmentScenario) -> Solution:
    model = compile_model(scenario)
    rng = np.random.default_rng(episode_seeds(0, 0, 1, "bound"))
    counts = sample_counts(model, min(_SEQUENCES, _COUNTS // len(model.shares)), rng)
    method = "clairvoyant linear program, averaged over sequences of customers"
    if programs := min(_PROGRAMS, _WORK // model.weights.size**2):
        # Drawn apart from ``counts``, or the planes would be fitted to the sample that scores them.
        anchors = np.unique(sample_counts(model, programs, rng), axis=0)
        planes = [solve_program(model, row, model.stock).shadow_prices for row in (counts.mean(axis=0), *anchors)]
    else:
        method += "; loose, as it is too large to solve and its dual was only approached"
        planes = list(_descend(model, counts.mean(axis=0)))
    bounds = np.full(len(counts), model.prices @ model.stock)
    for shadow_prices in (np.zeros_like(model.prices), *planes):
        np.minimum(bounds, dual_bound(model, shadow_prices, counts), out=bounds)
    mean, error = float(bounds.mean()), float(bounds.std(ddof=1)) / math.sqrt(len(bounds))
    details = {"sequences": len(counts), "solved": programs, "mean": mean, "standard_error": error}
    return Solution(None, min(mean + 3 * error, float(model.prices @ model.stock)), method, details)


def sample_counts(model: Model, size: int, rng: np.random.Generator) -> Floats:
    """Customers by type, distributed as in the env, at a cost that does not grow with the horizon."""
    rules, shares = model.rules, model.shares
    horizons = rng.integers(rules["fewest"], rules["most"] + 1, size)
    if rules["in_order"]:
        return np.diff(np.ceil(horizons[:, None] * shares.cumsum() - 0.5), prepend=0)
    counts, comes = np.zeros((size, len(shares))), shares > 0
    mixes = rng.dirichlet(shares[comes] / rules["pull"], size) if rules["pull"] else shares[comes]
    counts[:, comes] = rng.multinomial(horizons, np.minimum(mixes, 1))
    return counts


def _descend(model: Model, customers: Floats) -> Iterator[Floats]:
    """Shadow prices that rise where demand passes stock and fall elsewhere, by shrinking steps."""
    shadow_prices = np.zeros_like(model.prices)
    for step in range(_STEPS):
        margins = np.tile(model.prices - shadow_prices, (len(customers), 1))
        demand = customers @ purchase_chances(best_assortments(margins, model.weights, model.limit)[0], model.weights)
        excess = ((demand - model.stock) / model.stock).clip(max=3)
        shadow_prices = (shadow_prices + 0.2 * 0.97**step * model.prices * excess).clip(0, model.prices)
        yield shadow_prices
