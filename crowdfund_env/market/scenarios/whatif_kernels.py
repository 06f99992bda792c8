"""Paired simulation of promoting each campaign, in which every campaign has its own random stream.

The env draws one number an epoch for the whole market, so one changed weight reshuffles every later pledge, and a
day's promotion drowns in the noise. Here an episode first plays the market with no promotion. Each campaign is then
replayed alone against its rivals' weights, with and without promotion, on the same draws. What rivals lose is
the first-order effect of the larger denominator of equation (1), found by the likelihood-ratio method.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compilation.jit import inlined, kernel
from ...core.rng import uniform
from ...core.types import Floats, Ints, Records
from ...promo.utility import utility

# What `replay` measures for each campaign and strength of promotion.
WON, WON_PROMOTED, HELD, OWN, RIVALS = range(5)


class Market(NamedTuple):
    """A scenario cut into B blocks of epochs, within which rivals' weights stand still."""

    terms: Records
    pledges: Records
    surge: Floats
    edges: Ints  # (B + 1)
    crowding: Floats  # (B, K): beta_3
    offsets: Floats  # (J, Q): equally likely errors in each attraction
    held: int  # blocks for which the promotion lasts


class Episode(NamedTuple):
    """The market without promotion."""

    raised: Ints  # (J)
    draws: Ints  # (J)
    weights: Floats  # (B, K, J)
    totals: Floats  # (B, K): the denominators
    scores: Floats  # (B, K, J): the slope of the log-likelihood in the log of that rate


class _Run(NamedTuple):
    """One campaign, played with an error in its attraction and some strength of promotion, on its own stream."""

    j: int
    offset: float
    strength: float
    key: np.uint64


class _Progress(NamedTuple):
    raised: int
    clock: float  # the hazard left to use up before its next pledge
    draws: int


class _BySegment(NamedTuple):
    chances: Floats
    scores: Floats


@kernel(allocates=False)
def _block(market: Market, episode: Episode, run: _Run, b: int, progress: _Progress, by: _BySegment) -> _Progress:
    """Play one campaign through block b."""
    raised, clock, draws = progress
    term = market.terms[0, run.j]
    t = max(market.edges[b], term.start)
    stop = min(market.edges[b + 1], term.end)
    while t < stop:
        total = _pledge_chance(market, episode, run, b, raised, by.chances)
        hazard = -math.log1p(-total)
        quiet = int(min(clock / hazard, stop - t))
        for k in range(len(by.chances)):
            by.scores[k] -= quiet * by.chances[k] / (1 - total)
        if quiet == stop - t:
            return _Progress(raised, clock - quiet * hazard, draws)
        t += quiet + 1
        raised += _pledge(market, run.j, uniform(run.key, draws) * total, by)
        clock = _wait(run.key, draws + 1)
        draws += 2
    return _Progress(raised, clock, draws)


@inlined
def _pledge_chance(market: Market, episode: Episode, run: _Run, b: int, raised: int, chances: Floats) -> float:
    """Fill in each segment's chance of a pledge in an epoch, and return their sum."""
    total = 0.0
    for k in range(len(chances)):
        term = market.terms[k, run.j]
        weight = _weight(market, run.j, b, k, raised, run.offset + run.strength * term.promotion)
        chances[k] = term.arrival * term.share * weight / (weight + _rivals(episode, run.j, b, k))
        total += chances[k]
    return min(max(total, 1e-300), 1 - 1e-12)


@inlined
def _rivals(episode: Episode, j: int, b: int, k: int) -> float:
    """The denominator without campaign j."""
    return max(episode.totals[b, k] - episode.weights[b, k, j], 1.0)


@inlined
def _pledge(market: Market, j: int, pick: float, by: _BySegment) -> int:
    """The amount that ``pick``, which is under the sum of the chances, stands for. Its segment is scored."""
    k = 0
    while k < len(by.chances) - 1 and pick >= by.chances[k]:
        pick -= by.chances[k]
        k += 1
    by.scores[k] += 1
    pick /= by.chances[k]
    options = market.pledges[k, j]
    r = 0
    while r < len(options) - 1 and pick >= options[r].chance and options[r + 1].chance > 0:
        pick -= options[r].chance
        r += 1
    return options[r].amount


@kernel(inline="always")
def _wait(key: np.uint64, counter: int) -> float:
    return -math.log(1 - uniform(key, counter))


