"""The states that backward induction covers, and a bound on the chance that any policy leaves them."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..ceilings import rough_ceilings
from ..epoch_tables import live_counts, utility_table
from ..simd import DOUBLES
from ..utility_ranges import capped_exp, largest_pledges, least_other_weight, utility_ranges

MAX_BYTES = 1_500_000_000
MAX_WORK = 1.5e11  # a unit is one term of one state's Bellman equation: about a minute of one core in all
MAX_SLATES = 256

_ESCAPE = 1e-7  # the chance of crossing each ceiling
_EPOCH_WORK = 500_000  # what an epoch costs however few its states
_ROW_CELLS = 24  # likewise for a row
_SAMPLES = 32
_DEVIATIONS = 5.0
_MAX_UTILITY = 600.0  # past it, weights overflow
_MAX_CANCELLED = 15.0  # past it, a weight is lost when a repelling promotion is taken off it
_TERM_WORK = 5_000  # what an epoch costs for each segment and campaign
_STATE_BYTES = 16  # a value, and its copy when a campaign starts or ends
_CELL_BYTES = 12  # in working out one campaign's ceiling
_OVERESTIMATE = 100  # the most by which the rough widths overstate memory


class TooLarge(Unsupported):
    """``log10_bytes`` is the memory that the values would take."""

    def __init__(self, log10_bytes: float, reason: str = "") -> None:
        self.log10_bytes = log10_bytes
        limit = f"; the limit is {memory_text(math.log10(MAX_BYTES))}"
        super().__init__(f"an exact solution would need about {memory_text(log10_bytes)} of memory{reason or limit}")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Unsupported, (str(self),)


class Stretch(NamedTuple):
    """Epochs in which the same campaigns are live. They are in the order of the value array's axes."""

    first: int
    stop: int
    live: Ints


@dataclass(frozen=True)
class Region:
    """Amounts are counted in ``units`` of each campaign, from what it had raised at the start."""

    units: Ints  # (J)
    widths: Ints  # (T, J): at epoch t, campaign j has fewer units than this
    totals: Ints  # (T): and the live campaigns together have at most this many
    sizes: Ints  # (J): the widest that a campaign gets, and one more pledge
    stretches: list[Stretch]
    escape: float

    def lengths(self, t: int, live: Ints) -> Ints:
        """How many states each row holds. The last campaign runs along a row; the others' amounts index it."""
        room = np.asarray(self.totals[t] + 1)
        for j in live[:-1]:
            room = room[..., None] - np.arange(self.widths[t, j])
        return np.atleast_1d(room.clip(0, self.widths[t, live[-1]]))


def stretches(model: Model, sizes: Ints) -> list[Stretch]:
    starts = model.terms["start"][0]
    ends = model.terms["end"][0]
    order = np.argsort(sizes, kind="stable")
    dates = itertools.pairwise(np.union1d(np.append(starts, 0), ends).tolist())
    return [Stretch(first, stop, order[((starts <= first) & (first < ends))[order]]) for first, stop in dates]


