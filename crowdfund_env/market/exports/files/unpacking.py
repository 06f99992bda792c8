"""From a path to the files in it: a folder, a zip and a compressed file are opened, within one limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath

from ....core.errors import InputError
from ....core.storage.files import read_bytes

MAX_BYTES = 2**30
MAX_PARTS = 10_000
ZIP_MARK = b"PK\3\4"
_DEEPEST = 3  # archives within archives
_CHUNK = 2**24
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class FilePart:
    name: str  # within its folder or archive; empty for a file on its own
    data: bytes


class SizeBudget:
    """What is left of the limit on one table's size."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self._bytes = MAX_BYTES
        self._parts = MAX_PARTS

    def check(self, size: int) -> None:
        if size > self._bytes:
            raise InputError(f"{self.origin}: larger than the limit of {MAX_BYTES / 2**20:,.0f} MB once unpacked")

    def spend(self, size: int) -> None:
        self.check(size)
        self._bytes -= size

    def count_parts(self, count: int) -> None:
        self._parts -= count
        if self._parts < 0:
            raise InputError(f"{self.origin}: holds more than the limit of {MAX_PARTS:,} files")


def unpack(path: Path, budget: SizeBudget) -> Iterator[FilePart]:
    """Each file in ``path``, in the order of their names. Nothing is written to disk."""
    if not path.is_dir():
        yield from _opened(FilePart("", read_bytes(path, MAX_BYTES)), budget, 0)
        return
    entries = list(islice(path.rglob("*"), MAX_PARTS + 1))
    budget.count_parts(len(entries))
    names = [entry.relative_to(path).as_posix() for entry in entries if entry.is_file()]
    names = _in_order(names)
    budget.check(sum((path / name).stat().st_size for name in names))
    for name in names:
        yield from _opened(FilePart(name, read_bytes(path / name, MAX_BYTES)), budget, 0)


def _in_order(names: list[str]) -> list[str]:
    """Part 2 comes before part 10. What systems and spreadsheets leave beside the data is dropped."""
    leftovers = (".", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata", "~$")
    kept = [name for name in names if not any(step.startswith(leftovers) for step in PurePosixPath(name).parts)]
    return sorted(kept, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(20), name))


def _opened(part: FilePart, budget: SizeBudget, depth: int) -> Iterator[FilePart]:
    if depth > _DEEPEST:
        raise InputError(f"{budget.origin}: archives lie over {_DEEPEST} deep in it; unpack it")
    opener = next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, part.data)), None)
    try:
        if opener:
            data = _read_within(opener(io.BytesIO(part.data)), budget)
            yield from _opened(FilePart(part.name, data), budget, depth + 1)
        elif part.data.startswith(ZIP_MARK):
            yield from _members(part, budget, depth)
        else:
            budget.spend(len(part.data))
            yield part
    except InputError:
        raise
    except _DAMAGE as error:
        where = f"{budget.origin}: {part.name}" if part.name else budget.origin
        what = "compressed file" if opener else "xlsx workbook or zip archive"
        raise InputError(f"{where}: not a readable {what} ({error}); download or save it again") from None


def _members(part: FilePart, budget: SizeBudget, depth: int) -> Iterator[FilePart]:
    archive = zipfile.ZipFile(io.BytesIO(part.data))
    size = sum(member.file_size for member in archive.infolist())
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook, or another office document
        budget.spend(size)
        yield part
        return
    budget.check(size)
    budget.count_parts(len(archive.infolist()))
    for name in _in_order([member.filename for member in archive.infolist() if not member.is_dir()]):
        with archive.open(name) as file:
            assert isinstance(file, io.BufferedIOBase)
            data = _read_within(file, budget)
        yield from _opened(FilePart(f"{part.name}/{name}" if part.name else name, data), budget, depth + 1)


def _read_within(file: io.BufferedIOBase, budget: SizeBudget) -> bytes:
    """A stated size may be false, so the bytes are counted before any is kept."""
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        budget.check(size)
    file.seek(0)
    return file.read()
