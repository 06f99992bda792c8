"""What each campaign can expect from here on, promoted for more or less of its time.

Arrays end in the axes (campaigns, episodes), and amounts are shares of the campaign's own goal. Every operation
treats episodes alike, and so a result does not depend on the batch, provided that it has two episodes or more:
NumPy sums in another order along what is then the last axis.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Scenario
from crowdfund_env.core.types import Flags, Floats, Ints
from crowdfund_env.promo.choices import choice_weights
from crowdfund_env.promo.model import Model, compile_model

from ..basic_forecast import FeatureArray

DURATIONS = np.array([0.0, 0.25, 0.6, 1.0])  # a campaign is promoted at once, for these shares of the time it has left
TINY = 1e-12

_PERIOD_EDGES = np.array([0.0, 0.1, 0.25, 0.42, 0.6, 0.8, 1.0])  # as shares of the longest campaign
_EVEN_CELLS = 128
_MOST_NUMBERS = 2**22  # in a table by cell, segment and campaign
_FEWEST_CELLS = 4
_MOST_UTILITY = 15.0  # from herding or promotion; this keeps float32 finite
_LEAST_REST = 1e-4  # of the backers, left to all other choices


class Periods(NamedTuple):
    """The time ahead in periods, for the campaigns that are not over. Period 0 is the present epoch alone."""

    campaigns: Ints
    live: Flags  # (campaigns, 1)
    wait: FeatureArray  # (campaigns, 1): epochs until it starts
    window: FeatureArray  # (campaigns, 1): epochs that it has left to run
    overlap: FeatureArray  # (campaigns, 1): the share of the slots' coming time that its window covers
    chance: FeatureArray  # (periods, segments, campaigns, 1): of being chosen, with no herding and no promotion
    lift: FeatureArray  # the same shape: the factor that promotion puts on its odds
    herding: FeatureArray  # the same shape
    presence: FeatureArray  # (periods, campaigns, 1): the share of the period in which it is live
    plain_epochs: FeatureArray  # (periods, durations, campaigns, 1)
    promoted_epochs: FeatureArray


class Forecast(NamedTuple):
    """What the campaigns of ``Periods`` raise at present, and until their deadlines."""

    future_money: FeatureArray  # (durations, campaigns, episodes)
    final_chance: FeatureArray  # the same shape: its share of the backers in its last period, unpromoted
    chance: FeatureArray  # (segments, campaigns, episodes): at present, with nothing promoted
    promoted_chance: FeatureArray  # the same, were it alone promoted
    money: FeatureArray  # (segments, campaigns, 1): what an epoch would bring it if every backer chose it


class Forecaster:
    """Follows the mean path of one market under equation (1), in a few periods."""

    def __init__(self, scenario: Scenario) -> None:
        self.model = model = compile_model(scenario)
        terms = model.terms
        self.goals = terms["goal"][0]
        self.sizes = _column(self.goals / self.goals.max())
        self.unit = _column(terms["per_goal"][0])
        self.pledge = _column((terms["share"] * terms["mean_pledge"]).sum(axis=0) / self.goals)
        squares = (model.pledges["chance"] * model.pledges["amount"].astype(float) ** 2).sum(axis=2)
        # The variance of a campaign's money over its mean.
        self.dispersion = _column((terms["share"] * squares).sum(axis=0) / self.goals**2.0) / self.pledge
        self.once_funded = float(np.clip(scenario.surge.funded, -_MOST_UTILITY, _MOST_UTILITY))
        self.cap = _column(np.minimum(terms["cap"][:, :1], 1 / TINY))
        self._money = _column(model.arrival * terms["share"] * terms["mean_pledge"] / self.goals)
        self._longest = int((terms["end"][0] - terms["start"][0]).max())
        self._edges = _cell_edges(model)
        self._totals = _running_chances(model, self._edges)

    def periods(self, t: int) -> Periods:
        """All that follows from the clock alone. ``t`` must come before the last deadline."""
        campaigns = np.flatnonzero(self.model.terms["end"][0] > t)
        terms = self.model.terms[:, campaigns]
        begins = np.maximum(terms["start"][0], t)
        window = terms["end"][0] - begins
        firsts, lasts = self._period_bounds(t)
        opens = np.maximum(firsts[:, None], begins)
        epochs = np.maximum(np.minimum(lasts[:, None], terms["end"][0]) - opens, 0)
        promoted = np.clip((begins + DURATIONS[:, None] * window) - opens[:, None], 0, epochs[:, None])
        presence = epochs / (lasts - firsts)[:, None]

        totals = (self._total_at(lasts) - self._total_at(firsts))[..., campaigns]
        chances = np.clip(totals / np.maximum(epochs, TINY)[:, None, None], TINY, 1 - _LEAST_REST)
        odds = chances / (1 - chances)
        lift = np.minimum(odds[:, 1] / odds[:, 0], np.exp(_MOST_UTILITY))
        herding = terms["herding"] + terms["herding_slope"] * (opens + epochs / 2)[:, None]
        live = begins == t
        return Periods(
            campaigns=campaigns,
            live=live[:, None],
            wait=_column(begins - t),
            window=_column(window),
            overlap=_column(_overlap(begins - t, window)),
            chance=_column(chances[:, 0]),
            lift=_column(lift),
            herding=_column(herding * (epochs > 0)[:, None]),
            presence=_column(presence),
            plain_epochs=_column(epochs[:, None] - promoted),
            promoted_epochs=_column(promoted),
        )

    def forecast(self, periods: Periods, shares: FeatureArray) -> Forecast:
        """Look ahead from the funded ``shares`` of the campaigns that are not over."""
        money = self._money[:, periods.campaigns]
        bonus = np.float32(self.once_funded) * (shares >= 1)
        weight = periods.chance[0] * self._herded(periods.herding[0], shares, bonus)
        rest = _other_weight(weight, periods.chance[0], periods.presence[0])
        lifted = weight * periods.lift[0]
        chance = weight / (weight + rest) * periods.presence[0]
        promoted_chance = lifted / (lifted + rest) * periods.presence[0]

        # Each period is taken at its middle, which the last period's pace predicts.
        expected = periods.plain_epochs * (money * periods.chance).sum(axis=1)[:, None]
        lifted_chance = periods.chance * periods.lift / (1 + periods.chance * (periods.lift - 1))
        expected += periods.promoted_epochs * (money * lifted_chance).sum(axis=1)[:, None]
        pace = np.where(
            periods.live, (money * chance).sum(axis=0) / (money * periods.chance[0] + TINY**2).sum(axis=0), 1
        )
        future_money = np.zeros((len(DURATIONS), *shares.shape), np.float32)
        final_chance = np.zeros_like(future_money)
        for period in range(1, len(expected)):
            middle = shares + future_money + expected[period] / 2 * pace
            plain, promoted = self._chances(periods, period, middle, bonus)
            gained = periods.plain_epochs[period] * (money * plain).sum(axis=1)
            gained += periods.promoted_epochs[period] * (money * promoted).sum(axis=1)
            future_money += gained
            pace = (gained + TINY) / (expected[period] + TINY)
            np.copyto(final_chance, plain.max(axis=1), where=periods.presence[period] > 0)
        return Forecast(future_money, final_chance, chance, promoted_chance, money)

    def _chances(
        self, periods: Periods, period: int, shares: FeatureArray, bonus: FeatureArray
    ) -> tuple[FeatureArray, FeatureArray]:
        """By duration and segment, the chances unpromoted and promoted, while rivals share the other slots evenly."""
        presence = periods.presence[period]
        lift = periods.lift[period]
        weight = periods.chance[period] * self._herded(periods.herding[period], shares[:, None], bonus)
        live = max(float(presence.sum()), 1.0)
        slots = self.model.slots
        usual = weight[0] + min(slots / live, 1.0) * (weight[-1] - weight[0])
        rest = _other_weight(usual, periods.chance[period], presence)
        added = usual * (np.maximum(lift - 1, 0) * presence)
        by_rivals = np.maximum(added.sum(axis=1, keepdims=True) - added, 0)
        rivals = max(live - 1, 1.0)
        lifted = weight * lift
        plain = weight / (weight + (rest + min(slots / rivals, 1.0) * by_rivals))
        promoted = lifted / (lifted + (rest + min((slots - 1) / rivals, 1.0) * by_rivals))
        return plain, promoted

    def _herded(self, herding: FeatureArray, shares: FeatureArray, bonus: FeatureArray) -> FeatureArray:
        """The factor that the money raised puts on a campaign's odds."""
        utility = herding * np.minimum(shares, self.cap)
        utility += bonus
        np.minimum(utility, _MOST_UTILITY, out=utility)
        return np.exp(utility, out=utility)

    def _period_bounds(self, t: int) -> tuple[Floats, Floats]:
        left = self.model.horizon - t
        edges = t + min(left, self._longest) * _PERIOD_EDGES
        if left > self._longest:
            edges = np.append(edges, self.model.horizon)
        return np.append(t, edges[:-1]), np.append(t + 1, edges[1:])

    def _total_at(self, times: Floats) -> Floats:
        cells = np.minimum(self._edges.searchsorted(times, "right"), len(self._edges) - 1)
        before = self._edges[cells - 1]
        part = ((times - before) / (self._edges[cells] - before))[:, None, None, None]
        return self._totals[cells - 1] + part * (self._totals[cells] - self._totals[cells - 1])


