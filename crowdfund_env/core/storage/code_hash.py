"""Which code made a result: a hash of each package, and whether this process still runs that very code."""

import hashlib
import importlib.util
import sys
import time
from functools import cache
from pathlib import Path

SHIPPED_PACKAGES = ("crowdfund_env", "crowdfund_baselines", "crowdfund_agents")

# Source, and the data that ships with it: scenarios, fitted models and trained agents.
_SUFFIXES = (".py", ".pyi", ".toml", ".json", ".npz", ".csv")
_IMPORTED_AT = time.time()


def package_of(target: str) -> str:
    """The top-level package of a module's name, or of ``module:attr``."""
    return target.partition(":")[0].partition(".")[0]


def package_digest(package: str) -> str:
    """A hash of a package's files, as they were when this process first asked."""
    return _snapshot(package).digest


def changed_file(package: str) -> Path | None:
    """A file that this process may have read in another state than ``package_digest`` stands for."""
    return _snapshot(package).changed_file()


def file_digest(path: Path) -> str | None:
    """A short hash of a file, or ``None`` if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


def short_digest(*parts: object) -> str:
    """A short hash of values whose ``repr`` is the same in every process."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def package_locations(package: str) -> list[Path]:
    """A package's folders, or a lone module's file. Nothing is imported."""
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):  # such as the running script, which has no spec
        file = getattr(sys.modules.get(package), "__file__", None)
        return [Path(file)] if file else []
    if spec is None:
        return []
    if spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec.origin and spec.has_location else []


class _Snapshot:
    def __init__(self, package: str) -> None:
        self._package = package
        self._unread: dict[Path, str | None] = {}  # the files that this process may yet read, with their hashes
        self._stamps: dict[Path, float] = {}
        named = []
        for location in package_locations(package):
            for path in _files_in(location):
                self._stamps[path] = _modified_at(path)
                self._unread[path] = file_digest(path)
                named.append((path.relative_to(location).as_posix(), self._unread[path]))
        self.digest = short_digest(sorted(named))
        # A module that was edited while this process ran may have been loaded before the edit.
        now = time.time()
        edited = (path for path in self._loaded() if _IMPORTED_AT < self._stamps.get(path, 0) <= now)
        self._changed = next(edited, None)

    def changed_file(self) -> Path | None:
        loaded = self._loaded()
        for path, digest in list(self._unread.items()):
            if path.suffix == ".py" and path not in loaded:
                continue
            if _modified_at(path) != self._stamps[path] and file_digest(path) != digest:
                self._changed = path
            elif path in loaded:
                self._unread.pop(path, None)  # no later edit can reach this process
        return self._changed

    def _loaded(self) -> set[Path]:
        names = [name for name in list(sys.modules) if name.startswith(self._package)]
        files = [getattr(sys.modules.get(name), "__file__", None) for name in names]
        return {Path(file) for file in files if file}


@cache
def _snapshot(package: str) -> _Snapshot:
    return _Snapshot(package)


def _files_in(location: Path) -> list[Path]:
    if not location.is_dir():
        return [location]
    files = []
    for entry in location.iterdir():
        if entry.name.startswith(".") or entry.name == "__pycache__":
            continue
        if entry.suffix in _SUFFIXES or (entry.is_dir() and not entry.is_symlink()):
            files += _files_in(entry)
    return files


def _modified_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
