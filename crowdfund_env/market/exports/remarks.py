"""Telling the user how a file was read, which rows were left out, and what was assumed."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypedDict

from ...core.display.text import printable
from .account import FileAccount, ReadingAccount

_LOG = logging.getLogger("crowdfund_env.market")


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
    account: ReadingAccount | None = None
    doubts: list[str] = field(default_factory=list)  # those of the lines that may mean a wrong result

    def to_dict(self) -> dict[str, object]:
        """The keys that every command which reads an export adds to its JSON."""
        columns = self.account.to_dict() if self.account else {}
        return {**columns, "reading": self.lines, "skipped": self.skipped}

    def files(self) -> list[FileAccount]:
        return self.account.files() if self.account else []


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


def announce(account: ReadingAccount) -> None:
    """Say which column filled each role. The logger gets it as information, not as a warning."""
    for listener in _LISTENERS.get():
        listener.account = account
    if _LOGGED.get():
        for file in account.files():
            _LOG.info("%s", "\n".join(map(printable, file.lines())))


def some_of(texts: Sequence[str], most: int) -> str:
    """The first of ``texts`` in quotes, and how many more there are."""
    shown = ", ".join(f"{text!r:.60}" for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