def memory_text(log10_bytes: float) -> str:
    if log10_bytes >= 18:
        return f"10^{log10_bytes:.0f} bytes"
    scale = max(int(log10_bytes // 3), 1)
    return f"{float(f'{10 ** (log10_bytes - 3 * scale):.2g}'):g} {'kMGTP'[scale - 1]}B"


def rough_widths(model: Model) -> Ints:
    """About how many amounts each campaign can have by its deadline, at next to no cost."""
    return (rough_ceilings(model, _DEVIATIONS) - model.terms["raised"][0]) // _units(model) + 1


def plausible_region(model: Model) -> Region:
    """Raises ``TooLarge``, before any large allocation, if the states are too many."""
    widths = rough_widths(model)
    terms = model.terms[0]
    lives = ((terms["start"] <= t) & (t < terms["end"]) for t in terms["start"])
    log10_bytes = _log10_bytes(widths[live] for live in lives)
    if log10_bytes > math.log10(_OVERESTIMATE * MAX_BYTES):
        raise TooLarge(log10_bytes)
    region = _tight_region(model, widths, log10_bytes)
    log10_bytes = _log10_bytes(region.sizes[stretch.live] for stretch in region.stretches)
    if log10_bytes > math.log10(MAX_BYTES):
        raise TooLarge(log10_bytes)
    _check_work(model, region, log10_bytes)
    return region


def _log10_bytes(shapes: Iterable[Ints]) -> float:
    return math.log10(_STATE_BYTES) + max(np.log10(shape).sum() for shape in shapes)


def _tight_region(model: Model, widths: Ints, log10_bytes: float) -> Region:
    """Widen the rough ``widths`` until they hold the ceilings. Under strong herding they can be far too low."""
    terms = model.terms[0]
    cells = (widths * (terms["end"] - terms["start"]).astype(float)).sum() * len(model.terms)
    epoch_work = max(_EPOCH_WORK, _TERM_WORK * model.terms.size)
    slack = 2
    if model.horizon * epoch_work > MAX_WORK / 2 or _CELL_BYTES * slack * cells > MAX_BYTES:
        raise TooLarge(log10_bytes, f", but more time than it is allowed, over {model.horizon:,} epochs")
    while (region := _bounded_region(model, slack * widths)).escape > 2 * _ESCAPE * (len(terms) + 1):
        slack *= 4
        if _CELL_BYTES * slack * cells > MAX_BYTES:
            raise TooLarge(log10_bytes, " or more: herding spreads the amounts that can be raised too widely")
    return region


def _check_work(model: Model, region: Region, log10_bytes: float) -> None:
    segments, _, amounts = model.pledges.shape
    work = 0.0
    for stretch in region.stretches:
        count = len(stretch.live)
        usable = min(model.slots, count)
        slates = sum(math.comb(count, size) for size in range(usable + 1))
        if slates > MAX_SLATES:
            raise TooLarge(log10_bytes, f", but has {slates:,} slates to compare; the limit is {MAX_SLATES}")
        per_state = segments * (count * (amounts + 1) + slates * (1 + usable))
        states, rows = count_states(region, stretch)
        work += per_state * (states + _ROW_CELLS * rows)
    if work > MAX_WORK:
        raise TooLarge(log10_bytes, f", but {work / MAX_WORK:,.1f} times the work that it is allowed")


def count_states(region: Region, stretch: Stretch) -> tuple[float, float]:
    """About how many states and rows a stretch has, summed over its epochs."""
    if not len(stretch.live):
        return 0.0, 0.0
    epochs = stretch.stop - stretch.first
    samples = min(epochs, _SAMPLES)
    times = stretch.first + (2 * np.arange(samples) + 1) * epochs // (2 * samples)
    counts = [(lengths.sum(), lengths.size) for lengths in (region.lengths(t, stretch.live) for t in times.tolist())]
    states, rows = np.mean(counts, axis=0) * epochs
    return float(states), float(rows)


def jump_laws(model: Model, units: Ints) -> tuple[Ints, Floats]:
    """Pledges in units, and their chances, by segment, campaign and option."""
    return model.pledges["amount"] // units[:, None], np.ascontiguousarray(model.pledges["chance"])


def _units(model: Model) -> Ints:
    return np.gcd.reduce(model.pledges["amount"], axis=(0, 2))


def _bounded_region(model: Model, caps: Ints) -> Region:
    """Each ceiling follows a process that gets every pledge that any policy could bring, and more."""
    units = _units(model)
    widths, peaks, escape = _own_ceilings(model, units, caps)
    promotion = model.terms["promotion"][:, 0]
    top = peaks.max(axis=(1, 2))
    if (top + np.abs(promotion) > _MAX_UTILITY).any() or (np.minimum(top, -promotion) > _MAX_CANCELLED).any():
        raise Unsupported("its utilities are too extreme for an exact solution in double precision")
    totals, lost = _total_ceiling(model, units, peaks, int(caps.sum()))
    sizes = widths.max(axis=0) + largest_pledges(model) // units
    sizes += -sizes % DOUBLES * (sizes > 8 * DOUBLES)  # long rows begin on a cache line
    return Region(units, widths, totals - 1, sizes, stretches(model, sizes), escape + lost)


def _own_ceilings(model: Model, units: Ints, caps: Ints) -> tuple[Ints, Floats, float]:
    """``Region.widths``; the greatest utility under them, by segment, epoch and campaign; and the chance cut off."""
    jumps, odds = jump_laws(model, units)
    times = np.arange(model.horizon)
    ranges = utility_ranges(model, np.arange(model.horizon + 1))
    competition = model.competition[:, live_counts(model, times)]
    field = np.minimum(least_other_weight(model, ranges, True, False), least_other_weight(model, ranges, False, False))
    arrivals = model.arrival * model.terms["share"][:, :1, None]
    widths = np.ones((model.horizon, len(units)), np.int64)
    peaks = np.full(field.shape, -np.inf)
    escape = 0.0
    for j, term in enumerate(model.terms[0]):
        life = slice(term["start"], term["end"])
        z = utility_table(model, j, times[life], term["raised"] + units[j] * np.arange(caps[j]))
        z -= competition[:, life, None]
        np.maximum.accumulate(z, axis=2, out=z)
        chances = arrivals / (1 + field[:, life, j, None] * capped_exp(-z))
        widths[life, j], lost = _climb(chances, jumps[:, j], odds[:, j], int(caps[j]))
        peaks[:, life, j] = z[:, np.arange(z.shape[1]), widths[life, j] - 1]
        escape += lost
    return widths, peaks, escape


def _total_ceiling(model: Model, units: Ints, peaks: Floats, most: int) -> tuple[Ints, float]:
    """For all campaigns together: each at its peak, the heaviest promoted, and every pledge as large as any's."""
    jumps, odds = jump_laws(model, units)
    weights = np.sort(np.exp(peaks), axis=2)
    lift = np.expm1(np.maximum(model.terms["promotion"][:, :1], 0))
    pull = weights.sum(axis=2) + lift * weights[..., -model.slots :].sum(axis=2)
    chances = model.arrival * model.terms["share"][:, :1] * pull / (1 + pull)
    steps = np.unique(jumps)
    tails = np.stack([(odds * (jumps >= step)).sum(axis=2).max(axis=1) for step in steps], axis=1)
    cap = min(int(model.horizon * steps[-1]), 8 * most) + 1
    return _climb(chances[..., None], np.tile(steps, (len(jumps), 1)), -np.diff(tails, append=0), cap)


def _climb(chances: Floats, jumps: Ints, odds: Floats, cap: int) -> tuple[Ints, float]:
    """Follow a walk that jumps with ``chances[k, t, x]``: its width at each epoch, and the chance cut off."""
    widths = np.ones(chances.shape[1], np.int64)
    mass = np.zeros((2, cap + jumps.max()))
    chances = np.ascontiguousarray(chances)
    jumps = np.ascontiguousarray(jumps)
    odds = np.ascontiguousarray(odds)
    return widths, _walk(chances, jumps, odds, cap, _ESCAPE / len(widths), mass, widths)


@kernel(allocates=False)
def _walk(chances: Floats, jumps: Ints, odds: Floats, cap: int, allowance: float, mass: Floats, widths: Ints) -> float:
    expect_short_loops()
    mass[0, 0] = 1.0
    lost = 0.0
    for t in range(len(widths) - 1):
        now = t % 2
        top = widths[t]
        for x in range(top - 1, -1, -1):
            here = mass[now, x]
            mass[now, x] = 0.0
            mass[1 - now, x] += here
            for k in range(len(jumps)):
                moving = here * chances[k, t, lesser(x, chances.shape[2] - 1)]
                mass[1 - now, x] -= moving
                for r in range(jumps.shape[1]):
                    mass[1 - now, x + jumps[k, r]] += moving * odds[k, r]
                    top = greater(top, x + jumps[k, r] + 1)
        allowed = lost + allowance
        while top > cap or (top > widths[t] and lost + mass[1 - now, top - 1] <= allowed):
            top -= 1
            lost += mass[1 - now, top]
            mass[1 - now, top] = 0.0
        widths[t + 1] = top
    return lost
