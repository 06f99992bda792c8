"""Backward induction on equation (2), over the amounts raised by the live campaigns."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..epoch_tables import utility_table
from ..simd import DOUBLES, aligned_zeros
from ..threads import SweepExecutor
from ..utility_ranges import largest_pledges
from .bellman import Choices, Epoch
from .region import Region, Stretch, count_states, jump_laws
from .wavefront import sweep_epochs

# Given an epoch, the number of states before each row, and the best slate's number in each state.
ChoiceKeeper = Callable[[int, Ints, Choices], None]


class Optimum(NamedTuple):
    """The true optimum is within ``error`` of ``value``."""

    value: float
    error: float
    states: int


def slates_of(stretch: Stretch, slots: int) -> Ints:
    """Every slate, as places in ``stretch.live``: the fullest first, and then by campaign number."""
    count = len(stretch.live)
    places = np.argsort(stretch.live).tolist()
    most = min(slots, count)
    slates = [slate for size in range(most, -1, -1) for slate in itertools.combinations(places, size)]
    return np.array([[*slate, *[count] * (most - len(slate))] for slate in slates], np.int64)


def induct(model: Model, region: Region, keep: ChoiceKeeper | None = None) -> Optimum:
    """A value is the final revenue of the campaigns that are live or still to come.

    States just outside the region keep the value that they had at a later epoch. That is wrong by no more
    than all that could be raised, and is met with a chance of at most ``region.escape``.
    """
    values = np.zeros(1 + DOUBLES)
    following = np.empty(0, np.int64)
    states = 0
    expected = sum(count_states(region, stretch)[0] for stretch in region.stretches)
    with SweepExecutor() as executor, progress_bar("solving exactly", expected) as bar:
        for stretch in reversed(region.stretches):
            values = _carried_back(model, region, values, following, stretch.live, executor)
            following = stretch.live
            if not len(stretch.live):
                continue
            times = range(stretch.first, stretch.stop)[::-1]
            epochs = _epochs(model, region, stretch, times)
            swept = sweep_epochs(epochs, values, executor, notes_choices=keep is not None)
            for t, (starts, choices) in zip(times, swept, strict=True):
                if keep:
                    keep(t, starts, choices)
                count = int(starts[-1])
                states += count
                bar.advance(count)
    return Optimum(float(values[0]), region.escape * _at_stake(model, region), states)


def _at_stake(model: Model, region: Region) -> float:
    """No less than the campaigns can expect to end with, from any state in or just outside the region."""
    covered = (model.terms["raised"][0] + region.units * region.sizes).sum(dtype=float)
    to_come = model.arrival * model.horizon * model.terms["mean_pledge"].max()
    return float(covered + to_come + largest_pledges(model).max())


def _carried_back(
    model: Model, region: Region, values: Floats, following: Ints, live: Ints, executor: SweepExecutor
) -> Floats:
    """Across a date: campaigns that start there have raised nothing more, and those that end there settle."""
    shaped = values[:-DOUBLES].reshape(region.sizes[following])
    kept = shaped[tuple(slice(None) if j in live else 0 for j in following)]
    parts = [kept.reshape([region.sizes[j] if j in following else 1 for j in live])]
    for axis, j in enumerate(live):
        if j not in following:
            term = model.terms[0, j]
            amounts = term["raised"] + region.units[j] * np.arange(region.sizes[j], dtype=float)
            parts.append((amounts * (amounts >= term["goal"])).reshape(-1, *[1] * (len(live) - 1 - axis)))
    flat = aligned_zeros(region.sizes[live].prod() + DOUBLES)
    _add_up(parts, flat[:-DOUBLES].reshape(region.sizes[live]), executor)
    return flat


def _add_up(parts: list[Floats], total: Floats, executor: SweepExecutor) -> None:
    """Each part brings in an axis, so only the last sum has the full size. Threads share it, as new memory is slow."""
    arrays = np.broadcast_to(sum(parts[:-1]), total.shape), np.broadcast_to(parts[-1], total.shape), total
    tasks = executor.tasks_for(total.size)
    executor.run(np.add, *(np.array_split(np.atleast_1d(array), tasks) for array in arrays))


def _epochs(model: Model, region: Region, stretch: Stretch, times: range) -> Iterator[Epoch]:
    blank = _blank_epoch(model, region, stretch)
    return (_at(blank, model, region, stretch, t) for t in times)


def _blank_epoch(model: Model, region: Region, stretch: Stretch) -> Epoch:
    """All that lasts the stretch. ``_at`` fills in the weights, widths and starts."""
    live = stretch.live
    segments = model.terms[:, 0]
    strides = np.append(np.cumprod(region.sizes[live][:0:-1])[::-1], 1)
    jumps, odds = jump_laws(model, region.units)
    shape = len(segments), len(live), (int(region.sizes[live].max()) // DOUBLES + 1) * DOUBLES
    return Epoch(
        weights=np.zeros(shape),
        offsets=np.ascontiguousarray(jumps[:, live] * strides[:, None]),
        odds=np.ascontiguousarray(odds[:, live]),
        arrivals=model.arrival * segments["share"],
        lifts=np.expm1(segments["promotion"]),
        slates=slates_of(stretch, model.slots),
        widths=np.empty(0, np.int64),
        strides=strides,
        starts=np.empty(0, np.int64),
    )


def _at(epoch: Epoch, model: Model, region: Region, stretch: Stretch, t: int) -> Epoch:
    live = stretch.live
    weights = aligned_zeros(epoch.weights.size).reshape(epoch.weights.shape)
    for axis, j in enumerate(live):
        amounts = model.terms["raised"][0, j] + region.units[j] * np.arange(region.widths[t, j])
        z = utility_table(model, j, [t], amounts)[:, 0] - model.competition[:, len(live), None]
        weights[:, axis, : len(amounts)] = np.exp(z)
    lengths = region.lengths(t, live)
    starts = np.zeros(lengths.size + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return epoch._replace(weights=weights, widths=region.widths[t, live], starts=starts)
