"""``mp``, and the one-step lookahead that it shares with ``lr`` and ``planner``, under the true choice model."""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, inner
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Flags, Floats, Ints, Records
from crowdfund_env.promo.choices import choice_weights
from crowdfund_env.promo.model import Model
from crowdfund_env.promo.utility import is_live

from ..base import StatePolicy

_MAX_PROMOTION = 150.0  # keeps products of weights finite; a lift of e^150 already decides any choice
_MARGIN = 1e-12  # what a swap must gain, so that rounding cannot swap for ever
_TINY = 1e-300

# The columns of ``_Workspace.sums``, by segment: all choices' weight, and that weight times their value.
_PLAIN_WEIGHT = 0
_PLAIN_VALUE = 1
_WEIGHT = 2  # with the other slots' holders promoted
_VALUE = 3


class _Workspace(NamedTuple):
    """The workspace of one state. Place J stands for the empty slot, which adds nothing."""

    added: Floats  # (K, J + 1): the weight that promotion adds to each campaign
    added_value: Floats  # (K, J + 1): that, times a pledge's value
    sums: Floats  # (K, 4)
    free: Flags  # (J + 1): whether it may take a slot


class Myopic(StatePolicy):
    """MP of section 5.1.3: promote whatever brings in the most this epoch."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        pledge_value = np.repeat(self._model.terms["mean_pledge"][None], len(raised), axis=0)
        return best_slates(self._model, raised, t, pledge_value, fill=True)


def best_slates(model: Model, raised: Ints, t: Ints, pledge_value: Floats, *, fill: bool) -> Ints:
    """Choose slates, given ``pledge_value[state, k, j]``, the value of a pledge to campaign j from segment k.

    With ``fill`` no slot stays empty that could be used. Slots are filled greedily and then swapped until no swap
    gains, which is exact for one slot or one segment, and a local optimum otherwise.
    """
    segments, count = model.terms.shape
    weights = choice_weights(model, raised, t, np.empty((len(raised), 0), np.int64))
    lifts = np.expm1(np.minimum(model.terms["promotion"][:, 0], _MAX_PROMOTION))
    added, added_value = np.zeros((2, segments, count + 1))
    workspace = _Workspace(added, added_value, np.zeros((segments, 4)), np.zeros(count + 1, np.bool_))
    slates = np.full((len(raised), model.slots), count, np.int64)
    _choose_all(model.terms, lifts, t, weights, pledge_value, fill, workspace, slates)
    return slates


@kernel(allocates=False)
def _choose_all(
    terms: Records,
    lifts: Floats,
    t: Ints,
    weights: Floats,
    pledge_value: Floats,
    fill: bool,
    workspace: _Workspace,
    slates: Ints,
) -> None:
    expect_short_loops()
    added, added_value, sums, free = workspace
    segments, count = terms.shape
    for state in range(len(slates)):
        for k in range(segments):
            weight = weights[state, k, count]
            weighted_value = 0.0
            for j in range(count):
                weight += weights[state, k, j]
                weighted_value += weights[state, k, j] * pledge_value[state, k, j]
                added[k, j] = lifts[k] * weights[state, k, j]
                added_value[k, j] = added[k, j] * pledge_value[state, k, j]
            sums[k, _PLAIN_WEIGHT] = weight
            sums[k, _PLAIN_VALUE] = weighted_value
        for j in range(count):
            free[j] = is_live(terms[0, j], t[state])
        slate = slates[state]
        slot = -1
        settled = 0  # slots in a row that need no change
        while settled < len(slate):
            slot = (slot + 1) % len(slate)
            held = slate[slot]
            free[held] = True
            free[count] = not fill
            slate[slot] = _best_holder(terms, workspace, slate, slot)
            free[slate[slot]] = False
            settled = settled + 1 if slate[slot] == held else 1


@inner
def _best_holder(terms: Records, workspace: _Workspace, slate: Ints, slot: int) -> int:
    """Who should hold one slot, while the others stay as they are."""
    expect_short_loops()
    added, added_value, sums, free = workspace
    segments, count = terms.shape
    for k in range(segments):
        sums[k, _WEIGHT] = sums[k, _PLAIN_WEIGHT]
        sums[k, _VALUE] = sums[k, _PLAIN_VALUE]
        for other in range(len(slate)):
            if other != slot:
                sums[k, _WEIGHT] += added[k, slate[other]]
                sums[k, _VALUE] += added_value[k, slate[other]]
    held = slate[slot]
    best = count
    top = -math.inf
    present = -math.inf
    for j in range(count + 1):
        if free[j]:
            value = 0.0
            for k in range(segments):
                weight = greater(sums[k, _WEIGHT] + added[k, j], _TINY)
                value += terms[k, 0].share * (sums[k, _VALUE] + added_value[k, j]) / weight
            best = j if value > top else best
            top = greater(value, top)
            present = value if j == held else present
    return best if held == count or top > present + _MARGIN * abs(present) else held
