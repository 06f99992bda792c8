"""One-step lookahead under the true choice model: the slate that makes this epoch's pledge worth most."""

import math

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model, choice_weights, is_live

# Keeps products of weights finite. A lift of e^150 already decides any choice.
_MAX_PROMOTION = 150.0


@kernel()
def best_slates(model: Model, raised: Ints, t: Ints, worth: Floats, allowed: NDArray[np.bool_], fill: bool) -> Ints:
    """Choose slates, given ``worth[episode, k, j]``, the value of a pledge to project j from segment k.

    Only live projects that are ``allowed[episode, j]`` are promoted. With ``fill`` no slot stays empty
    that could be used. Slots are filled greedily and then swapped until no swap gains, which is exact
    for one slot or one segment, and a local optimum otherwise.
    """
    terms, competition, surge = model.terms, model.competition, model.surge
    segments, count = terms.shape
    slates = np.full((len(raised), model.slots), count, np.int64)
    lift = np.array([math.expm1(min(terms[k, 0].promotion, _MAX_PROMOTION)) for k in range(segments)])
    # Column J stands for the empty slot, which adds nothing.
    added, added_worth = np.zeros((segments, count + 1)), np.zeros((segments, count + 1))
    base, base_worth = np.empty(segments), np.empty(segments)
    total, total_worth = np.empty(segments), np.empty(segments)
    weights, nobody, free = np.empty(count), np.zeros(count, np.bool_), np.empty(count + 1, np.bool_)
    for row in range(len(raised)):
        for k in range(segments):
            base[k] = choice_weights(terms, competition, surge, k, t[row], raised[row], nobody, weights)
            base_worth[k] = 0.0
            for j in range(count):
                base[k] += weights[j]
                base_worth[k] += weights[j] * worth[row, k, j]
                added[k, j] = lift[k] * weights[j]
                added_worth[k, j] = added[k, j] * worth[row, k, j]
        for j in range(count):
            free[j] = allowed[row, j] & is_live(terms[0, j], t[row])
        slot = settled = 0
        while settled < model.slots:
            held = slates[row, slot]
            for k in range(segments):
                total[k], total_worth[k] = base[k], base_worth[k]
                for other in range(model.slots):
                    if other != slot:
                        total[k] += added[k, slates[row, other]]
                        total_worth[k] += added_worth[k, slates[row, other]]
            free[held] = True
            free[count] = not fill
            best, top, current = count, -math.inf, -math.inf
            for j in range(count + 1):
                if free[j]:
                    value = 0.0
                    for k in range(segments):
                        weight = max(total[k] + added[k, j], 1e-300)
                        value += terms[k, 0].share * (total_worth[k] + added_worth[k, j]) / weight
                    if value > top:
                        best, top = j, value
                    if j == held:
                        current = value
            # The margin keeps rounding from swapping for ever.
            if best != held and (held == count or top > current + 1e-12 * abs(current)):
                slates[row, slot], settled = best, 0
            free[slates[row, slot]] = False
            slot, settled = (slot + 1) % model.slots, settled + 1
    return slates
