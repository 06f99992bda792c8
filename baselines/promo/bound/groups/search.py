"""Choosing groups and prices on a scaled-down market, and then working out their bound on the market itself.

Any groups and any prices give a bound, so the search can only cost tightness. Its budget is counted in work, never in
time, so a slower machine gets the same bound.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.types import Floats
from crowdfund_env.promo.model import Model

from ...relaxation import solve_chain
from ...threads import SweepExecutor
from ..dual import UpperBound, finished, single_campaign_bound, upper_bound
from ..single_campaigns import SingleCampaigns, single_campaigns
from .groupings import Grouping, GroupLimits, groupings
from .joint import GroupShape, JointProblem
from .windows import SlotContender

LIMITS = GroupLimits(work=1e10, members=7)


class _LevelSearch(NamedTuple):
    """How to look for the best multiple of some prices."""

    start: float
    step: float
    trials: int


# The work of one induction on each scaled-down market, and the search there. A smaller one has higher prices.
_ROUGH_WORK = 3e7
_ROUGH_SEARCH = _LevelSearch(start=0.85, step=0.2, trials=4)
_FINE_WORK = 3e8
_FINE_SEARCH = _LevelSearch(start=0.97, step=0.12, trials=3)
_LAST_SEARCH = _LevelSearch(start=1.0, step=0.08, trials=5)
_LAST_WORK = 2.0  # as a multiple of the limit on one induction
_SINGLE_WORK = 0.3  # a unit of the single campaigns' work, in a group's
_EPOCH_WORK = 4_000  # what an epoch costs a group however few its states
_FINALISTS = 3
_SHAPE_TRIALS = 24  # of the winner's mix of prices, on the rough copy
_SHAPE_STEP = 0.1
_CHEAP = 0.2  # the share of the single-campaign prices at which a campaign's amounts are judged
_MAX_CONTENDERS = 40
_PROMOTION = (-5.0, 20.0)  # past these, single precision cancels or overflows

# A schedule of prices is a mix of four: the single campaigns' own, and an even one that peaks early, midway or late.
_SINGLE_MIX = np.array([1.0, 0.0, 0.0, 0.0])
_EVEN_MIX = np.array([0.0, 1.0, 1.0, 1.0])


class _Choice(NamedTuple):
    value: float
    grouping: Grouping
    mix: Floats


def grouped_bound(model: Model, limits: GroupLimits = LIMITS) -> UpperBound:
    """The tightest bound that about a minute or two can find. It is never above ``upper_bound``'s."""
    campaigns = single_campaigns(model)
    if campaigns is None:
        return upper_bound(model)
    with SweepExecutor() as executor:
        market = _PricedMarket(campaigns, executor)
        single = UpperBound(market.single.value, "Lagrangian bound, epoch by epoch")
        candidates = groupings(model, market.contenders(), limits)
        if not candidates:
            return finished(model, single)
        choice = _least_on_market(market, _search_scaled_down(market, candidates), limits)
    groups = tuple(tuple(sorted(window.campaign for window in shape.windows)) for shape in choice.grouping)
    return finished(model, min(single, UpperBound(choice.value, "Lagrangian bound, with rivals in groups", groups)))


class _PricedMarket:
    """A market or its scaled-down copy, with the prices that are best for its campaigns alone."""

    def __init__(self, campaigns: SingleCampaigns, executor: SweepExecutor) -> None:
        self.campaigns = campaigns
        self.executor = executor
        self.single = single_campaign_bound(campaigns)
        prices = self.single.prices
        even = (prices > 0) * prices.sum() / max((prices > 0).sum(), 1)
        times = np.linspace(0, 2, len(prices))
        self._schedules = np.stack([prices, *(even * np.maximum(1 - abs(times - peak), 0) for peak in range(3))])
        self._contenders: dict[int, SlotContender] = {}

    def contender(self, j: int) -> SlotContender:
        if j not in self._contenders:
            self._contenders[j] = SlotContender(self.campaigns, j, _CHEAP * self.single.prices, self.single.value)
        return self._contenders[j]

    def contenders(self) -> list[SlotContender]:
        """The campaigns that are worth a place in a group, and can have one."""
        promotion = self.campaigns.model.terms["promotion"]
        if promotion.min() < _PROMOTION[0] or promotion.max() > _PROMOTION[1]:
            return []
        prices = _CHEAP * self.single.prices
        chains = enumerate(self.campaigns.chains)
        stakes = np.array([solve_chain(chain, self.campaigns.actions(j, prices)).value for j, chain in chains])
        richest = [self.contender(j) for j in np.argsort(-stakes, kind="stable")[:_MAX_CONTENDERS].tolist()]
        return [contender for contender in richest if contender.can_join]

    def dual(self, grouping: Grouping, on_work: Callable[[float], None] = lambda _: None) -> Callable[[Floats], float]:
        """The bound that those groups give, as a function of the mix of prices."""
        campaigns = self.campaigns
        problems = [JointProblem(campaigns, shape) for shape in grouping]
        members = {j for problem in problems for j in problem.members}

        def bound(mix: Floats) -> float:
            prices = np.maximum(mix @ self._schedules, 0)
            single = [
                solve_chain(chain, campaigns.actions(j, prices), with_pledge_values=j in members)
                for j, chain in enumerate(campaigns.chains)
            ]
            shortfall = sum(problem.shortfall(prices, single, self.executor, on_work) for problem in problems)
            return sum(each.value for each in single) + float(prices @ campaigns.supply) + shortfall

        return bound


def _work(grouping: Grouping) -> float:
    return sum(shape.work for shape in grouping)


