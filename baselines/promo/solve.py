"""``crowdpromo solve``: the optimum where it fits, and an upper bound where it does not."""

from crowdfund_env import Scenario, Solution, Unsupported
from crowdfund_env.promo.model import Model, compile_model

from .exact.induction import induct
from .exact.region import TooLarge, plausible_region


def solve(scenario: Scenario, *, hard: bool = False) -> Solution:
    """``hard`` spends a minute or two on a tighter bound."""
    model = compile_model(scenario)
    try:
        region = plausible_region(model)
    except Unsupported as refusal:
        return _bounded(model, refusal, hard)
    value, error, states = induct(model, region)
    return Solution(value, value + error, "backward induction", {"truncation_error": error, "states": states})


def solve_hard(scenario: Scenario) -> Solution:
    """What ``--effort high`` runs."""
    return solve(scenario, hard=True)


def _bounded(model: Model, refusal: Unsupported, hard: bool) -> Solution:
    # These bring in SciPy's optimisers, which an exact solution can do without.
    from .bound.dual import upper_bound
    from .bound.groups.search import grouped_bound

    bound = grouped_bound(model) if hard else upper_bound(model)
    details: dict[str, object] = {"no_optimum_because": str(refusal)}
    if isinstance(refusal, TooLarge):
        details["log10_bytes_needed"] = round(float(refusal.log10_bytes), 2)
    if bound.groups:
        details["groups"] = [list(group) for group in bound.groups]
    return Solution(None, bound.value, bound.method, details)
