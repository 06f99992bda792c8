"""Telling the user which rows were left out, and what was assumed about a file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...core.text import printable

_LOG = logging.getLogger("crowdfund_env.market")


def remark(text: str) -> None:
    _LOG.warning("%s", printable(text))


def skipped(origin: str, reason: str, rows: int, first_line: int | None = None) -> None:
    if rows:
        where = "" if first_line is None else f" ({'first at ' if rows > 1 else ''}line {first_line})"
        text = f"{origin}: skipped {rows:,} row{'s' * (rows > 1)}: {reason}{where}"
        entry = {"file": origin, "reason": reason, "rows": int(rows), "first_line": first_line}
        _LOG.warning("%s", printable(text), extra={"skipped": entry})


@dataclass
class Remarks:
    lines: list[str] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)


@contextmanager
def collected() -> Iterator[Remarks]:
    """Gather the remarks made inside the block, which are otherwise logged as warnings."""
    report = Remarks()

    def keep(record: logging.LogRecord) -> bool:
        report.lines.append(record.getMessage())
        if hasattr(record, "skipped"):
            report.skipped.append(record.skipped)
        return False

    _LOG.filters.insert(0, keep)
    try:
        yield report
    finally:
        _LOG.removeFilter(keep)
