"""Policies that follow the linear program: Golrezaei (2017), sections 1.5.2 and 1.6.2."""

import math

import numpy as np

from crowdfund_env import InputError, Policy
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.dynamics import customers_expected
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.assortment.scenario import MAX_HORIZON
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.errors import unknown, whole_number
from crowdfund_env.core.rng import uniforms
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Keys, Observations

from ..linear_program import MAX_RESOLVED, check_size, solve_program
from ..logit import best_assortments, purchase_chances
from .balancing import ExponentialBalancing

READINGS = ("literal", "inferred")

_TIE_BREAK = 1e-4  # the most that it adds to a sale's value, as a share
# A type that no one expects still needs a sensible assortment, should it come.
_FEWEST_CUSTOMERS = 1e-3


@kernel()
def draw_assortments(ratios: Floats, weights: Floats, limit: int, draws: Floats, never_empty: bool = False) -> Flags:
    """One random assortment a row, from a mix that sells each product with the plan's chance.

    Each product owns an arc of length rho on the unit circle, and a point picks the arcs that hold it. Arcs
    share their start, which gives nested sets, or lie end to end, which keeps to a size limit. A set must be
    shown in proportion to its total weight, so the point is drawn from the arc of a planned purchase.
    ``never_empty`` leaves out the part of the circle that no arc covers.
    """
    count = ratios.shape[1]
    offers = np.zeros(ratios.shape, np.bool_)
    stride = limit < count
    for row in range(len(ratios)):
        ratio = ratios[row]
        covered = 1.0
        if never_empty:
            covered = min(ratio.sum(), 1.0) if stride else ratio.max()
        total = covered
        for i in range(count):
            total += ratio[i] * weights[row, i]
        spot = draws[row, 0] * total
        start = 0.0
        point = draws[row, 1] * covered
        for i in range(count):
            spot -= ratio[i] * weights[row, i]
            if spot < 0:
                point = start + draws[row, 1] * ratio[i]
                break
            start += stride * ratio[i]
        for i in range(count):
            offers[row, i] = point - math.floor(point) < ratio[i]
            point -= stride * ratio[i]
    return offers


class OneShot(Policy):
    """LPO: plans once, for the expected customers, and goes on showing products that have sold out.

    The ``reading`` "inferred" is our inference from Table 1.5, not something that the thesis states. It never
    draws the empty set, and of equal plans takes one that sells each product to the types keenest on it.
    """

    def __init__(self, scenario: AssortmentScenario, reading: str = "literal") -> None:
        if reading not in READINGS:
            raise InputError(unknown("reading", reading, READINGS))
        super().__init__(scenario)
        self._shop = compile_model(scenario)
        self._inferred = reading == "inferred"
        weights = self._shop.weights
        self._bonus = _TIE_BREAK * purchase_chances(np.ones_like(weights), weights) if self._inferred else None
        self._first_plan = self._plan(self._shop.shares, 0, self._shop.stock)

    def reset(self, keys: Keys) -> None:
        self._keys = keys

    def act(self, observation: Observations, info: Info) -> Flags:
        draws = uniforms(self._keys, 2 * info["t"], 2)
        weights = self._shop.weights[info["type"]]
        return draw_assortments(self._ratios(info), weights, self._shop.limit, draws, self._inferred)

    def _plan(self, shares: Floats, t: int, stock: Ints) -> Floats:
        customers = shares * customers_expected(self._shop.record, t)
        return solve_program(self._shop, np.maximum(customers, _FEWEST_CUSTOMERS), stock, self._bonus).ratios

    def _ratios(self, info: Info) -> Floats:
        return self._first_plan[info["type"]]


class AdaptiveOneShot(OneShot):
    """ALPO: LPO, less what has sold out."""

    def act(self, observation: Observations, info: Info) -> Flags:
        return super().act(observation, info) & (info["stock"] > 0)


class Resolving(AdaptiveOneShot):
    """LPR: plans again every ``interval`` (h) customers, for the stock left and the mix of types so far.

    The default is the paper's 500, moved if need be to give the mean horizon from 3 to 30 plans.
    """

    def __init__(self, scenario: AssortmentScenario, interval: int | None = None, reading: str = "literal") -> None:
        check_size(compile_model(scenario), MAX_RESOLVED, "re-solving")
        mean = scenario.horizon.mean
        usual = math.ceil(np.clip(500, mean / 30, mean / 3))
        self._interval = usual if interval is None else whole_number("interval", interval, 1, MAX_HORIZON)
        super().__init__(scenario, reading)

    def reset(self, keys: Keys) -> None:
        super().reset(keys)
        self._plans = np.repeat(self._first_plan[None], len(keys), axis=0)

    def _ratios(self, info: Info) -> Floats:
        t = info["t"]
        kinds = info["type"]
        for row in np.flatnonzero((t % self._interval == 0) & info.get("running", True)):
            if t[row] == 0:
                self._plans[row] = self._first_plan
            else:
                served = info["arrived"][row] - (np.arange(len(self._first_plan)) == kinds[row])
                self._plans[row] = self._plan(served / t[row], t[row], info["stock"][row])
        return self._plans[np.arange(len(t)), kinds]


class Hybrid(ExponentialBalancing):
    """Takes LPR's assortment unless, at EIB's prices, EIB's own is over ``gamma`` times as good."""

    def __init__(self, scenario: AssortmentScenario, gamma: float = 1.5, interval: int | None = None) -> None:
        if not (isinstance(gamma, int | float) and 1 <= gamma < math.inf):
            raise InputError(f"gamma must be a number from 1 up, not {gamma!r}")
        super().__init__(scenario)
        self._gamma = gamma
        self._adviser = Resolving(scenario, interval)

    def reset(self, keys: Keys) -> None:
        self._adviser.reset(keys)

    def act(self, observation: Observations, info: Info) -> Flags:
        values = self._values(info["stock"])
        weights = self._weights(info)
        own, best = best_assortments(values, weights, self._shop.limit)
        advised = self._adviser.act(observation, info)
        revenue = (purchase_chances(advised, weights) * values).sum(axis=1)
        return np.where((self._gamma * revenue >= best)[:, None], advised, own)
