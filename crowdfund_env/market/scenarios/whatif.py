"""What a scenario's campaigns will do, with and without promotion. ``whatif_kernels`` holds the kernels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.display.progress import progress_bar
from ...core.errors import Unsupported
from ...core.rng import episode_seeds
from ...core.types import Floats, Ints
from ...promo.model import Model, compile_model
from ...promo.scenario import Scenario
from .whatif_kernels import OWN, RIVALS, Episode, Market, play, replay

STRENGTHS = (0.5, 1.0, 2.0)
MAX_PLEDGES = 2_000_000  # in an episode
_BLOCKS = 60
_MOST_EVENTS = 400
_OFFSETS = 128
_WORK = 5_000_000  # pledges and campaign-blocks in all episodes: it sets their number, the same on any machine


@dataclass(frozen=True)
class Effects:
    mean: Floats  # (measures, strengths, J), as `whatif_kernels.replay` returns them
    error: Floats  # (strengths, J): the standard error of the net gain
    episodes: int

    @classmethod
    def from_sums(cls, total: Floats, squares: Floats, episodes: int) -> "Effects":
        """From the sums, over episodes, of the measures and of the squared net gain."""
        mean = total / episodes
        variance = np.maximum(squares / episodes - (mean[OWN] + mean[RIVALS]) ** 2, 0)
        return cls(mean, np.sqrt(variance / (episodes - 1)), episodes)

    @property
    def gain(self) -> Floats:
        return self.mean[OWN] + self.mean[RIVALS]


def check_pledges(pledges: int) -> None:
    if pledges > MAX_PLEDGES:
        raise Unsupported(
            f"an episode of this scenario has {pledges:,} pledges, past the limit of {MAX_PLEDGES:,}; "
            "import one --category"
        )


class WhatIf:
    """Simulates ``scenario`` with a promotion that lasts ``hold`` epochs, and none after it."""

    def __init__(self, scenario: Scenario, hold: int, seed: int) -> None:
        model = compile_model(scenario)
        terms = model.terms[0]
        edges = _edges(model, hold)
        self._seed = seed
        self._slots = scenario.slots
        self._goals = terms["goal"]
        self.candidates = terms["start"] < hold
        middles = (edges[:-1, None] + edges[1:, None]) // 2
        live = (terms["start"] <= middles) & (middles < terms["end"])
        self._blocks = live.sum(axis=0)
        crowding = model.competition[:, np.maximum(live.sum(axis=1), 1)].T.copy()
        offsets = _offsets(np.array([project.attraction_sd for project in scenario.projects]))
        held = int(np.searchsorted(edges, min(hold, model.horizon)))
        self._market = Market(model.terms, model.pledges, model.surge, edges, crowding, offsets, held)
        shape = (len(crowding), *model.terms.shape)
        raised, draws = np.zeros((2, len(terms)), np.int64)
        self._episode = Episode(raised, draws, np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape))

    def unpromoted(self, episodes: int) -> tuple[Floats, Floats, Floats]:
        """Each campaign's chance of success, mean revenue and mean number of pledges."""
        totals = np.zeros((3, len(self._goals)))
        for _ in self._episodes(episodes, "unpromoted"):
            pledges = self._episode.draws // 2 - 1
            check_pledges(int(pledges.sum()))
            totals += self._episode.raised >= self._goals, self._revenue(), pledges
        chance, revenue, pledges = totals / episodes
        return chance, revenue, pledges

    def effects(self, episodes: int | None) -> Effects:
        """A pilot run finds the leading campaigns, and the run that is reported replays those more often."""
        work = self.unpromoted(4)[2] + self._blocks
        fair = _WORK / work.sum()  # a large market gets more, as rivals' losses need about 2,000 episodes
        episodes = episodes or int(np.clip(max(fair, min(5 * fair, 2_000)), 200, 20_000))
        revenue = self.unpromoted(max(episodes // 10, 50))[1]
        pilot = max(episodes // 5, 20)
        repeats = self.candidates.astype(np.int64)
        with progress_bar("simulating", pilot + 3 * episodes) as bar:
            first = self._measure(pilot, "pilot", revenue, repeats, lambda: bar.advance(1))
            hope = np.where(self.candidates, first.gain + 2 * first.error, -np.inf)
            leaders = np.unique(np.argsort(-hope, kind="stable")[:, : self._slots + 7])
            repeats[leaders] *= np.clip(2 * work.sum() / len(leaders) / np.maximum(work[leaders], 1), 1, 64).astype(int)
            return self._measure(episodes, "effects", revenue, repeats, lambda: bar.advance(3))

    def _measure(
        self, episodes: int, purpose: str, revenue: Floats, repeats: Ints, tick: Callable[[], None]
    ) -> Effects:
        total = np.zeros((5, len(STRENGTHS), len(revenue)))
        squares = np.zeros(total.shape[1:])
        for key in self._episodes(episodes, purpose):
            found = replay(self._market, self._episode, key, self._revenue() - revenue, np.array(STRENGTHS), repeats)
            total = total + found
            squares = squares + (found[OWN] + found[RIVALS]) ** 2
            tick()
        return Effects.from_sums(total, squares, episodes)

    def _episodes(self, count: int, purpose: str) -> Iterator[np.uint64]:
        for key in episode_seeds(self._seed, 0, count, f"what-if {purpose}"):
            play(self._market, self._episode, key)
            yield key

    def _revenue(self) -> Floats:
        return np.where(self._episode.raised >= self._goals, self._episode.raised, 0.0)


def _edges(model: Model, hold: int) -> Ints:
    """Cut at launches, deadlines and surge steps where they are few, and often enough for herding to be followed."""
    terms = model.terms[0]
    hold = min(hold, model.horizon)
    steps = np.arange(model.surge.shape[1] + 1)[:, None] * terms["span"]
    edges = np.array([0, hold, model.horizon])
    for events in ((terms["start"], terms["end"]), (terms["launch"] + steps, terms["end"] - steps)):
        more = np.union1d(edges, np.clip(events, 0, model.horizon))
        edges = more if len(more) <= _MOST_EVENTS else edges
    parts = np.maximum(np.round(np.diff(edges) * _BLOCKS / model.horizon), 1).astype(int)
    cuts = [np.linspace(a, b, n + 1) for a, b, n in zip(edges, edges[1:], parts, strict=False)]
    return np.unique(np.round(np.concatenate(cuts))).astype(np.int64)


def _offsets(errors: Floats) -> Floats:
    """The logs of equally likely bands of a gamma factor with mean 1 and standard deviation ``errors``."""
    shape = np.maximum(errors, 1e-3)[:, None] ** -2
    bounds = special.gammaincinv(shape, np.linspace(0, 1, _OFFSETS + 1))
    means = np.diff(special.gammainc(shape + 1, bounds)) * _OFFSETS
    return np.log(np.maximum(means, 1e-30)) * (errors[:, None] > 0)
