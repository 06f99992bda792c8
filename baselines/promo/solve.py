"""``crowdpromo solve``: the optimum where it fits, and an upper bound where it does not."""

from typing import Any

from crowdfund_env import Scenario, Solution, Unsupported
from crowdfund_env.promo.model import compile_model

from .exact.induction import induct
from .exact.region import TooLarge, plausible_region


def solve(scenario: Scenario) -> Solution:
    model = compile_model(scenario)
    try:
        region = plausible_region(model)
    except Unsupported as refusal:
        from .bound.dual import upper_bound

        details: dict[str, Any] = {"no_optimum_because": str(refusal)}
        if isinstance(refusal, TooLarge):
            details["log10_bytes_needed"] = round(float(refusal.log10_bytes), 2)
        return Solution(None, *upper_bound(model), details)
    value, error, states = induct(model, region)
    return Solution(value, value + error, "backward induction", {"truncation_error": error, "states": states})
