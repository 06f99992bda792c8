"""A disk cache for costly results. If it is damaged or unwritable, it costs only time."""

import hashlib
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

from .files import write_atomic

Arrays = dict[str, NDArray[Any]]


def cached(key: str, compute: Callable[[], Arrays], module: str) -> Arrays:
    """Return ``compute()``, saved under ``key`` for as long as the source that made it is unchanged.

    That source is every file in the package of the imported ``module``.
    """
    name = hashlib.sha256(f"{key}:{_source_digest(module)}".encode()).hexdigest()[:32]
    path = cache_folder() / f"{name}.cache"
    with suppress(OSError, ValueError):
        stored = path.read_bytes()
        if stored[:32] == _checksum(name, stored[32:]):
            with np.load(io.BytesIO(stored[32:]), allow_pickle=False) as archive:
                return dict(archive)
    arrays = compute()
    buffer = io.BytesIO()
    entries: dict[str, Any] = arrays
    np.savez_compressed(buffer, **entries)
    with suppress(OSError):
        write_atomic(path, _checksum(name, buffer.getvalue()) + buffer.getvalue())
    return arrays


def cache_folder() -> Path:
    return Path(os.environ.get("CROWDPROMO_CACHE") or platformdirs.user_cache_dir("crowdpromo"))


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


@cache
def _source_digest(module: str) -> str:
    # The envs' own source counts too: solvers share their choice model.
    folders = Path(sys.modules[module].__file__ or "").parent, Path(__file__).parents[1]
    files = [*sorted(folders[0].rglob("*.py")), *sorted(folders[1].glob("*/model.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
