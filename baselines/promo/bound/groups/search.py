"""Choosing groups and prices on a miniature, and then working out their bound on the market itself.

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
from ...threads import SweepCrew
from ..alone import LoneCampaigns, lone_campaigns
from ..dual import UpperBound, finished, lone_bound, upper_bound
from .design import Grouping, GroupLimits, groupings
from .joint import GroupShape, JointProblem
from .miniature import miniature
from .windows import SlotContender

LIMITS = GroupLimits(work=1e10, members=7)


class _LevelSearch(NamedTuple):
    """How to look for the best multiple of some prices."""

    start: float
    step: float
    trials: int


# The work of one induction on each miniature, and the search there. The smaller a miniature, the higher its prices.
_ROUGH_WORK = 3e7
_ROUGH_SEARCH = _LevelSearch(start=0.85, step=0.2, trials=4)
_FINE_WORK = 3e8
_FINE_SEARCH = _LevelSearch(start=0.97, step=0.12, trials=3)
_LAST_SEARCH = _LevelSearch(start=1.0, step=0.08, trials=5)
_LAST_WORK = 2.0  # as a multiple of the limit on one induction
_LONE_WORK = 0.3  # a unit of the lone campaigns' work, in a group's
_EPOCH_WORK = 4_000  # what an epoch costs a group however few its states
_FINALISTS = 3
_SHAPE_TRIALS = 24  # of the winner's mix of prices, on the rough miniature
_SHAPE_STEP = 0.1
_CHEAP = 0.2  # the share of the lone prices at which a campaign's prospects are judged
_MAX_CONTENDERS = 40
_PROMOTION = (-5.0, 20.0)  # past these, single precision cancels or overflows

# A schedule of prices is a mix of four: the lone campaigns' own, and an even one that peaks early, midway or late.
_LONE_MIX = np.array([1.0, 0.0, 0.0, 0.0])
_EVEN_MIX = np.array([0.0, 1.0, 1.0, 1.0])


class _Choice(NamedTuple):
    value: float
    grouping: Grouping
    mix: Floats


def grouped_bound(model: Model, limits: GroupLimits = LIMITS) -> UpperBound:
    """The tightest bound that about a minute or two can find. It is never above ``upper_bound``'s."""
    campaigns = lone_campaigns(model)
    if campaigns is None:
        return upper_bound(model)
    with SweepCrew() as crew:
        market = _PricedMarket(campaigns, crew)
        lone = UpperBound(market.lone.value, "Lagrangian bound, epoch by epoch")
        candidates = groupings(model, market.contenders(), limits)
        if not candidates:
            return finished(model, lone)
        choice = _least_on_market(market, _rehearse(market, candidates), limits)
    groups = tuple(tuple(sorted(window.campaign for window in shape.windows)) for shape in choice.grouping)
    return finished(model, min(lone, UpperBound(choice.value, "Lagrangian bound, with rivals in groups", groups)))


class _PricedMarket:
    """A market or its miniature, with the prices that are best for its campaigns alone."""

    def __init__(self, campaigns: LoneCampaigns, crew: SweepCrew) -> None:
        self.campaigns = campaigns
        self.crew = crew
        self.lone = lone_bound(campaigns)
        prices = self.lone.prices
        even = (prices > 0) * prices.sum() / max((prices > 0).sum(), 1)
        times = np.linspace(0, 2, len(prices))
        self._schedules = np.stack([prices, *(even * np.maximum(1 - abs(times - peak), 0) for peak in range(3))])
        self._contenders: dict[int, SlotContender] = {}

    def contender(self, j: int) -> SlotContender:
        if j not in self._contenders:
            self._contenders[j] = SlotContender(self.campaigns, j, _CHEAP * self.lone.prices, self.lone.value)
        return self._contenders[j]

    def contenders(self) -> list[SlotContender]:
        """The campaigns that are worth a place in a group, and can have one."""
        promotion = self.campaigns.model.terms["promotion"]
        if promotion.min() < _PROMOTION[0] or promotion.max() > _PROMOTION[1]:
            return []
        prices = _CHEAP * self.lone.prices
        chains = enumerate(self.campaigns.chains)
        stakes = np.array([solve_chain(chain, self.campaigns.offers(j, prices)).value for j, chain in chains])
        richest = [self.contender(j) for j in np.argsort(-stakes, kind="stable")[:_MAX_CONTENDERS].tolist()]
        return [contender for contender in richest if contender.can_join]

    def dual(self, grouping: Grouping, on_work: Callable[[float], None] = lambda _: None) -> Callable[[Floats], float]:
        """The bound that those groups give, as a function of the mix of prices."""
        campaigns = self.campaigns
        problems = [JointProblem(campaigns, shape) for shape in grouping]
        members = {j for problem in problems for j in problem.members}

        def bound(mix: Floats) -> float:
            prices = np.maximum(mix @ self._schedules, 0)
            lone = [
                solve_chain(chain, campaigns.offers(j, prices), with_worths=j in members)
                for j, chain in enumerate(campaigns.chains)
            ]
            shortfall = sum(problem.shortfall(prices, lone, self.crew, on_work) for problem in problems)
            return sum(each.value for each in lone) + float(prices @ campaigns.supply) + shortfall

        return bound


