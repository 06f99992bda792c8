"""Printing for people and for programs."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

from ..core.text import printable

if TYPE_CHECKING:
    from rich.table import Table


def say(text: str = "") -> None:
    """Print one line, which may hold users' text."""
    _print_line(printable(text))


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(header: list[str], rows: list[list[str]], left: tuple[int, ...] = (0,)) -> None:
    """Print cells as plain text, never as markup. The ``left`` columns are words; the rest are numbers."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if i in left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    _print_whole(table)


def _print_whole(table: "Table") -> None:
    from rich.console import Console

    # Wider than any table: rich would cut digits off to fit a narrow terminal.
    console = Console(width=1_000, highlight=False)
    with console.capture() as capture:
        console.print(table)
    for line in capture.get().splitlines():
        _print_line(line.rstrip())


def _print_line(line: str) -> None:
    """A character that the terminal's encoding lacks becomes a question mark."""
    print(line.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what users' policies, C libraries and worker processes print out of our own output."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
