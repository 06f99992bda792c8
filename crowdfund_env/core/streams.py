"""Which random stream each row's next episode plays."""

import secrets
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .errors import InputError
from .rng import derive, seed_key
from .types import Keys, Rows


class Streams:
    """Episode ``n`` after a row was seeded with ``s`` depends on ``(s, n)`` alone."""

    def __init__(self, size: int) -> None:
        self._seeds = derive(np.full(size, secrets.randbits(64), np.uint64), np.arange(size, dtype=np.int64))
        self._episodes = np.zeros(size, np.int64)

    def seed(self, rows: Rows, seed: Any) -> None:
        """Seed ``rows`` from ``None``, an int (row ``i`` gets ``seed + i``) or one entry for every row."""
        size = len(self._seeds)
        if seed is None:
            return
        if isinstance(seed, Integral):
            seed_key(seed)
            seed = range(int(seed), int(seed) + size)
        if not isinstance(seed, Sequence | np.ndarray) or len(seed) != size:
            raise InputError(f"seed must be a whole number or a list of {size:,}, one an env, not {seed!r:.60}")
        if isinstance(seed, np.ndarray) and seed.dtype == np.uint64:
            self._seeds[rows] = seed[rows]
        else:
            rows = rows[[seed[row] is not None for row in rows.tolist()]]
            self._seeds[rows] = np.array([seed_key(seed[row]) for row in rows.tolist()], np.uint64)
        self._episodes[rows] = 0

    def next_keys(self, rows: Rows) -> Keys:
        keys = derive(self._seeds[rows], self._episodes[rows])
        self._episodes[rows] += 1
        return keys
