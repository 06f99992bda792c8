"""The guard of a run's folder: one process at a time, and never the files of two runs."""

import errno
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from .documents import read_versioned
from .files import write_atomic

MANIFEST = "run.json"
OVERWRITE_ADVICE = "choose another --out, or add --overwrite to replace it"

Manifest = dict[str, Any]

_LOCK = ".lock"
_MAX_MANIFEST_BYTES = 64 * 2**20
_HELD_ELSEWHERE = (errno.EAGAIN, errno.EACCES)


@dataclass(frozen=True)
class RunKind:
    """What one command keeps in its folders.

    Args:
        command: The command, such as ``train``.
        format: The format number of its manifest.
        outputs: The files that it writes, and would replace.
        scraps: Patterns for the other files and folders that belong to a run.
        facts: From a manifest to what two runs must share to be the same, under names that a person can read.
    """

    command: str
    format: int
    outputs: tuple[str, ...]
    scraps: tuple[str, ...]
    facts: Callable[[Manifest], dict[str, Any]]


@dataclass(frozen=True)
class RunFolder:
    """A folder whose ``run.json`` says which run it belongs to."""

    path: Path
    kind: RunKind

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out. The system lets go of the lock however this one ends.

        Raises:
            InputError: If another process is using the folder, or it is a file.
            OSError: If it cannot be written.
        """
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; --out takes a folder")
        is_new = not self.path.exists()
        descriptor = self._take_lock()
        try:
            yield
        finally:
            _release(descriptor, self.path / _LOCK)
            if is_new:
                with suppress(OSError):  # it stays if anything was saved
                    self.path.rmdir()

    def holds_a_run(self) -> bool:
        return any((self.path / name).exists() for name in (MANIFEST, *self.kind.outputs))

    def check(self, manifest: Manifest) -> Manifest | None:
        """Refuse a folder that holds any run but this one. Return the saved manifest, if there is one."""
        if not (self.path / MANIFEST).exists():
            for name in self.kind.outputs:
                if (self.path / name).exists():
                    raise self.refusal(f"it already holds {name}, which this command did not start")
            return None
        try:
            saved = read_versioned(self.path / MANIFEST, self.kind.format, self.kind.command, _MAX_MANIFEST_BYTES)
        except InputError as error:
            raise InputError(f"{error}; {OVERWRITE_ADVICE}") from None
        self.compare(saved, manifest)
        return saved

    def compare(self, saved: Manifest, manifest: Manifest) -> None:
        """Refuse to go on if the two are different runs, and say how they differ."""
        there = self.kind.facts(saved)
        here = self.kind.facts(manifest)
        for key, value in here.items():
            if there.get(key) != value:
                raise self.refusal(f"its {key} is {_spell(there.get(key))}, not {_spell(value)}")

    def claim(self, manifest: Manifest) -> None:
        """Mark the folder as this run's."""
        document = {"format": self.kind.format, **manifest}
        write_atomic(self.path / MANIFEST, json.dumps(document, indent=2, allow_nan=False) + "\n")

    def clear(self) -> None:
        """Remove the files of a run, and no others. The manifest goes last, since it explains the rest."""
        for pattern in (*self.kind.outputs, *self.kind.scraps, MANIFEST):
            for path in list(self.path.glob(pattern)):
                if pattern in self.kind.scraps and path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path} holds a different run: {reason}; {OVERWRITE_ADVICE}")

    def _take_lock(self) -> int:
        lock = self.path / _LOCK
        while True:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError as error:
                raise OSError(error.errno, f"cannot write it: {error.strerror}", str(self.path)) from None
            if not _try_lock(descriptor):
                os.close(descriptor)
                raise InputError(f"{self.path} is in use by another run; wait for it, or choose another --out")
            # The last holder may have removed the file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), lock.stat()):
                    return descriptor
            os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    """False if another process has the lock. A file system without locks does not stop a run."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD_ELSEWHERE
    return True


def _release(descriptor: int, lock: Path) -> None:
    """Remove the file while it is still ours, except on Windows, which removes no open file."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        lock.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def _spell(value: Any) -> str:
    return "missing" if value is None else f"{value!s:.100}"