@kernel(allocates=False)
def _weight(market: Market, j: int, b: int, k: int, raised: int, extra: float) -> float:
    term = market.terms[k, j]
    first = max(market.edges[b], term.start)
    stop = min(market.edges[b + 1], term.end)
    if first >= stop:
        return 0.0
    z = utility(term, market.surge, (first + stop - 1) // 2, raised) + extra - market.crowding[b, k]
    return math.exp(min(z, 30.0))


@kernel(inline="always")
def _stream(key: np.uint64, number: int) -> np.uint64:
    return np.uint64(uniform(key, number) * 2.0**53) << np.uint64(11)


@kernel(inline="always")
def _revenue(goal: int, raised: int) -> int:
    return raised * (raised >= goal)


@inlined
def _offset(market: Market, j: int, key: np.uint64) -> float:
    return market.offsets[j, int(uniform(key, 0) * market.offsets.shape[1])]


@kernel()
def play(market: Market, episode: Episode, key: np.uint64) -> None:
    """Fill ``episode`` with the market's run without promotion."""
    segments, count = market.terms.shape
    clocks = np.empty(count)
    offsets = np.empty(count)
    by = _BySegment(np.empty(segments), np.empty(segments))
    for j in range(count):
        offsets[j] = _offset(market, j, _stream(key, j))
        clocks[j] = _wait(_stream(key, j), 1)
        episode.raised[j] = market.terms[0, j].raised
        episode.draws[j] = 2
    for b in range(len(market.crowding)):
        for k in range(segments):
            episode.totals[b, k] = 1.0
            for j in range(count):
                episode.weights[b, k, j] = _weight(market, j, b, k, episode.raised[j], offsets[j])
                episode.totals[b, k] += episode.weights[b, k, j]
        for j in range(count):
            by.scores.fill(0.0)
            run = _Run(j, offsets[j], 0.0, _stream(key, j))
            before = _Progress(episode.raised[j], clocks[j], episode.draws[j])
            episode.raised[j], clocks[j], episode.draws[j] = _block(market, episode, run, b, before, by)
            for k in range(segments):
                episode.scores[b, k, j] = by.scores[k]


class _Trace(NamedTuple):
    """Where a campaign played alone leaves its weight in each block and segment."""

    weights: Floats
    by: _BySegment


@kernel(allocates=False)
def _alone(market: Market, episode: Episode, run: _Run, blocks: tuple[int, int], raised: int, trace: _Trace) -> int:
    """Play one campaign through that range of blocks, and return what it has raised."""
    progress = _Progress(raised, _wait(run.key, 0), 1)
    for b in range(blocks[0], blocks[1]):
        before = progress.raised
        progress = _block(market, episode, run, b, progress, trace.by)
        midway = (before + progress.raised) // 2  # or the herding that promotion starts would be missed
        for k in range(trace.weights.shape[1]):
            extra = run.offset + run.strength * market.terms[k, run.j].promotion
            trace.weights[b, k] = _weight(market, run.j, b, k, midway, extra)
    return progress.raised


@inlined
def _fill_value_slopes(episode: Episode, surprise: Floats, value_slopes: Floats) -> None:
    """The slope of all revenue in the log of all rates, by block and segment."""
    blocks, segments, count = episode.weights.shape
    for b in range(blocks):
        for k in range(segments):
            for j in range(count):
                value_slopes[b, k] += surprise[j] * episode.scores[b, k, j]


@kernel()
def replay(
    market: Market, episode: Episode, key: np.uint64, surprise: Floats, strengths: Floats, repeats: Ints
) -> Floats:
    """The measures, (5, strengths, J), averaged over ``repeats[j]`` replays of campaign j.

    ``surprise`` is each campaign's revenue in ``episode`` less its mean.
    """
    blocks, segments, count = episode.weights.shape
    out = np.zeros((5, len(strengths), count))
    by = _BySegment(np.zeros(segments), np.zeros(segments))
    plain = _Trace(np.zeros((blocks, segments)), by)
    promoted = _Trace(np.zeros((blocks, segments)), by)
    value_slopes = np.zeros((blocks, segments))
    _fill_value_slopes(episode, surprise, value_slopes)
    during = (0, market.held)
    for j in range(count):
        term = market.terms[0, j]
        last = 0
        while last < blocks and market.edges[last] < term.end:
            last += 1
        after = (market.held, last)
        for repeat in range(repeats[j]):
            own = _stream(_stream(key, count + j), repeat)
            offset = _offset(market, j, own)
            late = _Run(j, offset, 0.0, _stream(own, 2))
            start = _alone(market, episode, _Run(j, offset, 0.0, _stream(own, 1)), during, term.raised, plain)
            end = _alone(market, episode, late, after, start, plain)
            for s, strength in enumerate(strengths):
                early = _Run(j, offset, strength, _stream(own, 1))
                ahead = _alone(market, episode, early, during, term.raised, promoted)
                total = end if ahead == start else _alone(market, episode, late, after, ahead, promoted)
                change = 0.0
                for b in range(market.held if ahead == start else max(last, market.held)):
                    for k in range(segments):
                        theirs = value_slopes[b, k] - surprise[j] * episode.scores[b, k, j]
                        denominator = _rivals(episode, j, b, k) + promoted.weights[b, k]
                        change += theirs * (plain.weights[b, k] - promoted.weights[b, k]) / denominator
                out[WON, s, j] += (end >= term.goal) / repeats[j]
                out[WON_PROMOTED, s, j] += (total >= term.goal) / repeats[j]
                out[HELD, s, j] += (ahead - start) / repeats[j]
                out[OWN, s, j] += (_revenue(term.goal, total) - _revenue(term.goal, end)) / repeats[j]
                out[RIVALS, s, j] += change / repeats[j]
    return out
