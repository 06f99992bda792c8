"""The best assortment for one multinomial logit customer, with or without a limit on its size."""

import numpy as np

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Flags, Floats, Ints


@kernel()
def best_assortments(values: Floats, weights: Floats, limit: int) -> tuple[Flags, Floats]:
    """Each row's assortment of the highest expected value, and that value.

    A set is worth more than ``v`` exactly if its weights x (values - v) sum to more than ``v``. So the
    products with the largest such terms are worth more than ``v`` if any set is, and repeating this from
    their own revenue soon ends at the best (Dinkelbach's method). Products that add nothing are left out.
    """
    offers = np.zeros(values.shape, np.bool_)
    revenues = np.zeros(len(values))
    kept = np.empty(limit + 1, np.int64)
    terms = np.empty(limit + 1)
    for row in range(len(values)):
        value = values[row]
        weight = weights[row]
        offer = offers[row]
        revenue = 0.0
        while True:
            bar = revenue * (1 + 1e-12)
            size = 0
            for i in range(len(offer)):
                offer[i] = (value[i] > bar) & (weight[i] > 0)
                size += offer[i]
            if size > limit:
                _keep_largest(value, weight, revenue, offer, kept, terms)
            income = 0.0
            total = 1.0
            for i in range(len(offer)):
                income += offer[i] * weight[i] * value[i]
                total += offer[i] * weight[i]
            revenue = income / total
            if revenue <= bar:
                break
        revenues[row] = revenue
    return offers, revenues


@kernel(inline="always")
def _keep_largest(value: Floats, weight: Floats, revenue: float, offer: Flags, kept: Ints, terms: Floats) -> None:
    """Cut ``offer`` to one product fewer than the scratch arrays hold. Ties go to the lowest number."""
    size = 0
    for i in range(len(offer)):
        if offer[i]:
            offer[i] = False
            term = weight[i] * (value[i] - revenue)
            place = size
            while place > 0 and terms[place - 1] < term:
                kept[place] = kept[place - 1]
                terms[place] = terms[place - 1]
                place -= 1
            kept[place] = i
            terms[place] = term
            size = min(size + 1, len(kept) - 1)
    for place in range(size):
        offer[kept[place]] = True


def purchase_chances(offers: Flags | Floats, weights: Floats) -> Floats:
    """phi_i(S), one row a customer. ``offers`` may also be a plan's ratios."""
    shown = offers * weights
    return shown / (1 + shown.sum(axis=1, keepdims=True))
