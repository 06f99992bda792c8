"""Choosing a plan: each project's price for the slot, and which rivals are planned together.

A project that is charged little is committed to, and one that is charged much is left to its luck. Each
round solves every project at a ladder of prices around what the others would gain from the slot, then
moves projects up and down the ladder for as long as rehearsals gain. The budget is counted in work,
never in time, so the plan is the same on any machine.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.promo.model import Model

from .campaign import Campaign, solve_alone, solve_pair
from .grid import Grid, make_grid, rows_of
from .rehearsal import ROLE, PledgeValues, Rehearsal, leads

# Multiples of the going price. One more rung never promotes, and the last keeps the previous round's table.
_LADDER = np.array([0.3, 0.65, 0.85, 1.0, 1.2, 1.45, 1.8, 2.5, 4.0])
_NEVER, _KEPT = len(_LADDER), len(_LADDER) + 1
_HASTE = 1.5  # prices rise by e to this power over a campaign, so that it does not count on the last moment
_ROUNDS = 2
_SHORTLIST = 10
_PAIRS = 2
_PAIRS_TRIED = 6
_PAIR_PRICES = (1.0, 0.75, 1.35)
_MAX_PAIR_CELLS = 20_000_000
_RACE_EPISODES = 6_000  # over all entrants
_RACE_WORK = 5_000_000  # episodes x table rows x segments
_MAX_PATHS = 200_000  # episodes x projects


def find_plan(model: Model) -> tuple[Grid, PledgeValues]:
    grid = make_grid(model, _KEPT + 1)
    search = _Search(grid)
    for _ in range(_ROUNDS):
        search.reprice()
        search.commit()
        search.adjust()
    for _ in range(_PAIRS):
        if not search.pair():
            break
        search.adjust()
    return grid, search.compact_plan()


class _Search:
    def __init__(self, grid: Grid) -> None:
        self.grid, (segments, rows, nodes) = grid, grid.weights.shape
        self.budget = min(_RACE_EPISODES, _RACE_WORK // (rows * segments))
        self.rehearsal = Rehearsal(grid, max(min(self.budget // 4, _MAX_PATHS // len(grid.axes)), 4))
        roles, alone = np.zeros(len(grid.axes), ROLE), np.zeros((_KEPT + 1, rows, nodes), np.float32)
        roles["partner"] = -1
        alone[0] = np.repeat(grid.axes["mean"], grid.axes["blocks"])[:, None]  # at first, money is money
        self.plan = PledgeValues(roles, alone, np.zeros((0, nodes, nodes), np.float32))
        self.scores = np.empty((0, 2))  # of the plan, in the episodes played so far

    def reprice(self) -> None:
        """Solve each project afresh, against the market that the present plan makes."""
        self._survey()
        (roles, alone, _), count = self.plan, len(self.grid.axes)
        self.stakes = np.empty(count)
        for j, axis in enumerate(self.grid.axes):
            ladder = np.append(_LADDER[:, None] * self._going_price([j]), np.full((1, len(self.gains)), 1e20), axis=0)
            worth, values = solve_alone(self._campaign(j), ladder)
            alone[_KEPT, rows_of(axis)] = alone[roles["rung"][j], rows_of(axis)]
            alone[:_KEPT, rows_of(axis), : worth.shape[2]] = worth
            self.stakes[j] = values[1] - values[_NEVER]
        roles["rung"] = _KEPT
        self.shortlist = np.argsort(-self.stakes, kind="stable")[: min(_SHORTLIST, self.budget // 40)].tolist()

    def commit(self) -> None:
        """Try one rung for everyone; then also with one project dropped, or backed at any cost."""
        everyone = slice(None)
        self._race([self._moved((everyone, rung)) for rung in range(_KEPT)])
        plans = itertools.product((_NEVER, 0), self.shortlist, range(1, _NEVER, 2))
        self._race([self._moved((everyone, rung), (j, own)) for own, j, rung in plans], effort=2)

    def adjust(self) -> None:
        for j in self.shortlist:
            if self.plan.roles["partner"][j] < 0:
                self._race([self._moved((j, rung)) for rung in range(_KEPT + 1)])

    def pair(self) -> bool:
        """PledgeValues two more rivals together, if that gains."""
        self._survey()
        live, blocks = self.grid.epochs > 0, self.grid.axes["blocks"]
        free = [j for j in self.shortlist if self.plan.roles["partner"][j] < 0 and self.stakes[j] > 0]
        contests = {
            (i, j): self.stakes[i] * self.stakes[j] * (live[:, i] & live[:, j]).sum() / max(blocks[i], blocks[j])
            for i, j in itertools.combinations(free, 2)
            if (blocks[i] + blocks[j]) * self.plan.alone.shape[2] ** 2 <= _MAX_PAIR_CELLS
        }
        base, chosen = self.plan, None
        for pair in sorted(filter(contests.get, contests), key=lambda pair: -contests[pair])[:_PAIRS_TRIED]:
            if self._race([self._paired(base, *pair, _PAIR_PRICES[0])]):
                chosen = pair
        if chosen is not None:
            for multiple in _PAIR_PRICES[1:]:
                self._race([self._paired(base, *chosen, multiple)])
        return chosen is not None

    def compact_plan(self) -> PledgeValues:
        roles, alone, paired = self.plan
        rungs = np.repeat(roles["rung"], self.grid.axes["blocks"])
        roles["rung"] = 0
        return PledgeValues(roles, alone[rungs, np.arange(len(rungs))][None], paired)

    def _survey(self) -> None:
        """Watch the present plan: what each project would gain from the slot, and the field it is up against."""
        grid, (weights, self.gains) = self.grid, self.rehearsal.trace(self.plan)
        self.leaders = np.argsort(-self.gains, axis=2, kind="stable")[..., : grid.slots + 2]
        holds = np.zeros(self.gains.shape, np.bool_)
        np.put_along_axis(holds, self.leaders[..., : grid.slots], True, axis=2)
        held, live = (holds & (self.gains > 0)).mean(axis=1), (grid.epochs > 0).sum(axis=1, keepdims=True)
        used = held.sum(axis=1, keepdims=True) / np.clip(live, 1, grid.slots)
        held += 1e-6 * (grid.epochs > 0)
        holder = _others(held * weights) / np.maximum(_others(held), 1e-9)
        field = _others(weights)
        promoted = [np.minimum(field, holder * used * np.clip(live - 1, 0, grid.slots - a)) for a in (0, 1)]
        self.rivals = grid.outside[..., None] + field + grid.lift[:, None, None] * np.stack(promoted)

    def _campaign(self, j: int) -> Campaign:
        return Campaign(self.grid, j, self.rivals[..., j])

    def _going_price(self, group: list[int], haste: float = _HASTE) -> Floats:
        """By block, what the project that ``group`` would put out of a slot gains from an epoch in it."""
        live = np.flatnonzero(self.grid.epochs[:, group].any(axis=1))
        leaders = self.leaders[live]
        outsider = ~np.isin(leaders, group)
        marginal = outsider & (outsider.cumsum(axis=2) == self.grid.slots)
        gains = self.gains[live[:, None, None], np.arange(leaders.shape[1])[:, None], leaders]
        prices = np.zeros(len(self.gains))
        prices[live] = (np.maximum(gains, 0) * marginal).sum(axis=2).mean(axis=1)
        prices[live] *= np.exp(haste * ((np.arange(len(live)) + 0.5) / len(live) - 0.5))
        return prices

    def _moved(self, *moves: tuple[int | slice, int]) -> PledgeValues:
        roles = self.plan.roles.copy()
        for j, rung in moves:
            roles["rung"][j] = rung
        return self.plan._replace(roles=roles)

    def _paired(self, plan: PledgeValues, i: int, j: int, multiple: float) -> PledgeValues:
        axes, roles, prices = self.grid.axes, plan.roles.copy(), multiple * self._going_price([i, j], 0.0)
        worth = solve_pair(self._campaign(i), self._campaign(j), prices, self.grid.slots, plan.alone.shape[2])
        roles["partner"][[i, j]] = j, i
        roles["row"][[i, j]] = len(plan.paired) + np.array([0, axes["blocks"][i]]) - axes["first"][[i, j]]
        return PledgeValues(roles, plan.alone, np.concatenate([plan.paired, worth]) if len(plan.paired) else worth)

    def _race(self, challengers: Sequence[PledgeValues], effort: int = 1) -> bool:
        """Successive halving on shared episodes. The winner takes over if it beats the present plan."""
        if not challengers:
            return False
        scores = [np.empty((0, 2)) for _ in challengers]
        field, most = list(range(len(challengers))), self.rehearsal.episodes
        episodes = max(effort * self.budget // (len(field) * (math.ceil(math.log2(len(field))) + 1)), 2)
        episodes = min(episodes, max(most // 8, 2))
        while True:
            self.scores = self._extended(self.plan, self.scores, episodes)
            margins = {}
            for i in field:
                scores[i] = self._extended(challengers[i], scores[i], episodes)
                gains = leads(scores[i], self.scores[:episodes])
                if gains.mean() + 2.5 * gains.std() / math.sqrt(episodes) > 0:
                    margins[i] = gains.mean()
            field = sorted(margins, key=lambda i: -margins[i])[: (len(field) + 1) // 2]
            if not field or episodes == most:
                break
            episodes = min(2 * episodes, most)
        if not field or margins[field[0]] <= 0:
            return False
        self.plan, self.scores = challengers[field[0]], scores[field[0]]
        return True

    def _extended(self, plan: PledgeValues, scores: Floats, episodes: int) -> Floats:
        if len(scores) >= episodes:
            return scores
        return np.concatenate([scores, self.rehearsal.revenues(plan, len(scores), episodes)])


def _others(values: Floats) -> Floats:
    return np.maximum(values.sum(axis=-1, keepdims=True) - values, 0)
