"""Which of a user's files a policy read: its modules, and data such as weights. A saved score stands on them all."""

import os
import stat
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.storage.cache import cache_folder
from ...core.storage.code_hash import SHIPPED_PACKAGES, file_digest, package_locations
from ..user_code import is_installed

Sources = dict[str, str]
"""A hash of each file, by its path from the policy's folder."""

_UNSTEADY = "changed while in use"
_COMPILED = (".pyc", ".nbc", ".nbi")
_SYSTEM = tuple(map(Path, ("/proc", "/sys", "/dev", "/etc", "/usr", "/System", "/Library", "C:/Windows")))
_WRITING = os.O_WRONLY | os.O_RDWR


class SourceTracker:
    """Notes every file that this process opens from now on. It cannot be stopped, so it is for a policy's own process.

    A file that the policy also writes, such as a log, is not a source.
    """

    def __init__(self, home: Path) -> None:
        self._home = home
        shipped = [folder for package in SHIPPED_PACKAGES for folder in package_locations(package)]
        self._not_theirs = [*shipped, cache_folder()]
        self._read: dict[Path, tuple[int, str | None]] = {}
        self._written: set[Path] = set()
        self._thread = threading.local()
        sys.addaudithook(self._on_audit_event)

    def sources(self) -> Sources:
        read = [(path, digest) for path, (_, digest) in list(self._read.items()) if path not in self._written]
        return dict(sorted((_path_from(self._home, path), digest) for path, digest in read if digest))

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "os.rename") or getattr(self._thread, "noting", False):
            return
        self._thread.noting = True  # hashing a file opens it too
        try:
            with suppress(OSError, ValueError, TypeError):  # such as a descriptor in place of a path
                if event == "os.rename":
                    self._written.add(_absolute(arguments[1]))
                elif arguments[2] & _WRITING:
                    self._written.add(_absolute(arguments[0]))
                else:
                    self._note(_absolute(arguments[0]))
        finally:
            self._thread.noting = False

    def _note(self, path: Path) -> None:
        if path in self._written or not self._is_theirs(path):
            return
        status = path.stat()
        earlier = self._read.get(path)
        if not stat.S_ISREG(status.st_mode) or (earlier is not None and earlier[0] == status.st_mtime_ns):
            return
        digest = file_digest(path)
        self._read[path] = (status.st_mtime_ns, digest if earlier is None or earlier[1] == digest else _UNSTEADY)

    def _is_theirs(self, path: Path) -> bool:
        if is_installed(path) or path.suffix in _COMPILED or path.parent.suffix in (".egg-info", ".dist-info"):
            return False
        if any(path.is_relative_to(folder) for folder in self._not_theirs) and path.parent != self._home:
            return False
        if path.is_relative_to(self._home) and self._home != self._home.parent:
            return True
        # Elsewhere, hidden folders hold libraries' settings and caches.
        is_hidden = any(part.startswith(".") for part in path.parts)
        return path.suffix == ".py" or not (is_hidden or any(path.is_relative_to(folder) for folder in _SYSTEM))


class SourceVersions:
    """The one version of a policy's files that a run may use: the one on this machine when each is first heard of."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self._here: dict[str, str | None] = {}
        self._elsewhere: Sources = {}

    def changed_since(self, saved: Mapping[str, str]) -> str | None:
        """The first of some saved work's files that is different now, or gone."""
        return next((name for name, digest in saved.items() if self._digest_here(name) != digest), None)

    def conflict(self, fresh: Mapping[str, str]) -> str | None:
        """The first file that a worker read in another version. One that only workers have must match on all."""
        for name, digest in fresh.items():
            expected = self._digest_here(name) or self._elsewhere.setdefault(name, digest)
            if digest != expected or digest == _UNSTEADY:
                return name
        return None

    def known_here(self, fresh: Mapping[str, str]) -> Sources:
        """Those files that a later run on this machine can check."""
        return {name: digest for name, digest in fresh.items() if self._digest_here(name)}

    def _digest_here(self, name: str) -> str | None:
        if name not in self._here:
            path = self._home / name
            self._here[name] = file_digest(path) if path.is_file() else None
        return self._here[name]


def _absolute(path: str | bytes | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100 (resolve would follow links, which may be moved)


def _path_from(home: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
