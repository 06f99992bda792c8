"""A fixed set of a generator's scenarios, which an env can switch between at next to no cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, whole_number
from ..rng import seed_key
from ..types import Array, Ints, Rows
from .base import BaseScenario, ScenarioGenerator

MAX_POOL = 2**20


@dataclass(frozen=True)
class ScenarioPool:
    """A generator that picks among ``size`` scenarios of another: those of the seeds from ``first_seed`` up.

    Drawing a scenario costs as much as thousands of steps. An env draws each of a pool's only once, when first picked.
    Pools whose seeds do not overlap keep training and test scenarios apart.

    Args:
        generator: Anything whose ``sample(seed)`` gives scenarios of one size, such as ``RandomMarkets(5)``.
        size: How many scenarios, up to 1,048,576.
        first_seed: The seed of the first.

    Raises:
        InputError: ``generator`` is none, or a number is out of range.
    """

    generator: ScenarioGenerator
    size: int = 4_096
    first_seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.generator, ScenarioGenerator) or isinstance(self.generator, type):
            raise InputError(f"a pool needs a generator, such as RandomMarkets(5), not {self.generator!r:.60}")
        object.__setattr__(self, "size", whole_number("size", self.size, 1, MAX_POOL))
        object.__setattr__(self, "first_seed", whole_number("first_seed", self.first_seed, 0, 2**63))

    def sample(self, seed: int) -> Any:
        """Draw one of the pool's scenarios.

        Args:
            seed: A whole number, 0 or more. Seeds that differ by a multiple of ``size`` give the same scenario.

        Returns:
            The scenario.

        Raises:
            InputError: The seed is no such number.
        """
        return self.generator.sample(self.first_seed + seed_key(seed) % self.size)


class PoolCache:
    """What one batch has drawn of a pool: each scenario, and the rows that ``load`` made of it.

    Args:
        size: The pool's.
        arrays: The batch's arrays that have a row for each episode's scenario.
    """

    def __init__(self, size: int, arrays: list[Array]) -> None:
        self.scenarios: dict[int, BaseScenario] = {}
        self._size = size
        self._start_afresh(arrays)

    def _start_afresh(self, arrays: list[Array]) -> None:
        self._shapes = [array.shape for array in arrays]
        self._tables = [np.zeros((self._size, _as_bytes(array).shape[1]), np.uint8) for array in arrays]
        self.is_cached = np.zeros(self._size, np.bool_)

    def store(self, pick: int, row: int, arrays: list[Array]) -> None:
        """Note that ``row`` has just been loaded with scenario ``pick``."""
        if not self.fits(arrays):  # it needed more room than any before it
            self._start_afresh(arrays)
        for table, array in zip(self._tables, arrays, strict=True):
            table[pick] = _as_bytes(array)[row]
        self.is_cached[pick] = bool(arrays)

    def fits(self, arrays: list[Array]) -> bool:
        """Whether the cached rows have the shapes of these. Another scenario may have made them grow."""
        return [array.shape for array in arrays] == self._shapes

    def copy_to(self, picks: Ints, rows: Rows, arrays: list[Array]) -> None:
        """Give each of ``rows`` the arrays of its pick, which must be cached."""
        for table, array in zip(self._tables, arrays, strict=True):
            _as_bytes(array)[rows] = table.take(picks, axis=0)


def arrays_in(value: object) -> Iterator[Array]:
    """An array, or all that a tuple holds at any depth."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from arrays_in(item)


def _as_bytes(array: Array) -> NDArray[np.uint8]:
    """A view of each row's bytes, since NumPy copies records one field at a time."""
    return np.ndarray((len(array), array.nbytes // len(array)), np.uint8, array)
