"""Paired simulation of promoting each campaign, in which every campaign has its own random stream.

The env draws one number an epoch for the whole market, so one changed weight reshuffles every later pledge, and a
day's promotion drowns in the noise. Here an episode first plays the market with no promotion. Each campaign is then
replayed alone against its rivals' weights, with and without promotion, on the same draws. What rivals lose is
the first-order effect of the larger denominator of equation (1), found by the likelihood-ratio method.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ...core.rng import uniform
from ...core.types import Floats, Ints
from ...promo.model import utility

# What `replay` measures for each campaign and strength of promotion.
WON, WON_PROMOTED, HELD, OWN, RIVALS = range(5)


class Market(NamedTuple):
    """A scenario cut into B blocks of epochs, within which rivals' weights stand still."""

    terms: NDArray[Any]
    pledges: NDArray[Any]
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


@kernel(allocates=False)
def _block(
    market: Market, episode: Episode, j: int, b: int, offset: float, strength: float, key: Any,
    raised: int, clock: float, draws: int, chances: Floats, scores: Floats,
) -> tuple[int, float, int]:  # fmt: skip
    """Play campaign j through block b. Its next pledge comes when the hazard has used up ``clock``."""
    terms, segments = market.terms, len(chances)
    t, stop = max(market.edges[b], terms[0, j].start), min(market.edges[b + 1], terms[0, j].end)
    while t < stop:
        total = 0.0
        for k in range(segments):
            weight = _weight(market, j, b, k, raised, offset + strength * terms[k, j].promotion)
            rest = max(episode.totals[b, k] - episode.weights[b, k, j], 1.0)
            chances[k] = terms[k, j].arrival * terms[k, j].share * weight / (weight + rest)
            total += chances[k]
        total = min(max(total, 1e-300), 1 - 1e-12)
        hazard = -math.log1p(-total)
        quiet = int(min(clock / hazard, stop - t))
        for k in range(segments):
            scores[k] -= quiet * chances[k] / (1 - total)
        if quiet == stop - t:
            return raised, clock - quiet * hazard, draws
        t += quiet + 1
        k, pick = 0, uniform(key, draws) * total
        while k < segments - 1 and pick >= chances[k]:
            k, pick = k + 1, pick - chances[k]
        scores[k] += 1
        r, pick, options = 0, pick / chances[k], market.pledges[k, j]
        while r < len(options) - 1 and pick >= options[r].chance and options[r + 1].chance > 0:
            r, pick = r + 1, pick - options[r].chance
        raised, clock, draws = raised + options[r].amount, _wait(key, draws + 1), draws + 2
    return raised, clock, draws


@kernel(inline="always")
def _wait(key: Any, counter: int) -> float:
    return -math.log(1 - uniform(key, counter))


