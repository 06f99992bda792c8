"""The best profit of a price list, or a bound on it."""

import numpy as np

from crowdfund_env import Solution, Unsupported
from crowdfund_env.pricing.model import compile_model
from crowdfund_env.pricing.scenario import PricingScenario

from .exact import best_list

_METHOD = "dynamic programming along the types"


def solve(scenario: PricingScenario) -> Solution:
    """The optimum is exact: it is given only where a list's profit meets the bound."""
    model = compile_model(scenario)
    try:
        found = best_list(model)
    except Unsupported as reason:
        bound = float(np.maximum(model.values[0] - scenario.production_cost, 0).mean())
        return Solution(None, bound, "every buyer pays her whole first value", {"not_exact": str(reason)})
    if found.is_optimal:
        return Solution(found.profit, found.bound, f"{_METHOD}; its prices attain the bound")
    return Solution(None, found.bound, f"{_METHOD}; its prices fall short of the bound", {"best_found": found.profit})
