"""The reference value: the clairvoyant bound, and beside it the exact optimum where stock is small."""

from dataclasses import replace

from crowdfund_env import Policy, Solution, Unsupported
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.types import Floats, Keys

from .bound import exact_bounds, mean_bound
from .exact import OptimalAssortments, StockValues, why_too_large
from .linear_program import MAX_RESOLVED, check_size


def solve(scenario: AssortmentScenario) -> Solution:
    shop = compile_model(scenario)
    bound = mean_bound(shop)
    if reason := why_too_large(shop):
        return replace(bound, details={**bound.details, "not_exact_because": reason})
    exact = StockValues(shop)
    method = f"backward induction over the stock; the bound is the {bound.method}"
    details = {**bound.details, "states": exact.states}
    return Solution(exact.optimum, max(bound.upper_bound, exact.optimum), method, details)


def known_value(policy: Policy, scenario: AssortmentScenario) -> float | None:
    return policy.value if isinstance(policy, OptimalAssortments) else None


def episode_bounds(scenario: AssortmentScenario, seeds: Keys) -> Floats:
    shop = compile_model(scenario)
    if not why_too_large(shop):
        raise Unsupported("the optimum is known, and is the better measure")
    check_size(shop, MAX_RESOLVED, "a program for each episode")
    return exact_bounds(scenario, seeds)
