"""Which of a campaign's amounts its group follows. Amounts count from what it had raised at the start.

A campaign outside its window is released: it goes on at its single value. That is a bound wherever it is done, so
these choices decide only cost and tightness.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats, Ints

from ...relaxation import Chain, follow_chain, solve_chain
from ..single_campaigns import PROMOTED, SingleCampaigns

_RARE = 3e-4  # the chance of being past the top of a window, for a campaign that is always promoted
_HOPELESS = 2e-4  # a single value that is not worth following, as a share of the bound
_PLAIN_LOSS = 0.01  # what release costs without herding, as herding would by raising a weight by this share
_MAX_WEIGHT = 1e18  # for single precision


class Window(NamedTuple):
    """By epoch, to the horizon itself: a group has the cells from ``first`` up to ``stop`` for this campaign.

    Cell ``low - 1`` stands for every amount under ``low``, and cell ``cap`` for every amount from there up.
    """

    campaign: int
    cap: int
    low: Ints
    first: Ints
    stop: Ints

    @property
    def widths(self) -> Ints:
        return self.stop - self.first


class SlotContender:
    """What a campaign would do alone with a cheap slot, which shows the amounts that matter.

    ``stake`` is its value then, and ``losses[cap]`` a rough measure of the slack from releasing it at ``cap``.
    """

    def __init__(self, campaigns: SingleCampaigns, j: int, cheap_prices: Floats, bound: float) -> None:
        chain = campaigns.chains[j]
        actions = campaigns.actions(j, cheap_prices)
        solved = solve_chain(chain, actions)
        self.campaign = j
        self.stake = solved.value
        self.life = campaigns.life(j)
        self._horizon = campaigns.model.horizon

        always = np.full_like(solved.options, PROMOTED.argmax())
        fastest = by_epoch(chain, follow_chain(chain, actions, always, with_visits=True).visits)
        tails = fastest[:, ::-1].cumsum(axis=1)
        self._high = np.maximum.accumulate(np.maximum((tails > _RARE).sum(axis=1), 1))

        amounts = np.arange(fastest.shape[1])
        promising = chain.raised + amounts + by_epoch(chain, solved.values, np.inf) > _HOPELESS * bound
        low = np.minimum(np.where(promising.any(axis=1), promising.argmax(axis=1), len(amounts)), self._high)
        self._low = np.minimum.accumulate(low[::-1])[::-1]

        inverse_weights = by_epoch(chain, chain.inverse_weights.min(axis=0), 1.0)
        is_light = inverse_weights[amounts < self._high[:, None]].min() > 1 / _MAX_WEIGHT
        self.can_join = bool(is_light and self.stake > _HOPELESS * bound)
        visits = by_epoch(chain, follow_chain(chain, actions, solved.options, with_visits=True).visits)
        self.losses = _release_losses(visits, 1 / np.maximum(inverse_weights, 1 / _MAX_WEIGHT)) / self._horizon
        shortfall = campaigns.model.terms["goal"][0, j] - chain.raised
        self.caps = np.arange(np.clip(shortfall, 1, self._high[-1]), self._high[-1] + 1)

    def window(self, cap: int) -> Window:
        """Its window, if it is released at ``cap``. It has one cell before its start, and one after its deadline."""
        low = np.zeros(self._horizon + 1, np.int64)
        low[self.life] = np.minimum(self._low, cap)
        first = np.maximum(low - 1, 0)
        first[self.life.stop :] = cap
        stop = first + 1
        stop[self.life] = np.minimum(self._high, cap + 1)
        return Window(self.campaign, cap, low, first, stop)


def by_epoch(chain: Chain, cells: Floats, padding: float = 0.0) -> Floats:
    """A chain's cells as a table of epochs and amounts, without the deadline's row."""
    widths = np.diff(chain.rows)[:-1]
    table = np.full((len(widths), widths[-1]), padding)
    table[np.arange(widths[-1]) < widths[:, None]] = cells[: chain.rows[-2]]
    return table


def _release_losses(visits: Floats, weights: Floats) -> Floats:
    """For each cap, the weight that its rivals would no longer see, summed over the epochs spent past it."""
    past = visits[:, ::-1].cumsum(axis=1)[:, ::-1]
    weight_past = (visits * weights)[:, ::-1].cumsum(axis=1)[:, ::-1]
    losses = (np.abs(weight_past - past * weights) + _PLAIN_LOSS * weight_past).sum(axis=0)
    return np.append(losses, 0.0)
