"""The reference value: the exact optimum where it fits, and the Lagrangian bound otherwise."""

from crowdfund_env import Solution, Unsupported
from crowdfund_env.perishable import PerishableScenario

from .bound import lagrangian_bound
from .exact import StateSpace


def solve(scenario: PerishableScenario) -> Solution:
    try:
        space = StateSpace(scenario)
    except Unsupported as reason:
        method = "Lagrangian bound, with a price of space for each period"
        return Solution(None, lagrangian_bound(scenario), method, {"not_exact_because": str(reason)})
    optimum = space.optimum()[0]
    details = {"states": int(space.starts[-1]), "lagrangian_bound": lagrangian_bound(scenario)}
    return Solution(optimum, optimum, "backward induction over the sets of unsold items", details)
