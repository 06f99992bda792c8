"""Reading users' text files, and writing files whole or not at all."""

import codecs
import errno
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ..errors import InputError

_PIECE_BYTES = 2**20
_DRAFT = re.compile(r"\.[0-9a-f]{16}\.tmp")
_JOURNAL = ".renames.json"
_MAX_JOURNAL_BYTES = 2**26

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            too_large = size > max_bytes
            data = b"" if too_large else _read_up_to(file, size, max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:,.0f} MB")
    return data


def _read_up_to(file: BinaryIO, expected: int, most: int) -> bytes:
    """A read reserves all that it asks for, so ask for little more than is expected. A pipe's size is given as 0."""
    pieces = [file.read(expected)]
    left = most - len(pieces[0])
    while left > 0 and (piece := file.read(min(left, _PIECE_BYTES))):
        pieces.append(piece)
        left -= len(piece)
    return b"".join(pieces)


def unicode_encoding(data: bytes) -> str:
    """Name the Unicode encoding of ``data``, from its byte-order mark or its zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"


def read_text(path: Path, max_bytes: int) -> str:
    """Read a Unicode text file, with any line ends, as one string with LF line ends."""
    data = read_bytes(path, max_bytes)
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not Unicode text; save the file as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


class _Rename(NamedTuple):
    source: Path
    target: Path


_pending: ContextVar[list[_Rename] | None] = ContextVar("pending renames", default=None)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Replace ``path`` in one step, so that a crash or a full disk leaves the old file intact."""
    draft = _draft_beside(path)
    with all_or_nothing(), naming_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            draft.unlink(missing_ok=True)
            raise
        move(draft, path)


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """Have a failed write say which file it was for."""
    try:
        yield
    except OSError as error:
        cause = "its folder is a file" if isinstance(error, FileExistsError) else error.strerror
        raise OSError(error.errno, f"cannot write it: {cause}", str(path)) from None


def write_atomic(path: Path, content: str | bytes) -> None:
    with atomic_file(path) as file:
        file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


@contextmanager
def all_or_nothing(folder: Path | None = None) -> Iterator[None]:
    """Hold back the block's atomic writes, moves and removals, and make them all at its end, or none if it raises.

    Only renames are left by then, which need no space. Those within a ``folder`` are first listed in a journal there,
    so that ``finish_renames`` can complete them after a kill. A block inside another joins it.
    """
    if _pending.get() is not None:
        yield
        return
    renames: list[_Rename] = []
    try:
        token = _pending.set(renames)
        try:
            yield
        finally:
            _pending.reset(token)
        if folder is not None:
            _write_journal(folder, renames)
        _rename_all(renames, folder)
    finally:
        if folder is None or not (folder / _JOURNAL).exists():
            for source, _ in renames:
                if _is_draft(source):
                    source.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """Put a file in the place of ``target``, as a part of any ``all_or_nothing`` block."""
    with all_or_nothing():
        renames = _pending.get()
        assert renames is not None
        renames.append(_Rename(source, target))


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there, as a part of any ``all_or_nothing`` block."""
    if os.path.lexists(path):
        move(path, _draft_beside(path))


def finish_renames(folder: Path) -> None:
    """Complete an ``all_or_nothing`` block that was killed among its renames."""
    journal = folder / _JOURNAL
    if not journal.is_file():
        return
    try:
        listed = json.loads(read_bytes(journal, _MAX_JOURNAL_BYTES))["renames"]
        renames = [_Rename(folder / source, folder / target) for source, target in listed]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{journal} is damaged; remove it") from None
    if not all(_is_within(path, folder) for rename in renames for path in rename):
        raise InputError(f"{journal} names a file outside its folder; remove it")
    _rename_all(renames, folder)


def _write_journal(folder: Path, renames: list[_Rename]) -> None:
    within = [rename for rename in renames if all(path.is_relative_to(folder) for path in rename)]
    listed = [[path.relative_to(folder).as_posix() for path in rename] for rename in within]
    write_atomic(folder / _JOURNAL, json.dumps({"format": 1, "renames": listed}))


def _rename_all(renames: list[_Rename], folder: Path | None) -> None:
    """It may be run again after a kill: what is removed keeps its draft name until the journal has gone."""
    for source, target in renames:
        is_done = not os.path.lexists(source) or (_is_draft(target) and os.path.lexists(target))
        if not is_done:
            with naming_failures(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
    if folder is not None:
        (folder / _JOURNAL).unlink(missing_ok=True)
    for _, target in renames:
        if _is_draft(target):
            delete(target)


def delete(path: Path) -> None:
    """Delete a file or a whole folder now, as far as that can be done."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def _draft_beside(path: Path) -> Path:
    return path.parent / f".{secrets.token_hex(8)}.tmp"


def _is_draft(path: Path) -> bool:
    return _DRAFT.fullmatch(path.name) is not None


def _is_within(path: Path, folder: Path) -> bool:
    return path.name != ".." and path != folder and path.parent.resolve().is_relative_to(folder.resolve())
