"""A leaderboard in the terminal."""

import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from ..core.display.text import printable
from ..harness.leaderboard import tables
from ..harness.leaderboard.board import Record, Results, ScenarioRecord
from ..harness.leaderboard.store import REPORT
from .output import print_json, print_table, say

_METRIC_COLUMNS = 7
_METRIC_HEADING_WIDTH = 14
_WIDE_HEADING_WIDTH = 10
_PARAGRAPH_WIDTH = 110


def show_board(results: Results, folder: Path | None, as_json: bool) -> None:
    """Print ranked results. ``folder`` is where they were saved, if they were."""
    if as_json:
        show_json(results, [(each.name, tables.failures(results, each)) for each in results.scenarios])
        return
    for paragraph in filter(None, (results.title, results.lead)):
        print_paragraph(paragraph)
        say()
    for scenario in results.scenarios:
        _show_scenario(results, scenario)
    if len(results.scenarios) > 1:
        print_text_table(tables.aggregate_table(results))
    for sentence in tables.names_by_kind(results):
        print_paragraph(sentence)
    say("Differences are paired. A tie, or a rank with =, means that the 95% interval holds zero.")
    say(f"Report: {folder / REPORT}" if folder else "Add --out DIR to save the results with a report.")


def show_json(document: Record, problems: Iterable[tuple[str, list[str]]]) -> None:
    """``problems`` are lines for standard error, by scenario or track."""
    print_json(document.model_dump(mode="json"))
    for name, lines in problems:
        for line in lines:
            print(printable(f"{name}: {line}"), file=sys.stderr)


def _show_scenario(results: Results, scenario: ScenarioRecord) -> None:
    say(f"{scenario.name} ({tables.summary(results)})")
    say()
    print_text_table(tables.ranking_table(results, scenario))
    for line in tables.remarks(results, scenario) + tables.failures(results, scenario):
        say(line)
    say()
    for table in tables.extra_tables(results) if scenario is results.scenarios[-1] else ():
        say(table.title)
        print_text_table(table, _WIDE_HEADING_WIDTH if len(table.header) > _METRIC_COLUMNS else None)
    _print_metrics(tables.metric_tables(results, scenario, _METRIC_COLUMNS))


def print_paragraph(text: str) -> None:
    for line in textwrap.wrap(printable(text), _PARAGRAPH_WIDTH, break_on_hyphens=False, break_long_words=False):
        say(line)


def print_text_table(table: tables.TextTable, heading_width: int | None = None) -> None:
    print_paragraph(table.caption)
    if table.rows:
        print_table(table.header, [[cell.text for cell in row] for row in table.rows], table.words, heading_width)
        say()


def _print_metrics(metrics: list[tables.TextTable]) -> None:
    """Metrics with the same labels share a table, to keep the ranking on the screen."""
    groups: dict[tuple[str, ...], list[tables.TextTable]] = {}
    for table in metrics:
        groups.setdefault(tuple(table.header), []).append(table)
    for header, group in groups.items():
        say(" / ".join(table.title for table in group))
        rows = [_joined(lines) for lines in zip(*(table.rows for table in group), strict=True)]
        print_table(list(header), rows, heading_width=_METRIC_HEADING_WIDTH)
        say()


def _joined(lines: tuple[list[tables.TextCell], ...]) -> list[str]:
    """One policy's lines in several tables, as one line."""
    names, *columns = zip(*lines, strict=True)
    return [names[0].text, *(" / ".join(f"{cell.text:>5}" for cell in column) for column in columns)]
