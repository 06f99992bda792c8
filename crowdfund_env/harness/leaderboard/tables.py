"""A board's figures in words and tables, the same for the terminal and the page."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.family import Metric
from ..statistics import Interval
from .board import ExtraTable, PolicyInfo, Results, Row, ScenarioRecord
from .ranking import denominators

_CLAIRVOYANT = " *"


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
    caption: str = ""


class Amounts:
    """Writes one scenario's scores, in its own unit and to as many places as its intervals call for."""

    def __init__(self, scenario: ScenarioRecord, rows: list[Row]) -> None:
        self.size, self.unit = scenario.unit
        scale = max((abs(row.mean or 0) for row in rows), default=0) or 1.0
        widths = [half_width(row.ci95) for row in rows if row.ci95 and half_width(row.ci95) > 1e-9 * scale]
        precision = self.size * (np.median(widths) if widths else 1e-3 * scale)
        self.places = min(max(1 - math.floor(math.log10(precision)), 0), 6)

    def __call__(self, value: float, sign: str = "") -> str:
        return f"{value * self.size:{sign}z,.{self.places}f}"


def half_width(interval: Interval) -> float:
    return (interval[1] - interval[0]) / 2


def scored_rows(results: Results, scenario: ScenarioRecord) -> list[Row]:
    return [row for row in results.rows_of(scenario) if row.returns]


def policy_labels(results: Results) -> dict[str, str]:
    """Each policy's name as tables write it."""
    marked = [name for name, info in results.entrants().items() if info.clairvoyant]
    return {row.policy: row.policy + _CLAIRVOYANT * (row.policy in marked) for row in results.rows}


def share_kind(scenario: ScenarioRecord) -> str:
    """What a scenario's shares are taken of."""
    if scenario.own_bounds:
        return "own bound"
    return scenario.target[1] if scenario.target else "best mean"


def ranking_table(results: Results, scenario: ScenarioRecord) -> TextTable:
    rows = scored_rows(results, scenario)
    amount = Amounts(scenario, rows)
    labels = policy_labels(results)
    reference = next((row.difference.over for row in rows if row.difference), "reference")
    any_exact = any(row.exact is not None for row in rows)

    header = ["rank", "policy", f"{results.score} {amount.unit}".strip(), "±95%", f"vs {reference}", "±95%", ""]
    if any_exact:
        header.append("exact")
    if scenario.target:
        header.append(f"% of {share_kind(scenario)}")
    header += ["set-up s", "decide s"]

    lines = []
    for row in rows:
        line = [TextCell(f"{'=' * row.tied}{row.rank}", row.rank), TextCell(labels[row.policy])]
        line += _score_cells(row, amount)
        if any_exact:
            line.append(TextCell("", row.mean) if row.exact is None else TextCell(amount(row.exact), row.exact))
        if row.share:
            line.append(percent_cell(row.share.mean))
        line += [TextCell(f"{seconds or 0:.2f}", seconds or 0) for seconds in (row.setup_seconds, row.decision_seconds)]
        lines.append(line)
    return TextTable(scenario.name, header, lines, words=(1, 6))


def explained_ranking(results: Results, scenario: ScenarioRecord) -> TextTable:
    """The ranking, with each policy's full name and kind."""
    table = ranking_table(results, scenario)
    entrants = results.entrants()
    if not entrants:
        return table
    infos = [entrants.get(row.policy, PolicyInfo(title="")) for row in scored_rows(results, scenario)]
    rows = [[*line, TextCell(info.kind), TextCell(info.title)] for line, info in zip(table.rows, infos, strict=True)]
    width = len(table.header)
    return replace(
        table, header=[*table.header, "kind", "full name"], rows=rows, words=(*table.words, width, width + 1)
    )


def names_by_kind(results: Results) -> list[str]:
    """A sentence for each kind of policy, which spells out the names."""
    names: dict[str, list[str]] = {}
    for name, info in results.entrants().items():
        if info.title:
            names.setdefault(info.kind or "other", []).append(f"{name} ({info.title})")
    return [f"{kind.capitalize()}: {', '.join(spelt)}." for kind, spelt in names.items()]


def _score_cells(row: Row, amount: Amounts) -> list[TextCell]:
    """The mean and the difference from the reference, each with its interval, and whether that is a tie."""
    assert row.mean is not None and row.ci95 is not None
    cells = [TextCell(amount(row.mean), row.mean), _width_cell(row.ci95, amount)]
    gain = row.difference
    if gain is None:
        return [*cells, TextCell("", 0.0), TextCell("", 0.0), TextCell("")]
    cells += [TextCell(amount(gain.mean, "+"), gain.mean), _width_cell(gain.ci95, amount)]
    return [*cells, TextCell("tie" if gain.tie else "")]


def _width_cell(interval: Interval, amount: Amounts) -> TextCell:
    return TextCell(amount(half_width(interval)), half_width(interval))


def percent_cell(share: float) -> TextCell:
    return TextCell(f"{100 * share:z.1f}", share)


def metric_tables(results: Results, scenario: ScenarioRecord, most: int) -> list[TextTable]:
    """A table for each metric. Past ``most`` labels, it keeps their mean and those that policies differ on most."""
    rows = scored_rows(results, scenario)
    names = policy_labels(results)
    tables = []
    for key, metric in scenario.metrics.items():
        if metric.times or not rows or not metric.labels:
            continue
        values = np.array([row.metrics[key] for row in rows])
        labels = list(metric.labels)
        if len(labels) > most:
            kept = np.sort(np.argsort(-np.ptp(values, axis=0), kind="stable")[: most - 1])
            values = np.column_stack([values.mean(axis=1), values[:, kept]])
            labels = [f"mean of {len(labels):,}", *(labels[i] for i in kept)]
        cells = [
            [TextCell(names[row.policy]), *(TextCell(_measure(metric, value), value) for value in line)]
            for row, line in zip(rows, values.tolist(), strict=True)
        ]
        tables.append(TextTable(metric.title + ", %" * metric.percent, ["policy", *labels], cells))
    return tables


