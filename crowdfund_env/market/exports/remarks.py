"""Telling the user how a file was read, which rows were left out, and what was assumed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypedDict

from ...core.display.text import printable
from ...core.errors import InputError

_MOST_UNUSED = 60  # in a terminal; the JSON has them all
_LOG = logging.getLogger("crowdfund_env.market")


@dataclass(frozen=True)
class FileReport:
    """Which column filled each role, what follows from the empty ones, and what went unused."""

    origin: str
    columns: dict[str, str | None]  # each role's header
    gaps: dict[str, str]  # what follows from each empty role that matters, and the flag that fills it
    unused: tuple[str, ...]

    def filled(self) -> dict[str, str]:
        return {role: header for role, header in self.columns.items() if header is not None}

    def needless(self) -> list[str]:
        """The empty roles from which nothing follows."""
        return [role for role, header in self.columns.items() if header is None and role not in self.gaps]

    def lines(self) -> list[str]:
        lines = [f"How {self.origin} was read:"]
        lines.append("  " + ", ".join(f"{role} = {header!r}" for role, header in self.filled().items()))
        lines += [f"  no {role}: {consequence}" for role, consequence in self.gaps.items()]
        if needless := self.needless():
            lines.append(f"  empty, and not needed: {', '.join(needless)}")
        unused = ", ".join(map(repr, self.unused[:_MOST_UNUSED])) or "none"
        more = len(self.unused) - _MOST_UNUSED
        lines.append(f"  unused headers: {unused}" + (f" and {more:,} more (--json)" if more > 0 else ""))
        return lines


class SkippedRows(TypedDict):
    file: str
    reason: str
    rows: int
    first_line: int | None


@dataclass
class Remarks:
    """All that was said while an export was read and used."""

    lines: list[str] = field(default_factory=list)
    skipped: list[SkippedRows] = field(default_factory=list)
    files: dict[str, FileReport] = field(default_factory=dict)  # by the prefix of their keys in the JSON
    doubts: list[str] = field(default_factory=list)  # those of the lines that may mean a wrong result

    def to_dict(self) -> dict[str, object]:
        """The keys that every command which reads an export adds to its JSON."""
        document: dict[str, object] = {}
        for prefix, file in self.files.items():
            document |= {f"{prefix}columns": file.columns, f"{prefix}gaps": file.gaps}
            document[f"{prefix}unused"] = list(file.unused)
        return {**document, "reading": self.lines, "skipped": self.skipped}


_LISTENERS: ContextVar[tuple[Remarks, ...]] = ContextVar("listeners", default=())
_LOGGED: ContextVar[bool] = ContextVar("logged", default=True)


@contextmanager
def collected(*, logged: bool = False) -> Iterator[Remarks]:
    """Gather the remarks made inside the block. Unless ``logged``, they are then not logged as warnings."""
    report = Remarks()
    listeners = _LISTENERS.set((*_LISTENERS.get(), report))
    logging_too = _LOGGED.set(logged and _LOGGED.get())
    try:
        yield report
    finally:
        _LISTENERS.reset(listeners)
        _LOGGED.reset(logging_too)


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the remarks made inside the block."""
    listeners = _LISTENERS.set(())
    try:
        with collected():
            yield
    finally:
        _LISTENERS.reset(listeners)


def remark(text: str) -> None:
    for listener in _LISTENERS.get():
        listener.lines.append(printable(text))
    if _LOGGED.get():
        _LOG.warning("%s", printable(text))


def doubt(text: str) -> None:
    """A remark that may mean a wrong result, and so belongs at the top of a page."""
    remark(text)
    for listener in _LISTENERS.get():
        listener.doubts.append(printable(text))


def skipped(origin: str, reason: str, rows: int, first_line: int | None = None, part: str = "") -> None:
    """Count rows that are left out. ``part`` is the file of a folder or an archive in which the first stands."""
    if not rows:
        return
    where = ""
    if first_line is not None:
        where = f" ({'first at ' if rows > 1 else ''}line {first_line}{f' of {part}' if part else ''})"
    remark(f"{origin}: skipped {rows:,} row{'s' * (rows > 1)}: {reason}{where}")
    for listener in _LISTENERS.get():
        listener.skipped.append({"file": origin, "reason": reason, "rows": int(rows), "first_line": first_line})


def announce(files: dict[str, FileReport]) -> None:
    """Say which column filled each role. The logger gets it as information, not as a warning."""
    for listener in _LISTENERS.get():
        listener.files = files
    if _LOGGED.get():
        for file in files.values():
            _LOG.info("%s", "\n".join(map(printable, file.lines())))


def some_of(texts: Sequence[str], most: int) -> str:
    """The first of ``texts`` in quotes, and how many more there are."""
    shown = ", ".join(f"{text!r:.60}" for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


class ErrorCollector:
    """Gathers the errors of independent steps, so that a user is not sent back for one flag a run."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))

    def raise_any(self) -> None:
        """Raise them as one, if there are any."""
        if self._messages:
            raise InputError(".\n".join(dict.fromkeys(self._messages)))
