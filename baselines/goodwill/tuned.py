"""``tuned-rule``: serve pairs in turn, by price and by the goodwill bought, which is cheapest from a small budget."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats

from ..tuned import TINY, Columns, TunedRule


class Constants(NamedTuple):
    price: float
    future: float
    taste: float
    reach: float
    poverty: float
    neglect: float
    plenty: float
    memory: float


class GoodwillRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "goodwill"

    def choose(self, seen: Columns, c: Constants) -> Floats:
        shape = len(seen.present), -1, int(seen["product"].max()) + 1  # episodes, customers, products
        cost = seen.amount("cost").reshape(shape)
        budget, surplus, memory = (seen[name].reshape(shape) for name in ("budget", "surplus", "memory"))
        later = np.rint(seen.amount("periods_left", 10))[..., None] - 1

        price = cost / (cost.max(axis=1, keepdims=True) + TINY)
        utility = (cost * surplus).sum(axis=2, keepdims=True) + TINY
        goodwill = surplus**c.taste / (np.minimum(budget, c.reach * utility) + TINY) ** c.poverty
        neglect = (later > 1) * c.neglect * budget / utility**c.plenty * (1 - memory) ** c.memory
        index = price**c.price * (1 + (later > 0) * c.future * goodwill * (1 - neglect))
        return _serve_in_turn(index * (cost > 0), cost, budget[..., 0]).reshape(len(cost), -1)


def _serve_in_turn(index: Floats, cost: Floats, budget: Floats) -> Floats:
    """From the highest index down to 0, each pair takes all that the budget and the supply still allow."""
    size, _, products = cost.shape
    episodes = np.arange(size)
    budget = budget.astype(float)
    supply = np.ones((size, products))
    offers = np.zeros(cost.shape)
    for pairs in np.argsort(-index.reshape(size, -1), axis=1, kind="stable").T:
        j, i = np.divmod(pairs, products)
        whole = cost[episodes, j, i]
        wanted = index[episodes, j, i] > 0
        afforded = np.divide(budget[episodes, j], whole, out=np.zeros(size), where=wanted)
        offers[episodes, j, i] = taken = afforded.clip(0, supply[episodes, i])
        supply[episodes, i] -= taken
        budget[episodes, j] -= taken * whole
    return offers