def _work(grouping: Grouping) -> float:
    return sum(shape.work for shape in grouping)


def _rehearse(market: _PricedMarket, candidates: list[Grouping]) -> _Choice:
    """The grouping and the mix of prices that do best: on a rough miniature, and then on a finer one."""
    dates = market.campaigns.model.terms[0][["start", "end"]]
    mix = _EVEN_MIX if (dates == dates[0]).all() else _LONE_MIX
    choices = [_Choice(math.inf, grouping, mix) for grouping in candidates]
    with progress_bar("choosing groups", 3) as bar:
        rough = _miniature(market, choices, _ROUGH_WORK)
        choices = _ranked(market, rough, choices, _ROUGH_SEARCH)[:_FINALISTS]
        bar.advance(1)
        best = _ranked(market, _miniature(market, choices, _FINE_WORK), choices, _FINE_SEARCH)[0]
        bar.advance(1)
        # Miniatures are noisier than the market, which raises their prices. Only the shape is taken from this one.
        dual = rough.dual(_shrunk(best.grouping, market, rough))
        start = next(choice.mix for choice in choices if choice.grouping is best.grouping)
        simplex = np.vstack([start, start + _SHAPE_STEP * np.eye(len(start))])
        options = {"maxfev": _SHAPE_TRIALS, "initial_simplex": simplex}
        shape = minimize(dual, start, method="Nelder-Mead", options=options).x
    return best._replace(mix=shape * best.mix.sum() / (start.sum() or 1.0))


def _miniature(market: _PricedMarket, choices: list[_Choice], work: float) -> _PricedMarket:
    """One on which each grouping takes about that much ``work`` or less."""
    scale = min(_scale(market.campaigns, choice.grouping, work) for choice in choices)
    shrunk = lone_campaigns(miniature(market.campaigns.model, scale)) if scale < 1 else None
    return market if shrunk is None else _PricedMarket(shrunk, market.crew)


def _scale(campaigns: LoneCampaigns, grouping: Grouping, work: float) -> float:
    """A group's states shrink along time and each member's axis, a lone campaign's along two, and epochs along one."""
    by_states = (work / _work(grouping)) ** (1 / (len(grouping[0].windows) + 0.5))
    by_lone_cells = math.sqrt(work / (_LONE_WORK * campaigns.work))
    by_epochs = work / (_EPOCH_WORK * campaigns.model.horizon * len(grouping))
    return min(by_states, by_lone_cells, by_epochs)


def _ranked(market: _PricedMarket, small: _PricedMarket, choices: list[_Choice], search: _LevelSearch) -> list[_Choice]:
    """Each choice at its best level of price on ``small``, the best first."""
    tuned = [_levelled(small.dual(_shrunk(each.grouping, market, small)), each, search) for each in choices]
    return sorted(tuned, key=lambda choice: choice.value)


def _shrunk(grouping: Grouping, market: _PricedMarket, small: _PricedMarket) -> Grouping:
    """The same groups in the miniature, with each cap as far along its range."""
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
    """The true bound, at as many multiples of the miniature's prices as there is work for."""
    trials = int(np.clip(_LAST_WORK * limits.work / _work(choice.grouping), 1, _LAST_SEARCH.trials))
    with progress_bar("bounding with groups", trials * _work(choice.grouping)) as bar:
        return _levelled(market.dual(choice.grouping, bar.advance), choice, _LAST_SEARCH._replace(trials=trials))
