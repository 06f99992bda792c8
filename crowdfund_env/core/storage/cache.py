"""A disk cache for costly results. If it is damaged or unwritable, it costs only time."""

import hashlib
import io
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

from .code_hash import changed_file, package_digest, package_of
from .files import write_atomic

Arrays = dict[str, NDArray[Any]]

_CHECKSUM_BYTES = 32


class CacheEntry:
    """The place of one result, for as long as the code that makes it is unchanged.

    That code is all of this package, and all of the packages that hold ``modules``.
    """

    def __init__(self, key: str, *modules: str) -> None:
        self._packages = sorted({package_of(module) for module in (__name__, *modules)})
        digests = [package_digest(package) for package in self._packages]
        name = hashlib.sha256(f"{key}:{digests}".encode()).hexdigest()[:32]
        self._path = cache_folder() / f"{name}.cache"

    def read(self) -> Arrays | None:
        return _read(self._path) if self._runs_that_code() else None

    def fetch(self, compute: Callable[[], Arrays]) -> Arrays:
        """The saved result, or else ``compute()``, which is then saved."""
        arrays = self.read()
        if arrays is None:
            arrays = compute()
            if self._runs_that_code():
                _write(self._path, arrays)
        return arrays

    def _runs_that_code(self) -> bool:
        return not any(changed_file(package) for package in self._packages)


def cached(key: str, compute: Callable[[], Arrays], *modules: str) -> Arrays:
    """Return ``compute()``, through the ``CacheEntry`` of ``key`` and ``modules``."""
    return CacheEntry(key, *modules).fetch(compute)


def cache_folder() -> Path:
    return Path(os.environ.get("CROWDPROMO_CACHE") or platformdirs.user_cache_dir("crowdpromo"))


def _read(path: Path) -> Arrays | None:
    with suppress(OSError, ValueError):
        stored = path.read_bytes()
        payload = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] == _checksum(path, payload):
            with np.load(io.BytesIO(payload), allow_pickle=False) as archive:
                return dict(archive)
    return None


def _write(path: Path, arrays: dict[str, Any]) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    payload = buffer.getvalue()
    with suppress(OSError):
        write_atomic(path, _checksum(path, payload) + payload)


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.stem.encode() + payload).digest()