def _column(values: Floats) -> FeatureArray:
    return values.astype(np.float32)[..., None]


def _other_weight(weight: FeatureArray, chance: FeatureArray, presence: FeatureArray) -> FeatureArray:
    """The weight of all a backer's other choices, on the scale where every weight sums to 1 without herding."""
    grown = (weight - chance) * presence
    return np.maximum((grown.sum(axis=1, keepdims=True) - grown) + (1 - chance), _LEAST_REST)


def _overlap(wait: Ints, window: Ints) -> Floats:
    """The share of the coming time that each window covers. An epoch counts once for each present campaign in it."""
    first = wait.min()
    ends = np.sort(window[wait == first])
    below = np.append(0, ends.cumsum())

    def weight_until(times: Ints) -> Ints:
        ended = ends.searchsorted(times)
        return below[ended] + times * (len(ends) - ended)

    return (weight_until(wait - first + window) - weight_until(wait - first)) / below[-1]


def _cell_edges(model: Model) -> Ints:
    """Epochs between which little changes: every start and deadline where there is room, and even steps."""
    terms = model.terms[0]
    even = np.linspace(0, model.horizon, _EVEN_CELLS + 1).astype(np.int64)
    edges = np.unique(np.concatenate([even, terms["start"], terms["end"]]))
    most = max(_MOST_NUMBERS // model.terms.size, _FEWEST_CELLS)
    if len(edges) > most:
        return edges[np.linspace(0, len(edges) - 1, most).astype(np.int64)]
    return edges


def _running_chances(model: Model, edges: Ints) -> Floats:
    """Chances with nothing raised, summed over the epochs up to each edge: (edges, plain or promoted, K, J)."""
    count = model.terms.shape[1]
    middles = (edges[:-1] + edges[1:]) // 2
    nothing = np.zeros((len(middles), count), np.int64)
    weights = choice_weights(model, nothing, middles, np.full((len(middles), 1), count))
    plain = weights[..., :-1] / weights.sum(axis=2, keepdims=True)
    lifted = plain * np.exp(np.clip(model.terms["promotion"], -_MOST_UTILITY, _MOST_UTILITY))
    chances = np.stack([plain, lifted / (1 - plain + lifted)], axis=1)
    totals = np.zeros((len(edges), *chances.shape[1:]))
    np.cumsum(chances * np.diff(edges)[:, None, None, None], axis=0, out=totals[1:])
    return totals
