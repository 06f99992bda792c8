"""Copies of the ledger and the totals, for ``info``. A kernel makes them, as NumPy's calls take longer than copying."""

import numpy as np

from ..campaign.ledger import EMPTY, Ledger, Totals
from ..core.compilation.intrinsics import copy_numbers
from ..core.compilation.jit import fixed_types, inlined, kernel
from ..core.types import Array, Flags, Floats, Info, Ints


class LedgerCopier:
    """Copies the ledger's fields that are ``shown``."""

    def __init__(self, ledger: Ledger, totals: Totals, shown: list[str]) -> None:
        kinds = Ledger.__annotations__
        counts = [name for name in shown if kinds[name] == Ints]
        amounts = [name for name in shown if kinds[name] == Floats]
        unshown = [name for name in kinds if name not in shown]  # amounts, passed so that the types never change
        self._ledger = ledger
        self._sources = (
            tuple(totals),
            tuple(getattr(ledger, name) for name in counts),
            tuple(getattr(ledger, name) for name in amounts + unshown),
        )
        self._names = (*Totals._fields, *counts, *amounts)
        self._in_order = dict.fromkeys(("t", "live", *Totals._fields, *shown))
        self._block_shape = (len(counts) + len(amounts), *ledger.goal.shape)

    def info(self, day: Ints) -> Info:
        """The rows' numbers share one block of memory: a dozen large ones would each be mapped afresh, slowly."""
        ledger = self._ledger
        block = np.empty(self._block_shape)
        counts = block[: len(self._sources[1])].view(np.int64)
        amounts = block[len(counts) :]
        totals = np.empty((len(Totals._fields), len(day)))
        live = np.empty(ledger.goal.shape, np.bool_)
        _copy(self._sources, (totals, counts, amounts), ledger.campaign, live)
        info = self._in_order | {"t": day.copy(), "live": live, "promoted_yesterday": ledger.promoted_yesterday.copy()}
        info.update(zip(self._names, (*totals, *counts, *amounts), strict=True))
        return info


@inlined
def _fill(out: Array, arrays: tuple[Array, ...]) -> None:
    for k in range(len(out)):
        copy_numbers(arrays[k], 0, out, k * arrays[k].size, arrays[k].size)


@fixed_types
@kernel(allocates=False)
def _copy(sources: tuple[tuple[Array, ...], ...], copies: tuple[Array, ...], campaign: Ints, live: Flags) -> None:
    _fill(copies[0], sources[0])
    _fill(copies[1], sources[1])
    _fill(copies[2], sources[2])
    for k in range(live.size):
        live.flat[k] = campaign.flat[k] != EMPTY
