"""The transition function and the observation, for a batch of auctions.

A signal is drawn only when it shows, from the episode's key and the bidder's number. So the state hides nothing,
and every policy meets the same signals, in whatever order it asks for them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.compilation.numerics import squash
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Observations

NOBODY = -1
FEATURES = 5  # for each bidder

_RAISED = 0.5  # a flag of 1, squashed


class AuctionRules(NamedTuple):
    """Scenarios as arrays: one row in all when every episode plays the same, and otherwise one an episode."""

    costs: Floats
    spreads: Floats
    adaptive: Flags
    entry: Flags
    normal: Flags


class AuctionState(NamedTuple):
    """One row an episode. ``bids`` and ``worths`` include the signals that have shown, and no others."""

    bids: Floats
    worths: Floats
    granted: Flags
    called: Flags
    winner: Ints


def sell_action(bidders: int, bidder: Ints) -> Ints:
    """The action that sells to ``bidder``. A bidder's own number grants her access."""
    return bidders + bidder


def call_action(bidders: int) -> int:
    """The action that calls for final bids."""
    return 2 * bidders


def keep_action(bidders: int) -> int:
    """The action that keeps the item."""
    return 2 * bidders + 1


@inlined
def _show_signal(rules: AuctionRules, state: AuctionState, key: np.uint64, row: int, bidder: int) -> None:
    rule = row if len(rules.costs) > 1 else 0
    counter = state.bids.shape[1] + 2 * bidder  # the first values come before
    first = uniform(key, counter)
    if rules.normal[rule]:  # Box and Muller's transform
        standard = math.sqrt(-2 * math.log(1 - first)) * math.cos(2 * math.pi * uniform(key, counter + 1))
    else:
        standard = 2 * first - 1
    signal = standard * rules.spreads[rule, bidder]
    state.bids[row, bidder] += signal
    state.worths[row, bidder] += signal


@kernel(allocates=False)
def advance(
    rules: AuctionRules, state: AuctionState, keys: Keys, actions: Ints, resting: Flags, rewards: Floats, ended: Flags
) -> None:
    """Take one action in each row. ``rewards`` and ``ended`` come in zeroed."""
    bidders = state.bids.shape[1]
    for row in range(len(actions)):
        if resting[row]:
            continue
        rule = row if len(rules.costs) > 1 else 0
        action = actions[row]
        is_open = not state.called[row]
        withheld = is_open and not rules.adaptive[rule]
        if action < bidders and is_open and not state.granted[row, action]:
            state.granted[row, action] = True
            rewards[row] -= rules.costs[rule, action]
            if not withheld:
                _show_signal(rules, state, keys[row], row, action)
        elif action == 2 * bidders and is_open:
            state.called[row] = True
            for bidder in range(bidders):
                if withheld and state.granted[row, bidder]:
                    _show_signal(rules, state, keys[row], row, bidder)
        else:
            ended[row] = True
            bidder = action - bidders
            if 0 <= bidder < bidders and (state.granted[row, bidder] or not rules.entry[rule]):
                if withheld and state.granted[row, bidder]:
                    _show_signal(rules, state, keys[row], row, bidder)
                state.winner[row] = bidder
                rewards[row] = state.worths[row, bidder]


@kernel(allocates=False)
def observe(rules: AuctionRules, state: AuctionState, out: Observations) -> None:
    """Write each row's bids, worths, costs, spreads and granted flags, a block each, and then its called flag."""
    bidders = state.bids.shape[1]
    for row in range(len(out)):
        rule = row if len(rules.costs) > 1 else 0
        for bidder in range(bidders):
            out[row, bidder] = squash(state.bids[row, bidder])
            out[row, bidders + bidder] = squash(state.worths[row, bidder])
            out[row, 2 * bidders + bidder] = squash(rules.costs[rule, bidder])
            out[row, 3 * bidders + bidder] = squash(rules.spreads[rule, bidder])
            out[row, 4 * bidders + bidder] = _RAISED * state.granted[row, bidder]
        out[row, FEATURES * bidders] = _RAISED * state.called[row]
