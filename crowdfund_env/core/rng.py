"""Counter-based random numbers, on the SplitMix64 mixer of Steele, Lea and Flood (2014).

A draw is a pure function of an episode's key and a counter. It cannot depend on the batch, the
process or earlier actions, which is what gives every policy common random numbers.
"""

import hashlib
from numbers import Integral

import numpy as np

from .compilation.intrinsics import expect_short_loops, inner
from .compilation.jit import inlined, kernel
from .errors import InputError
from .types import Floats, Ints, Keys

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inner
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def skip_ahead(key: np.uint64, draws: int) -> np.uint64:
    """The key of the stream that begins that many draws into the stream ``key``."""
    return key + np.uint64(draws) * _GAMMA


@inlined
def random_bits(key: np.uint64, counter: int) -> int:
    """Draw number ``counter`` of the stream ``key`` (a uint64), as a whole number of 53 bits."""
    return int(np.int64(_mix(key + (np.uint64(counter) + np.uint64(1)) * _GAMMA) >> np.uint64(11)))


@inlined
def uniform(key: np.uint64, counter: int) -> float:
    """That draw, in [0, 1)."""
    return random_bits(key, counter) * 2.0**-53


@inlined
def child_key(key: np.uint64, counter: int) -> np.uint64:
    """The key of child stream ``counter`` of the stream ``key``."""
    return _mix(_mix(key + _GAMMA) + np.uint64(counter) * _GAMMA)


def derive(keys: Keys, counters: Ints) -> Keys:
    """The key of child stream ``counters[i]`` of each stream ``keys[i]``."""
    children = np.empty_like(keys)
    _derive(keys, counters, children)
    return children


@kernel(allocates=False)
def _derive(keys: Keys, counters: Ints, children: Keys) -> None:
    expect_short_loops()
    for i in range(keys.size):
        children[i] = child_key(keys[i], counters[i])


def uniforms(keys: Keys, first: Ints, count: int) -> Floats:
    """Draws ``first[i]`` to ``first[i] + count - 1`` of each stream, one row a stream."""
    draws = np.empty((keys.size, count))
    _draw(keys, first, draws)
    return draws


@kernel(allocates=False)
def _draw(keys: Keys, first: Ints, draws: Floats) -> None:
    expect_short_loops()
    for i in range(keys.size):
        for j in range(draws.shape[1]):
            draws[i, j] = uniform(keys[i], first[i] + j)


def seed_key(seed: object) -> int:
    """Fit a seed into 64 bits."""
    if isinstance(seed, bool) or not isinstance(seed, int | Integral) or int(seed) < 0:
        raise InputError(f"a seed must be a whole number, 0 or more, not {seed!r}")
    return int(seed) if int(seed) < 2**64 else _hash(str(seed))


def episode_seeds(seed: int, first: int, count: int, purpose: str = "score") -> Keys:
    """Seeds for episodes ``first`` to ``first + count - 1`` of the run ``seed``.

    Runs with different seeds, or for different purposes, share no episode: whatever tunes or
    trains under a purpose of its own never meets the episodes that the harness scores.
    """
    root = np.full(count, _hash(f"{purpose}:{seed_key(seed)}"), np.uint64)
    return derive(root, np.arange(first, first + count, dtype=np.int64))


def _hash(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")
