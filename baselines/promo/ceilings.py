"""How much a campaign can plausibly raise, which is as far as a table over its states need go."""

import math

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model, Term
from crowdfund_env.promo.utility import utility

from .epoch_tables import live_counts

_SAMPLES = 32


@inner
def logistic(z: float) -> float:
    """The chance that a backer chooses a campaign whose only rival is z lower in utility."""
    return 1 / (1 + math.exp(-z))


def amount_ceilings(model: Model, j: int, times: Ints, raised: int, outside: Floats, deviations: float) -> Ints:
    """A ceiling on campaign j's total at each of ``times``, from ``raised`` at the first, under any policy.

    It lies ``deviations`` standard deviations above the fastest path: always promoted, with no rivals,
    and with ``outside[k]`` the utility to segment k of backing nothing.
    """
    amounts = model.pledges["amount"][:, j]
    squares = (model.pledges["chance"][:, j] * amounts.astype(float) ** 2).sum(axis=1)
    ceilings = np.full(len(times), raised, np.int64)
    terms = np.ascontiguousarray(model.terms[:, j])
    _follow_fastest(terms, model.surge, times, outside, squares, float(amounts.max()), deviations, ceilings)
    return ceilings


@kernel(allocates=False)
def _follow_fastest(
    terms: Records,
    surge: Floats,
    times: Ints,
    outside: Floats,
    squares: Floats,
    largest: float,
    deviations: float,
    ceilings: Ints,
) -> None:
    """``squares`` is each segment's mean square pledge, and ``largest`` the largest pledge of all."""
    expect_short_loops()
    raised = ceilings[0]
    mean = 0.0
    variance = 0.0
    for i in range(1, len(times)):
        for k in range(len(terms)):
            term = terms[k]
            early = _peak(term, surge, times[i - 1], raised, ceilings[i - 1])
            late = _peak(term, surge, times[i] - 1, raised, ceilings[i - 1])
            chance = logistic(greater(early, late) + greater(term.promotion, 0.0) - outside[k])
            backers = (times[i] - times[i - 1]) * term.arrival * term.share * chance
            mean += backers * term.mean_pledge
            variance += backers * squares[k]
        plausible = mean + deviations * (math.sqrt(variance) + largest)
        ceilings[i] = raised + int(lesser(plausible, largest * (times[i] - times[0])))


@inner
def _peak(term: Term, surge: Floats, t: int, least: int, most: int) -> float:
    """Utility is monotone in the amount on either side of the goal, so it peaks at an end of one."""
    expect_short_loops()
    top = -math.inf
    for amount in (least, term.goal - 1, term.goal, most):
        top = greater(top, utility(term, surge, t, lesser(greater(amount, least), most)))
    return top


def rough_ceilings(model: Model, deviations: float) -> Ints:
    """Roughly each campaign's ``amount_ceilings`` by its deadline, under its mean competition, at next to no cost."""
    terms = model.terms[0]
    times = np.linspace(terms["start"], terms["end"], _SAMPLES + 1, axis=1).astype(np.int64)
    competition = model.competition[:, live_counts(model, times[:, :-1])]
    outside = np.ascontiguousarray(math.log(_SAMPLES) - np.logaddexp.reduce(-competition, axis=2).T)
    starts = enumerate(terms["raised"])
    return np.array(
        [amount_ceilings(model, j, np.unique(times[j]), raised, outside[j], deviations)[-1] for j, raised in starts]
    )
