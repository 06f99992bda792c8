"""How much a project can plausibly raise, which is as far as a table over its states need go."""

import math

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model, utility

from .utilities import live_counts

_SAMPLES = 32


@kernel(inline="always")
def logistic(z: float) -> float:
    return 1 / (1 + math.exp(-z))


@kernel()
def reach(model: Model, j: int, times: Ints, raised: int, outside: Floats, deviations: float) -> Ints:
    """A ceiling on project j's total at each of ``times``, from ``raised`` at the first, under any policy.

    It lies ``deviations`` standard deviations above the fastest path: always promoted, with no rivals,
    and with ``outside[k]`` the utility to segment k of backing nothing.
    """
    ceilings = np.zeros(len(times), np.int64)
    ceilings[0], largest = raised, 0
    squares = np.zeros(len(outside))
    for k in range(len(outside)):
        for option in model.pledges[k, j]:
            largest = max(largest, option.amount)
            squares[k] += option.chance * float(option.amount) ** 2
    mean = variance = 0.0
    for i in range(1, len(times)):
        epochs = times[i] - times[i - 1]
        for k in range(len(outside)):
            term, top = model.terms[k, j], -math.inf
            # Utility is linear in the amount on either side of the goal, so it peaks at an end of one.
            for amount in (raised, term.goal - 1, term.goal, ceilings[i - 1]):
                for t in (times[i - 1], times[i] - 1):
                    top = max(top, utility(term, model.surge, t, min(max(amount, raised), ceilings[i - 1])))
            backers = epochs * model.arrival * term.share * logistic(top + max(term.promotion, 0.0) - outside[k])
            mean += backers * term.mean_pledge
            variance += backers * squares[k]
        plausible = mean + deviations * (math.sqrt(variance) + largest)
        ceilings[i] = raised + int(min(plausible, float(largest) * (times[i] - times[0])))
    return ceilings


def plausible_tops(model: Model, deviations: float) -> Ints:
    """Roughly each project's ``reach`` by its deadline, under its mean competition, at next to no cost."""
    terms = model.terms[0]
    times = np.linspace(terms["start"], terms["end"], _SAMPLES + 1, axis=1).astype(np.int64)
    crowding = model.competition[:, live_counts(model, times[:, :-1])]
    outside = np.ascontiguousarray(math.log(_SAMPLES) - np.logaddexp.reduce(-crowding, axis=2).T)
    starts = enumerate(terms["raised"])
    return np.array([reach(model, j, np.unique(times[j]), raised, outside[j], deviations)[-1] for j, raised in starts])
