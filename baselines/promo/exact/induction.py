"""Backward induction on equation (2), over the amounts raised by the live projects."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numba
import numpy as np

from crowdfund_env.core.progress import progress_bar
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..ranges import largest_pledges
from ..utilities import utility_table
from .bellman import LANES, Choices, Epoch, aligned, sweep
from .region import Region, Stretch, census, jump_laws

# Given an epoch, the number of states before each row, and the best slate's number in each state.
Recorder = Callable[[int, Ints, Choices], None]

_STATES_A_TASK = 100_000


class Optimum(NamedTuple):
    """The true optimum is within ``error`` of ``value``."""

    value: float
    error: float
    states: int


def slates_of(stretch: Stretch, slots: int) -> Ints:
    """Every slate, as places in ``stretch.live``: the fullest first, and then by project number."""
    count, places = len(stretch.live), np.argsort(stretch.live).tolist()
    most = min(slots, count)
    slates = [s for size in range(most, -1, -1) for s in itertools.combinations(places, size)]
    return np.array([[*slate, *[count] * (most - len(slate))] for slate in slates], np.int64)


def induct(model: Model, region: Region, record: Recorder | None = None) -> Optimum:
    """A value is the final revenue of the projects that are live or still to come.

    States just outside the region keep the value that they had at a later epoch. That is wrong by no more
    than all that could be raised, and is met with a chance of at most ``region.escape``.
    """
    terms, threads = model.terms[0], numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    values, following, states = np.zeros(1 + LANES), np.empty(0, np.int64), 0
    expected = sum(census(region, stretch)[0] for stretch in region.stretches)
    with ThreadPoolExecutor(threads) as pool, progress_bar("solving exactly", expected) as bar:
        for stretch in reversed(region.stretches):
            values = _carried_back(model, region, values, following, stretch.live)
            following = stretch.live
            if not len(stretch.live):
                continue
            spare, epoch = aligned(len(values)), _blank_epoch(model, region, stretch)
            spare[:] = values
            for t in reversed(range(stretch.first, stretch.stop)):
                epoch = _at(epoch, model, region, stretch, t)
                count = int(epoch.starts[-1])
                choices = np.empty(count if record else 0, np.uint8)
                tasks = min(count // _STATES_A_TASK + 1, threads)
                cuts = np.searchsorted(epoch.starts, np.arange(tasks + 1) * count // tasks).tolist()
                job = partial(sweep, epoch, values, spare, choices)
                list((pool.map if tasks > 1 else map)(job, cuts[:-1], cuts[1:]))
                values, spare, states = spare, values, states + count
                if record:
                    record(t, epoch.starts, choices)
                bar.advance(count)
            del spare
    covered = (terms["raised"] + region.units * region.sizes).sum(dtype=float)
    at_stake = covered + model.arrival * model.horizon * model.terms["mean_pledge"].max() + largest_pledges(model).max()
    return Optimum(float(values[0]), float(region.escape * at_stake), states)


def _carried_back(model: Model, region: Region, values: Floats, following: Ints, live: Ints) -> Floats:
    """Across a date: projects that start there have raised nothing more, and those that end there settle."""
    shaped = values[:-LANES].reshape(region.sizes[following])
    kept = shaped[tuple(slice(None) if j in live else 0 for j in following)]
    flat = aligned(region.sizes[live].prod() + LANES)
    carried = flat[:-LANES].reshape(region.sizes[live])
    carried[...] = kept.reshape([region.sizes[j] if j in following else 1 for j in live])
    for axis, j in enumerate(live):
        if j not in following:
            term = model.terms[0, j]
            amounts = term["raised"] + region.units[j] * np.arange(region.sizes[j])
            carried += (amounts * (amounts >= term["goal"])).reshape(-1, *[1] * (len(live) - 1 - axis))
    return flat


def _blank_epoch(model: Model, region: Region, stretch: Stretch) -> Epoch:
    live, segment = stretch.live, model.terms[:, 0]
    strides = np.append(np.cumprod(region.sizes[live][:0:-1])[::-1], 1)
    jumps, odds = jump_laws(model, region.units)
    even = (0, 0), (0, 0), (0, odds.shape[2] % 2)  # the kernel takes two pledge amounts a pass
    offsets, odds = (np.ascontiguousarray(np.pad(a, even)) for a in (jumps[:, live] * strides[:, None], odds[:, live]))
    weights = aligned(len(segment), len(live), (region.sizes[live].max() // LANES + 1) * LANES)
    arrivals, lifts = model.arrival * segment["share"], np.expm1(segment["promotion"])
    return Epoch(weights, offsets, odds, arrivals, lifts, slates_of(stretch, model.slots), strides, strides, strides)


def _at(epoch: Epoch, model: Model, region: Region, stretch: Stretch, t: int) -> Epoch:
    live = stretch.live
    for axis, j in enumerate(live):
        amounts = model.terms["raised"][0, j] + region.units[j] * np.arange(region.widths[t, j])
        z = utility_table(model, j, [t], amounts)[:, 0] - model.competition[:, len(live), None]
        epoch.weights[:, axis, : len(amounts)] = np.exp(z)
    return epoch._replace(widths=region.widths[t, live], starts=np.append(0, region.lengths(t, live).cumsum()))
