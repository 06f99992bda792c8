"""The policies of sections 3 and 5 and of Appendix EC.2, the obvious rule, and our best search."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crowdfund_env import InputError, Policy, Unsupported
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.types import Floats, Info, Observations
from crowdfund_env.goodwill.scenario import MAX_HORIZON, GoodwillScenario

from .planning import MAX_SEARCHED, MAX_SEARCHED_PERIODS, best_found, best_weight, local_optimum, searchable
from .plans import SupplyProblem
from .rules import at_modified_prices, depleting

MAX_PLANNED = 100_000  # wanted pairs x periods planned x horizon, for more than one step
MAX_TUNED = 200_000  # wanted pairs x horizon
MAX_TUNED_PERIODS = 1_000


class AllocationPolicy(Policy):
    """A policy that reads the exact state. Subclasses write ``offers``."""

    def __init__(self, scenario: GoodwillScenario) -> None:
        super().__init__(scenario)
        self._problem = SupplyProblem.of(scenario)
        # Nothing is random, so all episodes, in any batch, meet the same state in a period.
        self._known: dict[int, tuple[bytes, Floats]] = {}

    def act(self, observation: Observations, info: Info) -> Floats:
        return np.array([self._recall(*state) for state in zip(info["t"].tolist(), info["budget"], strict=True)])

    def offers(self, problem: SupplyProblem) -> Floats:
        """This period's offers, by customer and product, where ``problem`` is what is left."""
        raise NotImplementedError

    def _recall(self, t: int, budget: Floats) -> Floats:
        if t not in self._known or self._known[t][0] != budget.tobytes():
            left = self._problem.starting(budget, max(self._problem.periods - t, 1))
            self._known[t] = budget.tobytes(), self.offers(left).flatten()
        return self._known[t][1]


class OfferAll(AllocationPolicy):
    """Offers everything to everyone, and leaves it to the env to share the supply out."""

    def offers(self, problem: SupplyProblem) -> Floats:
        return np.ones_like(problem.clientele.cost)


class Lookahead(AllocationPolicy):
    """Makes the first offers of the best plan for this period and the next ``steps`` (L)."""

    def __init__(self, scenario: GoodwillScenario, steps: int = 1) -> None:
        super().__init__(scenario)
        self._periods = min(whole_number("steps", steps, 0, MAX_HORIZON) + 1, scenario.horizon)
        work = self._problem.decisions * self._periods
        if self._periods > 2 and work > MAX_PLANNED:
            raise Unsupported(
                f"wanted pairs x periods planned x horizon is {work:,}, past the limit of {MAX_PLANNED:,}; use steps=1"
            )

    def offers(self, problem: SupplyProblem) -> Floats:
        return local_optimum(problem._replace(periods=min(self._periods, problem.periods))).offers[0]


class MyopicAllocation(Lookahead):
    """Earns the most this period (7). Ties go to the allocation that gives customers the most utility."""

    def __init__(self, scenario: GoodwillScenario) -> None:
        super().__init__(scenario, steps=0)


class ModifiedPrice(AllocationPolicy):
    """Is myopic at other prices than the true ones (8).

    They are ``prices``, by customer and product, or else p + ``weight`` x (v - p). With neither, the weight
    is the best of a few for the scenario.
    """

    def __init__(
        self, scenario: GoodwillScenario, weight: float | None = None, prices: ArrayLike | None = None
    ) -> None:
        super().__init__(scenario)
        if prices is None:
            self.weight = self._tuned_weight() if weight is None else weight
            if not (isinstance(self.weight, int | float) and 0 <= self.weight < math.inf):
                raise InputError(f"weight must be a number from 0 up, not {weight!r}")
            self._ratios = 1 + self.weight * self._problem.clientele.surplus
        elif weight is None:
            true = np.array([customer.prices for customer in scenario.customers])
            self._ratios = _checked_prices(prices, true.shape) / np.where(true > 0, true, 1)
        else:
            raise InputError("give weight or prices, not both")

    def offers(self, problem: SupplyProblem) -> Floats:
        return at_modified_prices(self._ratios, problem)

    def _tuned_weight(self) -> float:
        if self._problem.periods > MAX_TUNED_PERIODS or self._problem.decisions > MAX_TUNED:
            raise Unsupported(
                f"tuning takes up to {MAX_TUNED_PERIODS:,} periods, and {MAX_TUNED:,} for wanted pairs x horizon; "
                "give a weight"
            )
        return best_weight(self._problem)[0]


def _checked_prices(prices: ArrayLike, shape: tuple[int, ...]) -> Floats:
    wanted = f"prices must be {shape[0]} rows of {shape[1]} finite numbers, 0 or more"
    try:
        table = np.array(prices, np.float64)
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if table.shape != shape or not (np.isfinite(table) & (table >= 0)).all():
        raise InputError(wanted)
    return table


class Depletion(AllocationPolicy):
    """Appendix EC.2: starves all budgets but the first, until so little satisfies them that all jump at once."""

    def offers(self, problem: SupplyProblem) -> Floats:
        return depleting(problem)


class BestPlan(AllocationPolicy):
    """Plays the best whole plan that our search finds, and searches again if the budgets are not the plan's."""

    def __init__(self, scenario: GoodwillScenario) -> None:
        super().__init__(scenario)
        if not searchable(self._problem):
            raise Unsupported(
                f"the search takes up to {MAX_SEARCHED_PERIODS} periods, and {MAX_SEARCHED:,} for customers x products "
                "x horizon; use lookahead"
            )
        self._plans = [best_found(self._problem)]

    def offers(self, problem: SupplyProblem) -> Floats:
        for plan in self._plans:
            t = len(plan.offers) - problem.periods
            if t >= 0 and np.allclose(plan.budgets[t], problem.clientele.budget, rtol=1e-4, atol=1e-9):
                return plan.offers[t]
        self._plans[1:] = [best_found(problem)]
        return self._plans[1].offers[0]
