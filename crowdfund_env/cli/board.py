"""A leaderboard in the terminal."""

import sys
from pathlib import Path

from ..core.text import printable, shorten
from ..harness.leaderboard import tables
from ..harness.leaderboard.board import Results
from ..harness.leaderboard.store import REPORT
from .output import print_json, print_table, say

_METRIC_COLUMNS = 7


def show_board(results: Results, folder: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(results.model_dump(mode="json"))
        for scenario in results.scenarios:
            for line in tables.failures(results, scenario):
                print(printable(f"{scenario.name}: {line}"), file=sys.stderr)
        return
    for scenario in results.scenarios:
        say(f"{scenario.name} ({tables.summary(results)})")
        say()
        _print(tables.ranking_table(results, scenario))
        for line in tables.remarks(results, scenario) + tables.failures(results, scenario):
            say(line)
        say()
        _print_metrics(tables.metric_tables(results, scenario, _METRIC_COLUMNS))
    if len(results.scenarios) > 1 and results.aggregate:
        say(tables.aggregate_caption(results))
        _print(tables.aggregate_table(results))
    say("Differences are paired. A tie, or a rank with =, means that the 95% interval holds zero.")
    say(f"Report: {folder / REPORT}" if folder else "Add --out DIR to save the results with a report.")


def _print(table: tables.TextTable) -> None:
    if table.rows:
        print_table(table.header, [[cell.text for cell in row] for row in table.rows], table.words)
        say()


def _print_metrics(metrics: list[tables.TextTable]) -> None:
    """Metrics with the same labels share a table, to keep the ranking on the screen."""
    groups: dict[tuple[str, ...], list[tables.TextTable]] = {}
    for table in metrics:
        groups.setdefault(tuple(table.header), []).append(table)
    for header, group in groups.items():
        say(" / ".join(table.title for table in group))
        rows = [
            [lines[0][0].text, *(" / ".join(f"{line[i].text:>5}" for line in lines) for i in range(1, len(header)))]
            for lines in zip(*(table.rows for table in group), strict=True)
        ]
        print_table([shorten(title, 14) for title in header], rows)
        say()
