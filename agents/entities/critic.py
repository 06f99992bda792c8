"""A critic that is split by row, from the network's outputs on.

An action adds to a row's value in two ways: by what is done to the row itself, and by spillovers of low rank from
all else that is done. Each row's own rewards train its share, so the noise of a hundred rivals does not drown the
effect of one pick. Money is heavy-tailed, so a value is the sinh of an output, and its cosh is the row's unit:

    Q[i] = sinh(y[i]) + cosh(y[i]) * effect_size * (own[i] . a[i] + exposure[i] . spillovers of the others)

These sums are on arrays a few numbers wide, where torch would take longer than the whole network. So they are
kernels, and so is their gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.jit import inlined, kernel
from crowdfund_env.core.types import Floats, Ints, Numbers

RANK = 3
VALUE_LIMIT = 12.0  # on y
EFFECT_LIMIT = 7.0  # on an output whose sinh is an own effect
WORST_ERROR = 20.0  # in a row's unit

# A row's outputs: y, its exposures, then for each feature of an action its own effect and its spillovers.
EXPOSURES = 1
_FEATURES = EXPOSURES + RANK
_PER_FEATURE = 1 + RANK


def critic_widths(row_features: int, shared_features: int) -> tuple[int, int]:
    """How many of the network's first outputs are the critic's: for each row, and for the whole problem."""
    return _FEATURES + row_features * _PER_FEATURE, shared_features * RANK


def own_effects(row_features: int) -> slice:
    """Where those are among a row's outputs."""
    return slice(_FEATURES, _FEATURES + row_features * _PER_FEATURE, _PER_FEATURE)


class Critic(NamedTuple):
    """Of B observations, whose N rows are packed. An action's features are flat, as a selector gives them."""

    by_row: Numbers  # (N, outputs)
    shared: Numbers  # (B, outputs)
    starts: Ints  # (B + 1): where each observation's rows begin
    places: Ints  # (N): each row's place in its observation
    rows: int  # the places in an observation
    row_features: int
    shared_features: int
    effect_size: float
    spillover_size: float  # of those from rows, beside the own effects

    def scores(self) -> Floats:
        """(B, features): what each feature adds to the sum of the rows' values. This is the learnt index."""
        out = np.zeros((len(self.shared), self.rows * self.row_features + self.shared_features))
        _scores(self, out)
        out *= self.effect_size
        return out

    def estimates(self, features: Numbers) -> tuple[Numbers, Numbers]:
        """(B, rows) twice: each row's value with no action, and what an action with those features adds."""
        values, effects = np.zeros((2, len(self.shared), self.rows), np.float32)
        _estimates(self, np.ascontiguousarray(features, np.float32), values, effects)
        return values, effects * np.float32(self.effect_size)

    def gradients(
        self, errors: Numbers, surprises: Numbers, effect_weight: float, controls: Numbers | float = 0.0
    ) -> tuple[Numbers, Numbers]:
        """The gradient of the rows' mean squared error, each in its own unit, by ``by_row`` and by ``shared``.

        ``surprises`` are an action's features less their propensities, and stand in for the features. They are pure
        chance, so a fault in the values cannot leak into the effects (Robinson, 1988). For the same reason, the
        effects may be fitted to the errors less any ``controls`` that do not depend on the action: control variates.
        """
        by_row, shared = np.zeros_like(self.by_row), np.zeros_like(self.shared)
        both = np.array([errors, errors - controls], np.float32)
        _gradients(self, both, surprises, effect_weight, by_row, shared)
        return by_row, shared


@inlined
def _value_and_unit(critic: Critic, n: int) -> tuple[float, float]:
    grown = math.exp(min(max(critic.by_row[n, 0], -VALUE_LIMIT), VALUE_LIMIT))
    return (grown - 1 / grown) / 2, (grown + 1 / grown) / 2


@inlined
def _spread(critic: Critic, b: int) -> float:
    """What a row's spillover is multiplied by, as all the rows share it."""
    return critic.spillover_size / max(critic.starts[b + 1] - critic.starts[b], 1)


@inlined
def _caused(critic: Critic, features: Numbers, b: int, n: int, k: int) -> float:
    """The spillover of kind ``k`` from what is done to row ``n``."""
    total = 0.0
    for f in range(critic.row_features):
        done = features[b, critic.places[n] * critic.row_features + f]
        total += done * critic.by_row[n, _FEATURES + f * _PER_FEATURE + 1 + k]
    return total * _spread(critic, b)