def _search_scaled_down(market: _PricedMarket, candidates: list[Grouping]) -> _Choice:
    """The grouping and the mix of prices that do best: on a rough copy of the market, and then on a finer one."""
    dates = market.campaigns.model.terms[0][["start", "end"]]
    mix = _EVEN_MIX if (dates == dates[0]).all() else _SINGLE_MIX
    choices = [_Choice(math.inf, grouping, mix) for grouping in candidates]
    with progress_bar("choosing groups", 3) as bar:
        rough = _small_market(market, choices, _ROUGH_WORK)
        choices = _ranked(market, rough, choices, _ROUGH_SEARCH)[:_FINALISTS]
        bar.advance(1)
        best = _ranked(market, _small_market(market, choices, _FINE_WORK), choices, _FINE_SEARCH)[0]
        bar.advance(1)
        # Small copies are noisier than the market, which raises their prices. Only the shape is taken from this one.
        dual = rough.dual(_shrunk(best.grouping, market, rough))
        start = next(choice.mix for choice in choices if choice.grouping is best.grouping)
        simplex = np.vstack([start, start + _SHAPE_STEP * np.eye(len(start))])
        options = {"maxfev": _SHAPE_TRIALS, "initial_simplex": simplex}
        shape = minimize(dual, start, method="Nelder-Mead", options=options).x
    return best._replace(mix=shape * best.mix.sum() / (start.sum() or 1.0))


def _small_market(market: _PricedMarket, choices: list[_Choice], work: float) -> _PricedMarket:
    """A scaled-down market on which each grouping takes about that much ``work`` or less."""
    scale = min(_scale(market.campaigns, choice.grouping, work) for choice in choices)
    shrunk = single_campaigns(scaled_down(market.campaigns.model, scale)) if scale < 1 else None
    return market if shrunk is None else _PricedMarket(shrunk, market.executor)


def _scale(campaigns: SingleCampaigns, grouping: Grouping, work: float) -> float:
    """A group's states shrink along time and each member's axis, one campaign's along two, and epochs along one."""
    by_states = (work / _work(grouping)) ** (1 / (len(grouping[0].windows) + 0.5))
    by_single_cells = math.sqrt(work / (_SINGLE_WORK * campaigns.work))
    by_epochs = work / (_EPOCH_WORK * campaigns.model.horizon * len(grouping))
    return min(by_states, by_single_cells, by_epochs)


def _ranked(market: _PricedMarket, small: _PricedMarket, choices: list[_Choice], search: _LevelSearch) -> list[_Choice]:
    """Each choice at its best level of price on ``small``, the best first."""
    tuned = [_levelled(small.dual(_shrunk(each.grouping, market, small)), each, search) for each in choices]
    return sorted(tuned, key=lambda choice: choice.value)


def _shrunk(grouping: Grouping, market: _PricedMarket, small: _PricedMarket) -> Grouping:
    """The same groups in the scaled-down market, with each cap as far along its range."""
    shapes = []
    for shape in grouping:
        windows = []
        for window in shape.windows:
            caps = market.contender(window.campaign).caps
            twin = small.contender(window.campaign)
            windows.append(twin.window(round(np.interp(window.cap, caps[[0, -1]], twin.caps[[0, -1]]))))
        shapes.append(GroupShape(small.campaigns.model, windows))
    return tuple(shapes)


def _levelled(dual: Callable[[Floats], float], choice: _Choice, search: _LevelSearch) -> _Choice:
    """The best multiple of a choice's prices that the search meets."""
    values: dict[float, float] = {}
    level = search.start
    while len(values) < search.trials and level not in values:
        values[level] = dual(level * choice.mix)
        level = _next_level(values, search.step)
    best = min(values, key=values.__getitem__)
    return _Choice(values[best], choice.grouping, best * choice.mix)


def _next_level(values: dict[float, float], step: float) -> float:
    """The bound is convex in the level: walk downhill until it rises, and then go to the foot of a parabola."""
    levels = sorted(values)
    best = levels.index(min(values, key=values.__getitem__))
    if best == 0:
        return max(levels[0] - step * 1.5 ** (len(levels) - 1), 0.0)
    if best == len(levels) - 1:
        return levels[-1] + step
    around = levels[best - 1 : best + 2]
    slopes = np.diff([values[level] for level in around]) / np.diff(around)
    middles = np.convolve(around, [0.5, 0.5], "valid")
    return float(np.interp(0, slopes, middles))


def _least_on_market(market: _PricedMarket, choice: _Choice, limits: GroupLimits) -> _Choice:
    """The true bound, at as many multiples of the chosen prices as there is work for."""
    trials = int(np.clip(_LAST_WORK * limits.work / _work(choice.grouping), 1, _LAST_SEARCH.trials))
    with progress_bar("bounding with groups", trials * _work(choice.grouping)) as bar:
        return _levelled(market.dual(choice.grouping, bar.advance), choice, _LAST_SEARCH._replace(trials=trials))


def scaled_down(model: Model, scale: float) -> Model:
    """Dates, goals and amounts raised are multiplied by ``scale``. Pledges and rates stay, and so do fair prices."""
    terms = model.terms.copy()
    for field in ("start", "end", "launch", "raised", "goal", "span"):
        terms[field] = np.round(terms[field] * scale)
    terms["end"] = np.maximum(terms["end"], terms["start"] + 1)
    terms["goal"] = np.maximum(terms["goal"], 1)
    terms["span"] = np.maximum(terms["span"], 1)
    terms["per_goal"] /= scale
    terms["herding_slope"] /= scale
    return model._replace(terms=terms, horizon=int(terms["end"].max()))
