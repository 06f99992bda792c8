"""Choosing a plan: each campaign's price for the slot, and which rivals are planned together.

A campaign that is charged little is committed to, and one that is charged much is left unpromoted. Each
round solves every campaign at several price levels around what the others would gain from the slot, then
moves campaigns up and down the levels for as long as the surrogate gains. The budget is counted in work,
never in time, so the plan is the same on any machine.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.promo.model import Model

from .grid import Grid, make_grid, rows_of
from .induction import Campaign, Rivals, solve_alone, solve_pair
from .surrogate import ROLE, PledgeValues, SurrogateModel, paired_gains

# Multiples of the going price. One more level never promotes, and the last keeps the previous round's table.
_PRICE_LEVELS = np.array([0.3, 0.65, 0.85, 1.0, 1.2, 1.45, 1.8, 2.5, 4.0])
_NEVER = len(_PRICE_LEVELS)
_KEPT = len(_PRICE_LEVELS) + 1
_UNAFFORDABLE = 1e20
_PRICE_GROWTH = 1.5  # prices rise by e to this power over a campaign, so that it does not count on the last moment

# By round, whether a campaign pays for its herding. One that thrives on it does best without, and keeps its table.
_WITH_EXTERNALITIES = (False, True)

_SHORTLIST = 10
_EPISODES_A_PLACE = 40  # of the budget, for each campaign on the shortlist
_PAIRS = 2
_PAIRS_TRIED = 6
_PAIR_PRICES = (1.0, 0.75, 1.35)
_MAX_PAIR_CELLS = 20_000_000
_COMPARISON_EPISODES = 6_000  # over all entrants
_COMPARISON_WORK = 5_000_000  # episodes x table rows x segments
_MAX_PATHS = 200_000  # episodes x campaigns
_HOPELESS = 2.5  # standard errors behind the present plan


def find_plan(model: Model) -> tuple[Grid, PledgeValues]:
    """The grid of a market, and the best plan on it that the search meets."""
    grid = make_grid(model, _KEPT + 1)
    search = _PlanSearch(grid)
    for with_externalities in _WITH_EXTERNALITIES:
        search.reprice(with_externalities)
        search.commit()
        search.adjust()
    for _ in range(_PAIRS):
        if not search.pair():
            break
        search.adjust()
    return grid, search.compact_plan()


class _PlanSearch:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        segments, rows, nodes = grid.weights.shape
        self.budget = min(_COMPARISON_EPISODES, _COMPARISON_WORK // (rows * segments))
        self.surrogate = SurrogateModel(grid, max(min(self.budget // 4, _MAX_PATHS // len(grid.axes)), 4))
        roles = np.zeros(len(grid.axes), ROLE)
        roles["partner"] = -1
        alone = np.zeros((_KEPT + 1, rows, nodes), np.float32)
        alone[0] = np.repeat(grid.axes["pledge"], grid.axes["blocks"])[:, None]  # at first, money is money
        self.plan = PledgeValues(roles, alone, np.zeros((0, nodes, nodes), np.float32))
        self.scores = np.empty((0, 2))  # of the plan, in the episodes played so far

    def reprice(self, with_externalities: bool) -> None:
        """Solve each campaign afresh, against the market that the present plan makes."""
        self._survey()
        roles, alone, _ = self.plan
        never = np.full((1, len(self.gains)), _UNAFFORDABLE)
        self.stakes = np.empty(len(roles))  # each one's gain from a cheap slot
        for j, axis in enumerate(self.grid.axes):
            prices = np.append(_PRICE_LEVELS[:, None] * self._going_price([j]), never, axis=0)
            table, values = solve_alone(self._campaign(j, with_externalities), prices)
            alone[_KEPT, rows_of(axis)] = alone[roles["level"][j], rows_of(axis)]
            alone[:_KEPT, rows_of(axis), : table.shape[2]] = table
            self.stakes[j] = values[1] - values[_NEVER]
        roles["level"] = _KEPT
        places = min(_SHORTLIST, self.budget // _EPISODES_A_PLACE)
        self.shortlist = np.argsort(-self.stakes, kind="stable")[:places].tolist()

    def commit(self) -> None:
        """Try one level for everyone; then also with one campaign dropped, or backed at any cost."""
        everyone = slice(None)
        self._successive_halving([self._moved((everyone, level)) for level in range(_KEPT)])
        plans = itertools.product((_NEVER, 0), self.shortlist, range(1, _NEVER, 2))
        self._successive_halving([self._moved((everyone, level), (j, own)) for own, j, level in plans], effort=2)

    def adjust(self) -> None:
        """Try every level for each campaign in turn."""
        for j in self.shortlist:
            if self.plan.roles["partner"][j] < 0:
                self._successive_halving([self._moved((j, level)) for level in range(_KEPT + 1)])

    def pair(self) -> bool:
        """Plan two more rivals together, if that gains."""
        self._survey()
        live = self.grid.epochs > 0
        blocks = self.grid.axes["blocks"]
        free = [j for j in self.shortlist if self.plan.roles["partner"][j] < 0 and self.stakes[j] > 0]
        contests = {
            (i, j): self.stakes[i] * self.stakes[j] * (live[:, i] & live[:, j]).sum() / max(blocks[i], blocks[j])
            for i, j in itertools.combinations(free, 2)
            if (blocks[i] + blocks[j]) * self.plan.alone.shape[2] ** 2 <= _MAX_PAIR_CELLS
        }
        base = self.plan
        chosen = None
        for pair in sorted(filter(contests.get, contests), key=lambda pair: -contests[pair])[:_PAIRS_TRIED]:
            if self._successive_halving([self._paired(base, *pair, _PAIR_PRICES[0])]):
                chosen = pair
        if chosen is not None:
            for multiple in _PAIR_PRICES[1:]:
                self._successive_halving([self._paired(base, *chosen, multiple)])
        return chosen is not None

    def compact_plan(self) -> PledgeValues:
        """The plan, without the levels that it does not use."""
        roles, alone, paired = self.plan
        levels = np.repeat(roles["level"], self.grid.axes["blocks"])
        roles["level"] = 0
        return PledgeValues(roles, alone[levels, np.arange(len(levels))][None], paired)

    def _survey(self) -> None:
        """Trace the present plan: what each campaign would gain from the slot, and its rivals' weights."""
        grid = self.grid
        trace = self.surrogate.trace(self.plan)
        self.gains = trace.gains
        self.leaders = np.argsort(-self.gains, axis=2, kind="stable")[..., : grid.slots + 2]
        holds = np.zeros(self.gains.shape, np.bool_)
        np.put_along_axis(holds, self.leaders[..., : grid.slots], True, axis=2)

        # By block and campaign.
        live = (grid.epochs > 0).sum(axis=1, keepdims=True)
        held = (holds & (self.gains > 0)).mean(axis=1)
        used = held.sum(axis=1, keepdims=True) / np.clip(live, 1, grid.slots)
        held += 1e-6 * (grid.epochs > 0)
        holder = _others(held * trace.weights) / np.maximum(_others(held), 1e-9)
        others = _others(trace.weights)
        promoted = [np.minimum(others, holder * used * np.clip(live - 1, 0, grid.slots - own)) for own in (0, 1)]
        self.rivals = grid.outside[..., None] + others + grid.lift[:, None, None] * np.stack(promoted)
        self.externalities = _others(trace.dilutions)

    def _campaign(self, j: int, with_externalities: bool = False) -> Campaign:
        return Campaign(self.grid, j, Rivals(self.rivals[..., j], with_externalities * self.externalities[..., j]))

    def _going_price(self, group: list[int], growth: float = _PRICE_GROWTH) -> Floats:
        """By block, what the campaign that ``group`` would put out of a slot gains from an epoch in it."""
        live = np.flatnonzero(self.grid.epochs[:, group].any(axis=1))
        leaders = self.leaders[live]
        outsider = ~np.isin(leaders, group)
        marginal = outsider & (outsider.cumsum(axis=2) == self.grid.slots)
        gains = self.gains[live[:, None, None], np.arange(leaders.shape[1])[:, None], leaders]
        prices = np.zeros(len(self.gains))
        prices[live] = (np.maximum(gains, 0) * marginal).sum(axis=2).mean(axis=1)
        prices[live] *= np.exp(growth * ((np.arange(len(live)) + 0.5) / len(live) - 0.5))
        return prices

    def _moved(self, *moves: tuple[int | slice, int]) -> PledgeValues:
        roles = self.plan.roles.copy()
        for j, level in moves:
            roles["level"][j] = level
        return self.plan._replace(roles=roles)

    def _paired(self, plan: PledgeValues, i: int, j: int, multiple: float) -> PledgeValues:
        axes = self.grid.axes
        roles = plan.roles.copy()
        prices = multiple * self._going_price([i, j], growth=0.0)
        table = solve_pair(self._campaign(i), self._campaign(j), prices, self.grid.slots, plan.alone.shape[2])
        roles["partner"][[i, j]] = j, i
        roles["row"][[i, j]] = len(plan.paired) + np.array([0, axes["blocks"][i]]) - axes["first"][[i, j]]
        return PledgeValues(roles, plan.alone, np.concatenate([plan.paired, table]) if len(plan.paired) else table)

    def _successive_halving(self, challengers: Sequence[PledgeValues], effort: int = 1) -> bool:
        """Successive halving on common random numbers. The winner takes over if it beats the present plan."""
        if not challengers:
            return False
        scores = [np.empty((0, 2)) for _ in challengers]
        field = list(range(len(challengers)))
        most = self.surrogate.episodes
        rounds = math.ceil(math.log2(len(field))) + 1
        episodes = min(max(effort * self.budget // (len(field) * rounds), 2), max(most // 8, 2))
        while True:
            self.scores = self._extended(self.plan, self.scores, episodes)
            margins = {}
            for i in field:
                scores[i] = self._extended(challengers[i], scores[i], episodes)
                gains = paired_gains(scores[i], self.scores[:episodes])
                if gains.mean() + _HOPELESS * gains.std() / math.sqrt(episodes) > 0:
                    margins[i] = gains.mean()
            field = sorted(margins, key=lambda i: -margins[i])[: (len(field) + 1) // 2]
            if not field or episodes == most:
                break
            episodes = min(2 * episodes, most)
        if not field or margins[field[0]] <= 0:
            return False
        self.plan = challengers[field[0]]
        self.scores = scores[field[0]]
        return True

    def _extended(self, plan: PledgeValues, scores: Floats, episodes: int) -> Floats:
        if len(scores) >= episodes:
            return scores
        return np.concatenate([scores, self.surrogate.revenues(plan, len(scores), episodes)])


def _others(values: Floats) -> Floats:
    return np.maximum(values.sum(axis=-1, keepdims=True) - values, 0)
