"""The guard of a run's folder: one process at a time, and never the files of two runs."""

import errno
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from ..display.text import printable
from ..errors import InputError
from .code_hash import short_digest
from .documents import read_versioned
from .files import all_or_nothing, delete, finish_renames, move, remove, write_atomic

MANIFEST = "run.json"
OVERWRITE_ADVICE = "choose another --out, or add --overwrite to replace it"

Manifest = dict[str, Any]

_LOCK = ".lock"
_REPLACEMENT = "unfinished-replacement"
_MAX_MANIFEST_BYTES = 64 * 2**20
_LOCKS_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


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
    facts: Callable[[Manifest], Mapping[str, object]]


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
        lock = self._take_lock()
        try:
            finish_renames(self.path)
            yield
        finally:
            with suppress(OSError):  # while it is still ours; on Windows, releasing removes it
                (self.path / _LOCK).unlink()
            lock.release()
            if is_new:
                with suppress(OSError):  # it stays if anything was saved
                    self.path.rmdir()

    @contextmanager
    def working(self, request: object, overwrite: bool) -> Iterator["WorkingFolder"]:
        """Lock the folder, and say where a long run is to be saved. One that overwrites another is built beside it.

        Args:
            request: All that the command asks for, as JSON values. An unfinished replacement is resumed by the same.
            overwrite: Whether the run is to replace the one that is here.
        """
        aside = self.path / _REPLACEMENT
        mark = aside / f".request-{short_digest(json.dumps(request, sort_keys=True))}"
        with self.locked():
            if overwrite:
                remove(aside)
            if overwrite and self._files():
                write_atomic(mark, "")
            work = WorkingFolder(self, aside if mark.exists() else self.path)
            try:
                yield work
            finally:
                if mark.exists() and list(aside.iterdir()) == [mark]:  # nothing was saved
                    delete(aside)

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
        """Remove the files of a run, and no others."""
        with all_or_nothing(self.path):
            for path in self._files():
                remove(path)

    def _files(self) -> list[Path]:
        outputs = [path for name in (*self.kind.outputs, MANIFEST) if (path := self.path / name).is_file()]
        return outputs + [path for pattern in self.kind.scraps for path in self.path.glob(pattern)]

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path} holds a different run: {reason}; {OVERWRITE_ADVICE}")

    def _take_lock(self) -> filelock.BaseFileLock:
        """A file system without locks does not stop a run."""
        lock = filelock.FileLock(self.path / _LOCK, blocking=False)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with suppress(NotImplementedError):
                lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{self.path} is in use by another run; wait for it, or choose another --out") from None
        except OSError as error:
            if error.errno not in _LOCKS_UNSUPPORTED:
                raise OSError(error.errno, f"cannot write it: {error.strerror}", str(self.path)) from None
        return lock


@dataclass(frozen=True)
class WorkingFolder:
    """``path`` is where a run saves its work: ``home`` itself, or a folder in it while that holds an older run."""

    home: RunFolder
    path: Path

    def finish(self, is_whole: bool = True) -> Path:
        """Put a replacement in the older run's place, in one step, if it ``is_whole``. Return where the run is."""
        home = self.home.path
        if self.path != home and not is_whole:
            print(
                printable(
                    f"The new run failed, so {home} keeps the earlier one. The new one is in {self.path}, "
                    "and the command without --overwrite goes on with it."
                ),
                file=sys.stderr,
            )
            return self.path
        if self.path != home:
            self._replace_older_run()
        delete(home / _REPLACEMENT)
        return home

    def _replace_older_run(self) -> None:
        home = self.home.path
        emptied = {folder for path in self.home._files() for folder in path.relative_to(home).parents[:-1]}
        with all_or_nothing(home):
            self.home.clear()
            for path in sorted(self.path.rglob("[!.]*")):
                if path.is_file():
                    move(path, home / path.relative_to(self.path))
            remove(self.path)
        for folder in sorted(emptied, reverse=True):
            with suppress(OSError):  # it holds the new run's files, or the user's
                (home / folder).rmdir()


def _spell(value: object) -> str:
    return "missing" if value is None else f"{value!s:.100}"
