"""Bounds on what each campaign can make of a rented slot, where its epochs are too many to tabulate."""

import numpy as np
from scipy.special import bdtr, bdtrc

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..ceilings import rough_ceilings
from ..utility_ranges import Ranges, capped_exp, least_other_weight, momentum, peak_utilities

_DEVIATIONS = 4.5
_TRIAL_WORK = 1.2e10  # visitors x amounts x terms, in one tabulation of all campaigns
_WORK = 2.4e10
_BLOCK_WORK = 500_000  # what a block costs however few its amounts
_CELL_WORK = 6.0  # for each segment, besides its pledge amounts
_MAX_TRIALS = 8
_MAX_WIDTH = 200_000


class CoarseCampaigns:
    """Each one's value is the least of three bounds: two in closed form, and a table over its amounts if that fits."""

    def __init__(self, model: Model, ranges: Ranges) -> None:
        self._model = model
        self._ranges = ranges
        terms = model.terms
        self._fields = np.stack([least_other_weight(model, ranges, promoted, False) for promoted in (False, True)])
        raised = terms["raised"][0]
        goals = terms["goal"][0]
        backers = self._backers(peak_utilities(model, ranges, raised))
        self._flows = (backers * terms["mean_pledge"][:, None]).sum(axis=1)
        self._chernoff_bounds = _chernoff(model, (backers.max(axis=0) * ranges.epochs).sum(axis=1))

        # Once a campaign is funded and past the cap on herding, its amount changes nothing.
        settled = np.ceil(goals * np.maximum(terms["cap"].max(axis=0), 1))
        tops = np.maximum(np.minimum(settled, rough_ceilings(model, _DEVIATIONS) + 1), raised)
        self._widths = (tops - raised).astype(np.int64)
        beyond = self._backers(peak_utilities(model, ranges, tops))
        self._flows_beyond = (beyond * terms["mean_pledge"][:, None]).sum(axis=1)
        self._set_visitors(tops)
        self._choose_tabled()

    def _set_visitors(self, tops: Floats) -> None:
        """By block and campaign: the greatest chance of a pledge under ``tops``, and the most visitors to allow for."""
        model = self._model
        ranges = self._ranges
        raised = model.terms["raised"][0]
        within = self._backers(peak_utilities(model, ranges._replace(most=np.minimum(ranges.most, tops)), raised))
        self._busiest = np.clip(within.sum(axis=1).max(axis=0), 1e-12, 1)
        usual = ranges.epochs * self._busiest
        self._visitors = np.minimum(np.ceil(usual + 5 * np.sqrt(usual) + 3), ranges.epochs).astype(np.int64)

    def _choose_tabled(self) -> None:
        """As many campaigns as can be afforded get a table, the cheapest first."""
        ranges = self._ranges
        segments, _, amounts = self._model.pledges.shape
        terms_each = segments * (amounts + _CELL_WORK)
        work = self._visitors.sum(axis=0) * terms_each * self._widths + _BLOCK_WORK * (ranges.epochs > 0).sum(axis=0)
        fitting = np.flatnonzero((self._widths > 0) & (self._widths <= _MAX_WIDTH))
        cheapest = fitting[np.argsort(work[fitting], kind="stable")]
        self._tabled = cheapest[work[cheapest].cumsum() <= _TRIAL_WORK]
        self.affordable_trials = int(min(_WORK // max(work[self._tabled].sum(), 1), _MAX_TRIALS))

    def closed_form(self, prices: Floats) -> tuple[float, Floats]:
        """The campaigns' total value, and the epochs that they rent in each block."""
        values = self._untabled(prices)
        renting = (self._flows[1] - prices[:, None] > self._flows[0]) & (values < self._chernoff_bounds)
        return float(values.sum()), (renting * self._ranges.epochs).sum(axis=1)

    def tabulated(self, prices: Floats) -> float:
        """The campaigns' total value, with the tables too."""
        values = self._untabled(prices)
        for j in self._tabled:
            values[j] = min(values[j], self._induct(j, prices))
        return float(values.sum())

    def _backers(self, utilities: Floats) -> Floats:
        """The chance of a pledge, by promotion, segment, block and campaign."""
        return self._model.arrival * self._model.terms["share"][:, None] / (1 + self._fields * capped_exp(-utilities))

    def _untabled(self, prices: Floats) -> Floats:
        """All pledges at the campaign's most attractive, funded or not, less rent; or Chernoff's bound."""
        profits = np.maximum(self._flows[0], self._flows[1] - prices[:, None]) * self._ranges.epochs
        return np.minimum(self._model.terms["raised"][0] + profits.sum(axis=0), self._chernoff_bounds)

    def _induct(self, j: int, prices: Floats) -> float:
        """Steps go by visitor, not by epoch, with a visitor in each epoch at the greatest chance of a pledge.

        The campaign is told at the beginning of a block how many will come, which can only help it.
        """
        terms = self._model.terms[:, j]
        ranges = self._ranges
        width = self._widths[j]
        amounts = terms["raised"][0] + np.arange(width)
        jumps = np.minimum(self._model.pledges["amount"][:, j], width)
        odds = np.ascontiguousarray(self._model.pledges["chance"][:, j])
        means = terms["mean_pledge"].copy()
        values = -1.0 * amounts * (amounts < terms["goal"][0])
        beyond = 0.0
        for b in np.flatnonzero(ranges.epochs[:, j])[::-1]:
            epochs = ranges.epochs[b, j]
            chance = self._busiest[b, j]
            most = self._visitors[b, j]
            beyond += epochs * max(self._flows_beyond[0, b, j], self._flows_beyond[1, b, j] - prices[b])
            reachable = np.minimum(amounts, ranges.most[b, j])
            z = ranges.levels[:, b, j, None] + momentum(terms[:, None], ranges.herding[:, b, j, None], reachable)
            backing = (terms["arrival"] * terms["share"] / chance)[:, None]
            backing = backing / (1 + self._fields[:, :, b, j, None] * capped_exp(-z))
            counts = np.diff(bdtr(np.arange(most + 1), epochs, chance), prepend=0)
            later = np.append(values, np.full(jumps.max(), beyond))
            values = np.full(width, bdtrc(most, epochs, chance) * (later.max() + epochs * means.max()))
            _visitor_steps(backing, jumps, odds, means, prices[b] / chance, counts, later, values, np.empty((3, width)))
        return float(amounts[0] + values[0])


@kernel(allocates=False, fastmath={"contract", "nnan", "nsz"})
def _visitor_steps(
    backing: Floats,
    jumps: Ints,
    odds: Floats,
    means: Floats,
    rent: float,
    counts: Floats,
    later: Floats,
    values: Floats,
    scratch: Floats,
) -> None:
    """Add to ``values`` the value of n more visitors and then ``later``, weighted by ``counts[n]``."""
    pledge_value = scratch[0]
    plain = scratch[1]
    promoted = scratch[2]
    for n in range(len(counts)):
        for x in range(len(values)):
            values[x] += counts[n] * later[x]
            plain[x] = 0.0
            promoted[x] = -rent
        for k in range(len(means)):
            for x in range(len(values)):
                pledge_value[x] = means[k] - later[x]
            for r in range(jumps.shape[1]):
                chance = odds[k, r]
                there = later[jumps[k, r] :]
                for x in range(len(values)):
                    pledge_value[x] += chance * there[x]
            without = backing[0, k]
            within = backing[1, k]
            for x in range(len(values)):
                plain[x] += without[x] * max(pledge_value[x], 0.0)
                promoted[x] += within[x] * max(pledge_value[x], 0.0)
        for x in range(len(values)):
            later[x] += max(plain[x], promoted[x])


def _chernoff(model: Model, backers: Floats) -> Floats:
    """For any theta of at least 1 / goal, a total X earns at most goal * exp(theta * (X - goal))."""
    goals = model.terms["goal"][0]
    raised = model.terms["raised"][0]
    amounts = model.pledges["amount"]
    odds = model.pledges["chance"]
    exponents = []
    for multiple in np.geomspace(1, 1e4, 24):
        growth = (odds * np.expm1(np.minimum(amounts * (multiple / goals)[:, None], 600))).sum(axis=2)
        exact = amounts.max(axis=(0, 2)) * multiple <= 600 * goals
        exponents.append(np.where(exact, (backers * growth).sum(axis=0) + multiple * (raised / goals - 1), np.inf))
    return goals * np.exp(np.minimum(np.min(exponents, axis=0), 600))
