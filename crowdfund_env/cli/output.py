"""Printing for people and for programs."""

import json
import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from ..core.display.text import printable

_LONGEST_WORD = 30


def say(text: str = "") -> None:
    """Print one line, which may hold users' text."""
    _print_line(printable(text))


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    header: list[str], rows: list[list[str]], left: tuple[int, ...] = (0,), heading_width: int | None = None
) -> None:
    """Print cells as plain text, never as markup. The ``left`` columns are words; the rest are numbers.

    A heading wider than ``heading_width`` goes on several lines.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i, title in enumerate(header):
        table.add_column(
            Text(_wrapped(printable(title), heading_width)), justify="left" if i in left else "right", no_wrap=True
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Wider than any table: rich would cut digits off to fit a narrow terminal.
    console = Console(width=1_000, highlight=False)
    with console.capture() as capture:
        console.print(table)
    for line in capture.get().splitlines():
        _print_line(line.rstrip())


def _wrapped(text: str, width: int | None) -> str:
    if width is None:
        return text
    return "\n".join(textwrap.wrap(text, width, break_long_words=len(text) > _LONGEST_WORD))


def _print_line(line: str) -> None:
    """A character that the terminal's encoding lacks becomes a question mark."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # a StringIO has none
    print(line.encode(encoding, "replace").decode(encoding))


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what users' policies, C libraries and worker processes print out of our own output."""
    from ..harness.workers.child_process import flush_stdout

    flush_stdout()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        flush_stdout()
        os.dup2(kept, 1)
        os.close(kept)
