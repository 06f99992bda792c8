"""Which campaign a backer chooses: equation (1), for the env and for every policy that needs it exactly.

A row has one place for each of the J campaigns, and a last one for backing nothing. Rows hold utilities first and
weights after, so that one loop can exponentiate many rows, several numbers at a time.
"""

import math

import numpy as np

from ..core.compilation.intrinsics import expect_short_loops, greater, inner
from ..core.compilation.jit import kernel, unsigned
from ..core.compilation.numerics import exponentiate
from ..core.types import Floats, Ints, Records
from .model import Model
from .utility import is_live, utility

# Utilities are shifted down only past this, so that the usual case costs no search for the largest.
_SAFE_UTILITY = 300.0


def choice_weights(model: Model, raised: Ints, t: Ints, slates: Ints) -> Floats:
    """Weights by state, segment and choice; a choice's chance is its share of its row.

    Args:
        model: The market.
        raised: What each campaign has raised, one row a state.
        t: Each state's epoch.
        slates: The campaigns that are promoted, one row a state. J leaves a slot empty.
    """
    segments, count = model.terms.shape
    weights = np.empty((len(raised), segments, count + 1))
    _set_all_utilities(model, _plain(raised), _plain(t), _plain(slates), weights)
    exponentiate(weights.reshape(-1, count + 1), weights.size)
    return weights


def pledge_chances(model: Model, raised: Ints, t: int, slates: Ints) -> Floats:
    """By state, segment and campaign, the chance that epoch ``t`` brings a pledge. One slate may serve all states."""
    slates = np.broadcast_to(slates, (len(raised), slates.shape[-1]))
    weights = choice_weights(model, raised, np.full(len(raised), t), slates)
    totals = np.einsum("skj->sk", weights)[..., None]  # sum() is slow along a short axis
    return weights[..., :-1] * (model.arrival * model.terms["share"][:, :1] / totals)


def _plain(array: Ints) -> Ints:
    """Another dtype, order or a read-only flag would make numba compile the kernel again."""
    return array if array.dtype == np.int64 and array.flags.carray else np.array(array, np.int64, order="C")


@kernel(allocates=False)
def _set_all_utilities(model: Model, raised: Ints, t: Ints, slates: Ints, table: Floats) -> None:
    expect_short_loops()
    for state in range(len(raised)):
        for k in range(len(model.terms)):
            row = table[state, k]
            set_utilities(
                model.terms[k], model.competition[k], model.surge, t[state], raised[state], slates[state], row
            )


@inner
def set_utilities(
    terms: Records, competition: Floats, surge: Floats, t: int, raised: Ints, slate: Ints, row: Floats
) -> None:
    """Fill one row, for the segment whose ``terms`` and ``competition`` are given."""
    expect_short_loops()
    count = unsigned(len(raised))
    top = 0.0
    live = unsigned(0)
    for j in range(count):
        z = -math.inf
        if is_live(terms[j], t):
            z = utility(terms[j], surge, t, raised[j])
            top = greater(top, z)
            live += unsigned(1)
        row[j] = z
    promotion = terms[0].promotion
    for slot in range(unsigned(len(slate))):
        fresh = True
        for earlier in range(slot):
            fresh &= slate[earlier] != slate[slot]
        row[unsigned(slate[slot])] += promotion * fresh
    # Competition lowers every campaign, which is to raise backing nothing. That also undoes promoting "nothing".
    row[count] = competition[live]
    if greater(top + abs(promotion), abs(row[count])) > _SAFE_UTILITY:
        top = row[count]
        for j in range(count):
            top = greater(top, row[j])
        for j in range(count + unsigned(1)):
            row[j] -= top


@inner
def chosen(weights: Floats, draw: float, arrival: float) -> int:
    """The campaign that ``draw`` picks from one row, or J. It counts, because a branch here cannot be predicted."""
    expect_short_loops()
    total = 0.0
    for j in range(unsigned(len(weights))):
        total += weights[j]
    left = draw * total
    passed = unsigned(0)
    for j in range(unsigned(len(weights) - 1)):
        left -= arrival * weights[j]
        passed += unsigned(left >= 0)
    return passed