@kernel(allocates=False)
def _weight(market: Market, j: int, b: int, k: int, raised: int, extra: float) -> float:
    term = market.terms[k, j]
    first, stop = max(market.edges[b], term.start), min(market.edges[b + 1], term.end)
    if first >= stop:
        return 0.0
    z = utility(term, market.surge, (first + stop - 1) // 2, raised) + extra - market.crowding[b, k]
    return math.exp(min(z, 30.0))


@kernel(inline="always")
def _stream(key: Any, number: int) -> Any:
    return np.uint64(uniform(key, number) * 2.0**53) << np.uint64(11)


@kernel(inline="always")
def _revenue(term: Any, raised: int) -> int:
    return raised * (raised >= term.goal)


@kernel()
def play(market: Market, episode: Episode, key: Any) -> None:
    """Fill ``episode`` with the market's run without promotion."""
    segments, count = market.terms.shape
    clocks, offsets, chances = np.empty(count), np.empty(count), np.empty(segments)
    scores = np.empty(segments)
    for j in range(count):
        own = _stream(key, j)
        offsets[j] = market.offsets[j, int(uniform(own, 0) * market.offsets.shape[1])]
        episode.raised[j], clocks[j], episode.draws[j] = market.terms[0, j].raised, _wait(own, 1), 2
    for b in range(len(market.crowding)):
        for k in range(segments):
            episode.totals[b, k] = 1.0
            for j in range(count):
                episode.weights[b, k, j] = _weight(market, j, b, k, episode.raised[j], offsets[j])
                episode.totals[b, k] += episode.weights[b, k, j]
        for j in range(count):
            scores.fill(0.0)
            episode.raised[j], clocks[j], episode.draws[j] = _block(
                market, episode, j, b, offsets[j], 0.0, _stream(key, j),
                episode.raised[j], clocks[j], episode.draws[j], chances, scores,
            )  # fmt: skip
            for k in range(segments):
                episode.scores[b, k, j] = scores[k]


@kernel(allocates=False)
def _alone(
    market: Market, episode: Episode, j: int, first: int, stop: int, offset: float, strength: float, key: Any,
    raised: int, weights: Floats, scratch: Floats,
) -> int:  # fmt: skip
    """Play campaign j through blocks ``first`` to ``stop``, noting its ``weights``; return what it has raised."""
    clock, draws = _wait(key, 0), 1
    for b in range(first, stop):
        before = raised
        raised, clock, draws = _block(
            market, episode, j, b, offset, strength, key, raised, clock, draws, scratch[0], scratch[1]
        )
        for k in range(weights.shape[1]):  # at mid-block, or the herding that promotion starts would be missed
            extra = offset + strength * market.terms[k, j].promotion
            weights[b, k] = _weight(market, j, b, k, (before + raised) // 2, extra)
    return raised


@kernel()
def replay(market: Market, episode: Episode, key: Any, surprise: Floats, strengths: Floats, repeats: Ints) -> Floats:
    """The measures, (5, strengths, J), averaged over ``repeats[j]`` replays of campaign j.

    ``surprise`` is each campaign's revenue in ``episode`` less its mean.
    """
    blocks, segments, count = episode.weights.shape
    out, held, scratch = np.zeros((5, len(strengths), count)), market.held, np.zeros((2, segments))
    plain, promoted = np.zeros((blocks, segments)), np.zeros((blocks, segments))
    now: Any = np.int64(0)  # a literal 0 would compile `_alone` twice
    worth = np.zeros((blocks, segments))  # the slope of all revenue in the log of all rates
    for b in range(blocks):
        for k in range(segments):
            for j in range(count):
                worth[b, k] += surprise[j] * episode.scores[b, k, j]
    for j in range(count):
        term, last = market.terms[0, j], 0
        while last < blocks and market.edges[last] < term.end:
            last += 1
        for repeat in range(repeats[j]):
            own = _stream(_stream(key, count + j), repeat)
            offset = market.offsets[j, int(uniform(own, 0) * market.offsets.shape[1])]
            early, late = _stream(own, 1), _stream(own, 2)
            start = _alone(market, episode, j, now, held, offset, 0.0, early, term.raised, plain, scratch)
            end = _alone(market, episode, j, held, last, offset, 0.0, late, start, plain, scratch)
            for s, strength in enumerate(strengths):
                ahead = _alone(market, episode, j, now, held, offset, strength, early, term.raised, promoted, scratch)
                total, stop = end, held
                if ahead != start:
                    total = _alone(market, episode, j, held, last, offset, 0.0, late, ahead, promoted, scratch)
                    stop = max(last, held)
                change = 0.0
                for b in range(stop):
                    for k in range(segments):
                        rest = max(episode.totals[b, k] - episode.weights[b, k, j], 1.0)
                        theirs = worth[b, k] - surprise[j] * episode.scores[b, k, j]
                        change += theirs * (plain[b, k] - promoted[b, k]) / (rest + promoted[b, k])
                out[WON, s, j] += (end >= term.goal) / repeats[j]
                out[WON_PROMOTED, s, j] += (total >= term.goal) / repeats[j]
                out[HELD, s, j] += (ahead - start) / repeats[j]
                out[OWN, s, j] += (_revenue(term, total) - _revenue(term, end)) / repeats[j]
                out[RIVALS, s, j] += change / repeats[j]
    return out
