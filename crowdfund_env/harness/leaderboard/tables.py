"""A board's figures in words and tables, the same for the terminal and the page."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.family import Metric
from ..statistics import Interval
from .board import Played, Results, Row


class TextCell(NamedTuple):
    """``value`` is what the cell sorts by, where that is not its text."""

    text: str
    value: float | None = None


@dataclass(frozen=True)
class TextTable:
    """``words`` are the columns that hold no numbers."""

    title: str
    header: list[str]
    rows: list[list[TextCell]]
    words: tuple[int, ...] = (0,)


class Amounts:
    """Writes one scenario's scores, in its own unit and to as many places as its intervals call for."""

    def __init__(self, scenario: Played, rows: list[Row]) -> None:
        self.size, self.unit = scenario.unit
        scale = max((abs(row.mean or 0) for row in rows), default=0) or 1.0
        widths = [half_width(row.ci95) for row in rows if row.ci95 and half_width(row.ci95) > 1e-9 * scale]
        precision = self.size * (np.median(widths) if widths else 1e-3 * scale)
        self.places = min(max(1 - math.floor(math.log10(precision)), 0), 6)

    def __call__(self, value: float, sign: str = "") -> str:
        return f"{value * self.size:{sign}z,.{self.places}f}"


def half_width(interval: Interval) -> float:
    return (interval[1] - interval[0]) / 2


def scored_rows(results: Results, scenario: Played) -> list[Row]:
    return [row for row in results.rows_of(scenario) if row.returns]


def ranking_table(results: Results, scenario: Played) -> TextTable:
    rows = scored_rows(results, scenario)
    amount = Amounts(scenario, rows)
    reference = next((row.difference.over for row in rows if row.difference), "reference")
    header = ["rank", "policy", f"{results.score} {amount.unit}".strip(), "±95%", f"vs {reference}", "±95%", ""]
    header += [f"% of {scenario.target[1]}"] if scenario.target else []
    cells = []
    for row in rows:
        assert row.mean is not None and row.ci95 is not None
        line = [
            TextCell(f"{'=' * row.tied}{row.rank}", row.rank),
            TextCell(row.policy),
            TextCell(amount(row.mean), row.mean),
        ]
        line.append(TextCell(amount(half_width(row.ci95)), half_width(row.ci95)))
        if gain := row.difference:
            line += [
                TextCell(amount(gain.mean, "+"), gain.mean),
                TextCell(amount(half_width(gain.ci95)), half_width(gain.ci95)),
            ]
        else:
            line += [TextCell("", 0.0), TextCell("", 0.0)]
        line.append(TextCell("tie" if gain and gain.tie else ""))
        line += [TextCell(f"{100 * row.share.mean:z.1f}", row.share.mean)] if row.share else []
        cells.append(line + [TextCell(f"{s or 0:.2f}", s) for s in (row.setup_seconds, row.decision_seconds)])
    return TextTable(scenario.name, [*header, "set-up s", "decide s"], cells, words=(1, 6))


def metric_tables(results: Results, scenario: Played, most: int) -> list[TextTable]:
    """A table for each metric. Past ``most`` labels, it keeps their mean and those that policies differ on most."""
    rows, tables = scored_rows(results, scenario), []
    for key, metric in scenario.metrics.items():
        if metric.times or not rows or not metric.labels:
            continue
        values, labels, title = np.array([row.metrics[key] for row in rows]), list(metric.labels), metric.title
        if len(labels) > most:
            kept = np.sort(np.argsort(-np.ptp(values, axis=0), kind="stable")[: most - 1])
            values = np.column_stack([values.mean(axis=1), values[:, kept]])
            labels = [f"mean of {len(labels):,}", *(labels[i] for i in kept)]
        cells = [
            [TextCell(row.policy), *(TextCell(_measure(metric, value), value) for value in line)]
            for row, line in zip(rows, values.tolist(), strict=True)
        ]
        tables.append(TextTable(title + ", %" * metric.percent, ["policy", *labels], cells))
    return tables


def aggregate_table(results: Results) -> TextTable:
    cells = [
        [TextCell(score.policy), *(TextCell(f"{100 * value:z.1f}", value) for value in (score.mean, *score.ci95))]
        for score in results.aggregate
    ]
    return TextTable("Across scenarios", ["policy", "mean share, %", "95% from", "to"], cells)


def aggregate_caption(results: Results) -> str:
    kinds = dict.fromkeys(s.target[1] if s.target else "best mean" for s in results.scenarios)
    return (
        f"The mean share of each scenario's {' or '.join(kinds)}, for policies that played them all, "
        "with a bootstrap interval over episodes."
    )


def remarks(results: Results, scenario: Played) -> list[str]:
    """What a reader of one scenario's ranking must also know, other than failures."""
    lines, amount = [], Amounts(scenario, scored_rows(results, scenario))
    if solution := scenario.solution:
        kind, value = (
            ("Upper bound", solution.upper_bound) if solution.optimum is None else ("Optimum", solution.optimum)
        )
        lines.append(f"{kind}: {amount(value)} {amount.unit}".rstrip() + f" ({solution.method}).")
    lines += [f"Left out: {s.policy}: {s.reason}" for s in results.skipped if s.scenario == scenario.name]
    return lines + [f"Note: {note}" for note in scenario.notes]


def failures(results: Results, scenario: Played) -> list[str]:
    return [f"FAILED {row.policy}: {row.error}" for row in results.rows_of(scenario) if not row.returns]


def summary(results: Results) -> str:
    options = "".join(f", {key}={value}" for key, value in results.env_options.items())
    return f"{results.env}, {results.episodes:,} episodes, seed {results.seed}{options}"


def _measure(metric: Metric, value: float) -> str:
    if metric.percent:
        return f"{100 * value:z,.1f}"
    return f"{value:z,.2f}" if abs(value) < 1000 else f"{value:,.0f}"