@inlined
def _all_caused(critic: Critic, features: Numbers, b: int, totals: Floats) -> None:
    for k in range(RANK):
        total = 0.0
        for f in range(critic.shared_features):
            total += features[b, critic.rows * critic.row_features + f] * critic.shared[b, f * RANK + k]
        for n in range(critic.starts[b], critic.starts[b + 1]):
            total += _caused(critic, features, b, n, k)
        totals[k] = total


@kernel()
def _estimates(critic: Critic, features: Numbers, values: Numbers, effects: Numbers) -> None:
    totals = np.zeros(RANK)
    for b in range(len(values)):
        _all_caused(critic, features, b, totals)
        for n in range(critic.starts[b], critic.starts[b + 1]):
            place = critic.places[n]
            effect = 0.0
            for f in range(critic.row_features):
                effect += features[b, place * critic.row_features + f] * critic.by_row[n, _FEATURES + f * _PER_FEATURE]
            for k in range(RANK):
                effect += critic.by_row[n, EXPOSURES + k] * (totals[k] - _caused(critic, features, b, n, k))
            values[b, place], unit = _value_and_unit(critic, n)
            effects[b, place] = unit * effect


@inlined
def _sum_exposures(critic: Critic, weights: Floats, b: int, totals: Floats) -> None:
    for k in range(RANK):
        totals[k] = 0.0
        for n in range(critic.starts[b], critic.starts[b + 1]):
            totals[k] += weights[n] * critic.by_row[n, EXPOSURES + k]


@kernel()
def _scores(critic: Critic, out: Floats) -> None:
    exposed = np.zeros(RANK)
    units = np.zeros(len(critic.places))
    for n in range(len(units)):
        units[n] = _value_and_unit(critic, n)[1]
    for b in range(len(out)):
        _sum_exposures(critic, units, b, exposed)
        spread = _spread(critic, b)
        for n in range(critic.starts[b], critic.starts[b + 1]):
            for f in range(critic.row_features):
                own = _FEATURES + f * _PER_FEATURE
                spilt = 0.0
                for k in range(RANK):
                    spilt += critic.by_row[n, own + 1 + k] * (exposed[k] - units[n] * critic.by_row[n, EXPOSURES + k])
                out[b, critic.places[n] * critic.row_features + f] = units[n] * critic.by_row[n, own] + spilt * spread
        for f in range(critic.shared_features):
            for k in range(RANK):
                out[b, critic.rows * critic.row_features + f] += critic.shared[b, f * RANK + k] * exposed[k]


@inlined
def _pull(error: float, count: int) -> np.float32:
    return np.float32(-min(max(error, -WORST_ERROR), WORST_ERROR) / count)


@kernel()
def _gradients(
    critic: Critic, errors: Numbers, surprises: Numbers, effect_weight: float, by_row: Numbers, shared: Numbers
) -> None:
    """``errors`` are those that train the values, and those that train the effects."""
    totals, exposed = np.zeros(RANK), np.zeros(RANK)
    pulls = np.zeros(len(critic.places))
    for b in range(len(surprises)):
        first, end = critic.starts[b], critic.starts[b + 1]
        for n in range(first, end):
            unit = _value_and_unit(critic, n)[1]
            by_row[n, 0] = _pull(errors[0, b, critic.places[n]] / unit, len(pulls))
            pulls[n] = effect_weight * _pull(errors[1, b, critic.places[n]] / unit, len(pulls))
        _all_caused(critic, surprises, b, totals)
        _sum_exposures(critic, pulls, b, exposed)
        for n in range(first, end):
            for k in range(RANK):
                by_row[n, EXPOSURES + k] = pulls[n] * (totals[k] - _caused(critic, surprises, b, n, k))
            for f in range(critic.row_features):
                own = _FEATURES + f * _PER_FEATURE
                surprise = surprises[b, critic.places[n] * critic.row_features + f]
                by_row[n, own] = pulls[n] * surprise
                for k in range(RANK):
                    others = exposed[k] - pulls[n] * critic.by_row[n, EXPOSURES + k]
                    by_row[n, own + 1 + k] = others * surprise * _spread(critic, b)
        for f in range(critic.shared_features):
            for k in range(RANK):
                shared[b, f * RANK + k] = exposed[k] * surprises[b, critic.rows * critic.row_features + f]
