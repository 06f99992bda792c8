"""Policies that follow the linear program: Golrezaei (2017), sections 1.5.2 and 1.6.2."""

import math

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import InputError, Policy, Unsupported
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.dynamics import customers_expected
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.assortment.scenario import MAX_HORIZON
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.rng import uniforms
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Keys

from ..logit import best_assortments, purchase_chances
from ..program import solve_program
from .balancing import ExponentialBalancing

MAX_RESOLVED = 5_000

# A type that no one expects still needs a sensible assortment, should it come.
_FEWEST_CUSTOMERS = 1e-3


@kernel()
def draw_assortments(ratios: Floats, weights: Floats, limit: int, draws: Floats) -> Flags:
    """One random assortment a row, from a mix that sells each product with the plan's chance.

    Each product owns an arc of length rho on the unit circle, and a point picks the arcs that hold it. Arcs
    share their start, which gives nested sets, or lie end to end, which keeps to a size limit. A set must be
    shown in proportion to its total weight, so the point is drawn from the arc of a planned purchase.
    """
    count = ratios.shape[1]
    offers, stride = np.zeros(ratios.shape, np.bool_), limit < count
    for row in range(len(ratios)):
        ratio, total = ratios[row], 1.0
        for i in range(count):
            total += ratio[i] * weights[row, i]
        spot, start, point = draws[row, 0] * total, 0.0, draws[row, 1]
        for i in range(count):
            spot -= ratio[i] * weights[row, i]
            if spot < 0:
                point = start + point * ratio[i]
                break
            start += stride * ratio[i]
        for i in range(count):
            offers[row, i] = point - math.floor(point) < ratio[i]
            point -= stride * ratio[i]
    return offers


class OneShot(Policy):
    """LPO: plans once, for the expected customers, and goes on showing products that have sold out."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario)
        self._model = compile_model(scenario)
        self._first_plan = self._plan(self._model.shares, 0, self._model.stock)

    def reset(self, keys: Keys) -> None:
        self._keys = keys

    def act(self, observation: NDArray[np.float32], info: Info) -> Flags:
        draws = uniforms(self._keys, 2 * info["t"], 2)
        return draw_assortments(self._ratios(info), self._model.weights[info["type"]], self._model.limit, draws)

    def _plan(self, shares: Floats, t: int, stock: Ints) -> Floats:
        customers = shares * customers_expected(self._model.rules[()], t)
        return solve_program(self._model, np.maximum(customers, _FEWEST_CUSTOMERS), stock).ratios

    def _ratios(self, info: Info) -> Floats:
        return self._first_plan[info["type"]]


class AdaptiveOneShot(OneShot):
    """ALPO: LPO, less what has sold out."""

    def act(self, observation: NDArray[np.float32], info: Info) -> Flags:
        return super().act(observation, info) & (info["stock"] > 0)


class Resolving(AdaptiveOneShot):
    """LPR: plans again every ``interval`` (h) customers, for the stock left and the mix of types so far.

    The default is the paper's 500, moved if need be to give the mean horizon from 3 to 30 plans.
    """

    def __init__(self, scenario: AssortmentScenario, interval: int | None = None) -> None:
        if (count := len(scenario.products) * len(scenario.types)) > MAX_RESOLVED:
            raise Unsupported(
                f"products x types is {count:,}, past the limit of {MAX_RESOLVED:,} for re-solving; use eib or lib"
            )
        mean = (scenario.horizon.min + scenario.horizon.max) / 2
        usual = math.ceil(np.clip(500, mean / 30, mean / 3))
        self._interval = usual if interval is None else whole_number("interval", interval, 1, MAX_HORIZON)
        super().__init__(scenario)

    def reset(self, keys: Keys) -> None:
        super().reset(keys)
        self._plans = np.repeat(self._first_plan[None], len(keys), axis=0)

    def _ratios(self, info: Info) -> Floats:
        t, kinds = info["t"], info["type"]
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
        self._gamma, self._adviser = gamma, Resolving(scenario, interval)

    def reset(self, keys: Keys) -> None:
        self._adviser.reset(keys)

    def act(self, observation: NDArray[np.float32], info: Info) -> Flags:
        values, weights = self._values(info["stock"]), self._weights(info)
        own, best = best_assortments(values, weights, self._model.limit)
        advised = self._adviser.act(observation, info)
        worth = (purchase_chances(advised, weights) * values).sum(axis=1)
        return np.where((self._gamma * worth >= best)[:, None], advised, own)
