"""Everything that a shop can come to know of its customers, as a graph with one layer for each customer.

A node holds what the customers so far say of those to come. With fixed shares that is only their number.
Otherwise it is their count by type, which tells of the hidden shares or, in order, of the hidden horizon.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crowdfund_env.assortment.model import Shop
from crowdfund_env.core.types import Floats, Ints


class ArrivalLayer(NamedTuple):
    """The nodes after some number of customers. Each array is by node, then by type."""

    arrived: Ints  # the customers so far; all 0 where they say nothing
    chances: Floats  # that one more comes, and is of this type
    following: Ints  # the node of the next layer that it leads to


def count_nodes(shop: Shop) -> int:
    """No fewer than the nodes of all layers, found without building them."""
    rules = shop.rules[()]
    most = int(rules["most"])
    types = len(shop.shares)
    if rules["in_order"]:
        return (most + 1) * (most - int(rules["fewest"]) + 1)
    return math.comb(most + types, types) if rules["pull"] else most + 1


def arrivals_inform(shop: Shop) -> bool:
    """Whether the types of past customers say anything of those to come."""
    return bool(shop.rules["in_order"] or shop.rules["pull"])


def arrival_layers(shop: Shop) -> Iterator[ArrivalLayer]:
    """The layers after 0 customers, after 1, and so on to the most that can come."""
    types = len(shop.shares)
    steps = np.eye(types, dtype=np.int64) * arrivals_inform(shop)
    arrived = np.zeros((1, types), np.int64)
    for t in range(int(shop.rules["most"])):
        chances = _in_order(shop, t, arrived) if shop.rules["in_order"] else _from_the_urn(shop, t, arrived)
        nodes, kinds = np.nonzero(chances)
        reached, places = np.unique(arrived[nodes] + steps[kinds], axis=0, return_inverse=True)
        following = np.zeros(chances.shape, np.int64)
        following[nodes, kinds] = places.ravel()
        yield ArrivalLayer(arrived, chances, following)
        arrived = reached
    yield ArrivalLayer(arrived, np.zeros(arrived.shape), np.zeros_like(arrived))


def _from_the_urn(shop: Shop, t: int, arrived: Ints) -> Floats:
    rules = shop.rules[()]
    horizons_left = rules["most"] - t + 1
    goes_on = 1.0 if t < rules["fewest"] else 1 - 1 / horizons_left
    return goes_on * (shop.shares + rules["pull"] * arrived) / (1 + rules["pull"] * t)


def _in_order(shop: Shop, t: int, arrived: Ints) -> Floats:
    """Each horizon brings one sequence, so a node's chances are shares of the horizons that pass through it."""
    horizons = np.arange(max(int(shop.rules["fewest"]), t), shop.rules["most"] + 1)
    before = counts_in_order(shop.shares, horizons, t)
    comes = counts_in_order(shop.shares, horizons, t + 1) - before
    passes = (before == arrived[:, None]).all(axis=2)
    return passes @ comes / passes.sum(axis=1, keepdims=True)


def counts_in_order(shares: Floats, horizons: Ints, served: int) -> Ints:
    """By horizon and type: the first ``served`` customers, when the types come one after another."""
    spots = (np.arange(served) + 0.5) / horizons[:, None]
    came = spots < 1
    kinds = np.zeros(spots.shape, np.int64)
    for z, share in enumerate(shares):  # as the env does it, so that rounding falls alike
        kinds[(spots >= 0) & (share > 0)] = z
        spots = spots - share
    return np.stack([(came & (kinds == z)).sum(axis=1) for z in range(len(shares))], axis=1)
