"""Which random stream each row's next episode plays."""

import secrets
from collections.abc import Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .compilation.jit import kernel
from .errors import InputError
from .rng import child_key, derive, seed_key
from .state import StreamPosition
from .types import Ints, Keys, Rows

Seeds: TypeAlias = int | Sequence[int | None] | NDArray[np.integer] | None
"""One whole number, of which row ``i`` gets ``seed + i``, or one entry for every row."""

# No episode has this number, so no seed given to ``reseed`` can bring back the draws of one given to ``reset``.
_RESEEDED = 2**62


class Streams:
    """Episode ``n`` after a row was seeded with ``s`` depends on ``(s, n)`` alone."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._seeds = _fresh_seeds(size)
        self._episodes = np.zeros(size, np.int64)

    def seed(self, rows: Rows, seed: Seeds) -> None:
        """Start ``rows`` again from ``seed``. A row whose seed is ``None`` carries on."""
        if seed is None:
            return
        seeds = self._one_each(seed)
        if isinstance(seeds, np.ndarray):
            self._seeds[rows] = seeds[rows]
        else:
            rows = rows[[seeds[row] is not None for row in rows.tolist()]]
            self._seeds[rows] = np.array([seed_key(seeds[row]) for row in rows.tolist()], np.uint64)
        self._episodes[rows] = 0

    def reseed(self, seed: Seeds) -> Keys:
        """Move every row to new streams, unforeseeable ones for ``None``; return keys for the episodes under way."""
        seeds = _fresh_seeds(self._size) if seed is None else self._one_each(seed)
        if not isinstance(seeds, np.ndarray):
            seeds = np.array([secrets.randbits(64) if each is None else seed_key(each) for each in seeds], np.uint64)
        return _branch(seeds, self._seeds, self._episodes)

    def reseed_one(self, seed: int | None) -> Keys:
        """``reseed`` for a batch of one, with none of the checks that a list of seeds needs."""
        key = secrets.randbits(64) if seed is None else seed_key(seed)
        return _branch(np.array([key], np.uint64), self._seeds, self._episodes)

    def next_keys(self, rows: Rows) -> Keys:
        """The keys of the episodes that ``rows`` now begin."""
        keys = derive(self._seeds[rows], self._episodes[rows])
        self._episodes[rows] += 1
        return keys

    def position(self, row: int) -> StreamPosition:
        """Where ``row`` stands, for ``move_to``."""
        return StreamPosition(self._seeds.item(row), self._episodes.item(row))

    def move_to(self, rows: slice, position: StreamPosition) -> None:
        """Give ``rows`` the later episodes of the row that stood at ``position``."""
        self._seeds[rows] = position.seed
        self._episodes[rows] = position.episodes

    def _one_each(self, seed: Seeds) -> Keys | Sequence[int | None]:
        """The rows' seeds: as keys where that is quick, and otherwise as entries still to be checked."""
        if isinstance(seed, int | Integral):
            seed_key(seed)
            seeds = range(int(seed), int(seed) + self._size)
            return np.arange(seeds.start, seeds.stop, dtype=np.uint64) if seeds.stop < 2**63 else seeds
        if not isinstance(seed, Sequence | np.ndarray) or len(seed) != self._size:
            raise InputError(f"seed must be a whole number or a list of {self._size:,}, one an env, not {seed!r:.60}")
        if isinstance(seed, np.ndarray):
            return seed.astype(np.uint64) if seed.dtype == np.uint64 else seed.tolist()
        return seed


def seed_from(generator: np.random.Generator | None) -> int | None:
    """Draw a seed. That moves the generator on, so envs that are given the same one get different streams."""
    return None if generator is None else int.from_bytes(generator.bytes(8), "little")


@kernel()
def _branch(given: Keys, seeds: Keys, episodes: Ints) -> Keys:
    """Put each row on a new stream, before its first episode; return keys for the episodes under way."""
    keys = np.empty_like(seeds)
    for row in range(len(seeds)):
        seeds[row] = child_key(given[row], _RESEEDED)
        keys[row] = child_key(seeds[row], _RESEEDED)
        episodes[row] = 0
    return keys


def _fresh_seeds(size: int) -> Keys:
    return derive(np.full(size, secrets.randbits(64), np.uint64), np.arange(size, dtype=np.int64))
