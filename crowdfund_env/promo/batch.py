"""The arrays of a batch of episodes, as the kernels of ``dynamics`` and ``observation`` take them."""

from typing import NamedTuple

import numpy as np

from ..core.types import Flags, Floats, Ints, Keys, Records
from .model import Model

REWARDS = ("terminal", "dense", "refund")

# Any action backs some campaign with a chance of at most arrival * logistic(pull + herding * share),
# where share is the largest funded share. Most epochs' draws lie above that ceiling, and need no choice model.
SUMMARY = np.dtype(
    [
        ("last", "i8"),  # the last deadline
        ("arrival", "f8"),
        ("pull", "f8"),
        ("herding", "f8"),
        ("opening_share", "f8"),  # the largest funded share at t = 0
    ]
)

# The rows of ``PromoEpisodes.state``.
CLOCK = 0  # the epoch
PAID = 1  # the reward so far
DUE = 2  # the next epoch at which a reward may fall due

# The rows of ``PromoEpisodes.bounds``.
SHARE = 0  # the funded share up to which the ceiling holds
CEILING = 1


class PromoMarkets(NamedTuple):
    """A ``Model``'s arrays with one more leading axis: one market for all episodes, or one for each."""

    summaries: Records  # SUMMARY records
    terms: Records
    pledges: Records
    competition: Floats
    surge: Floats


class PromoEpisodes(NamedTuple):
    """All that changes. ``state`` and ``bounds`` have a column an episode, so that several clocks tick at once."""

    keys: Keys
    state: Ints
    bounds: Floats
    raised: Ints  # (episodes, J)
    holders: Ints  # (episodes, slots): the slate being played


class PromoOutcomes(NamedTuple):
    """What a step gives each episode. Both come zeroed."""

    rewards: Floats
    terminated: Flags


class PromoScratch(NamedTuple):
    """Room for ``advance`` to work in."""

    busy: Ints  # (episodes)
    table: Floats  # some rows of J + 1 choices


def summarise(model: Model) -> tuple[int, float, float, float, float]:
    """The fields of ``SUMMARY``, in order."""
    terms = model.terms
    surges = model.surge.max(axis=1, initial=0).sum()
    best = terms["attraction"] + np.maximum(terms["funded"], 0) + surges
    best = np.sort(best, axis=1) - model.competition[:, 1:].min(axis=1, keepdims=True)
    best[:, -model.slots :] += np.maximum(terms["promotion"][:, :1], 0)
    pull = np.logaddexp.reduce(best, axis=1).max()
    herding = terms["herding"] + terms["herding_slope"] * np.stack([terms["start"], terms["end"]])
    opening_share = (terms["raised"] * terms["per_goal"]).max()
    return model.horizon, model.arrival, pull, herding.max(initial=0), opening_share