def aggregate_table(results: Results) -> TextTable:
    labels = policy_labels(results)
    cells = [
        [TextCell(labels.get(score.policy, score.policy)), *map(percent_cell, (score.mean, *score.ci95))]
        for score in results.aggregate
    ]
    header = ["policy", "mean share, %", "95% from", "to"]
    return TextTable("Across scenarios", header, cells, caption=_aggregate_caption(results))


def _aggregate_caption(results: Results) -> str:
    counted = denominators(results)
    kinds = dict.fromkeys(share_kind(scenario) for scenario in results.scenarios if scenario.name in counted)
    left_out = [scenario.name for scenario in results.scenarios if scenario.name not in counted]
    sentences = []
    interval = f"a bootstrap interval over {episode_unit(results) or 'episodes'}"
    if any(scenario.instances for scenario in results.scenarios):
        interval = "an interval that covers which instances were drawn"
    if counted:
        sentences.append(
            f"The mean share of each scenario's {' or '.join(kinds)}, for policies that played them all, "
            f"with {interval}."
        )
    if left_out:
        sentences.append(
            f"Left out of the aggregate, with no positive score to take a share of: {', '.join(left_out)}."
        )
    return " ".join(sentences)


def policy_table(results: Results) -> TextTable:
    """What each policy's name stands for."""
    labels = policy_labels(results)
    cells = [
        [TextCell(labels[name]), TextCell(info.title), TextCell(info.kind), TextCell(info.summary)]
        for name, info in sorted(results.entrants().items())
    ]
    return TextTable("The policies", ["policy", "full name", "kind", "what it does"], cells, words=(0, 1, 2, 3))


def extra_tables(results: Results) -> list[TextTable]:
    return [TextTable(t.title, t.header, _sortable_cells(t), t.words, t.caption) for t in results.tables]


def _sortable_cells(table: ExtraTable) -> list[list[TextCell]]:
    return [
        [TextCell(text, None if column in table.words else _number_in(text)) for column, text in enumerate(row)]
        for row in table.rows
    ]


def _number_in(text: str) -> float:
    """What a ready-made cell sorts by."""
    number = re.search(r"-?\d+(\.\d+)?", text.replace(",", ""))
    return float(number[0]) if number else 0.0


def remarks(results: Results, scenario: ScenarioRecord) -> list[str]:
    """What a reader of one scenario's ranking must also know, other than failures."""
    rows = scored_rows(results, scenario)
    lines = _solution_remarks(scenario, Amounts(scenario, rows))
    if scenario.own_bounds:
        lines.append("Own bound: each episode's score over the bound for that very episode, averaged.")
    elif any(row.exact is not None for row in rows):
        lines.append("Exact: the policy's true mean, with no sampling error. Where known, the share is taken from it.")
    entrants = results.entrants()
    if any(row.policy in entrants and entrants[row.policy].clairvoyant for row in rows):
        lines.append(f"{_CLAIRVOYANT.strip()} Sees hidden state: a reference, which no real policy could play.")
    if scenario.instances:
        lines.append(
            f"{len(scenario.instances):,} instances, with {results.episodes:,} episodes on each. "
            "Intervals and ties cover which instances were drawn."
        )
    if scenario.episode_unit:
        lines.append(f"Intervals show how the {scenario.episode_unit} differ.")
    lines += [f"Left out: {s.policy}: {s.reason}" for s in results.skipped if s.scenario == scenario.name]
    return lines + [f"Note: {note}" for note in scenario.notes]


def _solution_remarks(scenario: ScenarioRecord, amount: Amounts) -> list[str]:
    solution = scenario.solution
    if solution is None:
        return []

    def with_unit(value: float) -> str:
        return f"{amount(value)} {amount.unit}".rstrip()

    if solution.optimum is not None:
        return [f"Optimum: {with_unit(solution.optimum)} ({solution.method})."]
    lines = [f"Upper bound: {with_unit(solution.upper_bound)} ({solution.method})."]
    best = solution.details.get("best_found")
    if isinstance(best, int | float):
        share = f", {best / solution.upper_bound:.1%} of the bound" if solution.upper_bound > 0 else ""
        lines.append(f"Best plan found: {with_unit(best)}{share}. The optimum lies between the two.")
    return lines


def failures(results: Results, scenario: ScenarioRecord) -> list[str]:
    return [f"FAILED {row.policy}: {row.error}" for row in results.rows_of(scenario) if not row.returns]


def episode_unit(results: Results) -> str:
    """What the episodes of every scenario are, if they are not simulated ones."""
    units = {scenario.episode_unit for scenario in results.scenarios}
    return units.pop() if len(units) == 1 else ""


def summary(results: Results) -> str:
    options = "".join(f", {key}={value}" for key, value in results.env_options.items())
    unit = episode_unit(results) or "episodes"
    return f"{results.env}, {results.episodes:,} {unit}, seed {results.seed}{options}"


def _measure(metric: Metric, value: float) -> str:
    if metric.percent:
        return f"{100 * value:z,.1f}"
    return f"{value:z,.2f}" if abs(value) < 1000 else f"{value:,.0f}"
