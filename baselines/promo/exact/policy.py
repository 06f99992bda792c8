"""``dp``: the optimal policy."""

import math

import numpy as np

from crowdfund_env import Scenario
from crowdfund_env.core.types import Ints

from ..base import StatePolicy
from .induction import Choices, induct, slates_of
from .region import MAX_BYTES, TooLarge, count_states, plausible_region


class Optimal(StatePolicy):
    """Plays the best slate of every state that backward induction covers, and of a nearby one elsewhere."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._region = region = plausible_region(self._model)
        self._slates = [slates_of(stretch, self._model.slots) for stretch in region.stretches]
        most = max(map(len, self._slates))
        self._bits = next(bits for bits in (1, 2, 4, 8) if most <= 2**bits)
        states, rows = np.sum([count_states(region, stretch) for stretch in region.stretches], axis=0)
        needed = states * self._bits / 8 + 4 * rows + 16 * max(region.sizes[s.live].prod() for s in region.stretches)
        if needed > MAX_BYTES:
            raise TooLarge(math.log10(needed))
        self._tables: dict[int, tuple[Ints, Choices]] = {}
        induct(self._model, region, self._keep)

    def _keep(self, t: int, starts: Ints, choices: Choices) -> None:
        """Cut the choices into equal parts, and lay those over each other, each in its own bits."""
        length = -(-len(choices) * self._bits // 8)
        packed = np.zeros(length, np.uint8)
        for part, first in enumerate(range(0, len(choices), length)):
            piece = choices[first : first + length]
            packed[: len(piece)] |= piece * np.uint8(1 << part * self._bits)
        self._tables[t] = starts.astype(np.int32), packed

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        region = self._region
        count = raised.shape[1]
        slates = np.full((len(raised), self._model.slots), count)
        for now in self._tables.keys() & np.unique(t).tolist():
            which = next(i for i, stretch in enumerate(region.stretches) if now < stretch.stop)
            live = region.stretches[which].live
            starts, packed = self._tables[now]
            episodes = t == now
            counts = ((raised[episodes] - self._model.terms["raised"][0]) // region.units)[:, live]
            counts = counts.clip(0, region.widths[now, live] - 1)
            totals = np.maximum(counts.sum(axis=1, keepdims=True), 1)
            counts = counts * np.minimum(totals, region.totals[now]) // totals
            rows = np.ravel_multi_index(tuple(counts.T), region.widths[now, live]) // region.widths[now, live[-1]]
            part, place = np.divmod(starts[rows] + counts[:, -1], len(packed))
            chosen = np.append(live, count)[self._slates[which][packed[place] >> part * self._bits & 2**self._bits - 1]]
            slates[episodes, : chosen.shape[1]] = chosen
        return slates
