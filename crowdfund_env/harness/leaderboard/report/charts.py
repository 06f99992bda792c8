"""The geometry of the report's charts. The page draws them as SVG, so they scale and their text stays text."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.family import Metric
from ....core.types import Floats
from ..board import Board, ExtraChart, Results, Row, ScenarioRecord
from ..ranking import denominators, episode_shares
from ..tables import Amounts, TextCell, TextTable, percent_cell, policy_labels, scored_rows, share_kind

# Okabe and Ito's colours, which colour-blind readers can tell apart; then grey for all the rest.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_REST = "#8d96a0"
_LEAST_MARGIN = 64
_DIGIT_WIDTH = 7
_RIGHT = 470
_TOP = 22
_BOTTOM = 330
_LINE = 14


def heat_map(board: Board) -> TextTable:
    """Each policy's share on each scenario."""
    results = board.results
    scales = denominators(results)
    counted = [scenario for scenario in results.scenarios if scenario.name in scales]
    scored = {(row.policy, row.scenario): row for row in results.rows if row.returns}
    policies = dict.fromkeys([score.policy for score in results.aggregate] + [policy for policy, _ in scored])
    labels = policy_labels(results)

    def cell(policy: str, scenario: ScenarioRecord) -> TextCell:
        row = scored.get((policy, scenario.name))
        if row is None:
            return TextCell("")
        return percent_cell(float(episode_shares(board, scenario, row, scales[scenario.name]).mean()))

    header = ["policy", *(f"{scenario.name} (of {share_kind(scenario)})" for scenario in counted)]
    rows = [[TextCell(labels[policy]), *(cell(policy, scenario) for scenario in counted)] for policy in policies]
    return TextTable("Policy by scenario, %", header, rows)


class _Point(NamedTuple):
    """``low`` and ``high`` are the ends of its interval on the y axis."""

    name: str
    x: float
    y: float
    low: float
    high: float


class _Axis(NamedTuple):
    title: str
    ticks: list[tuple[float, str]]

    def place(self, value: float, start: float, end: float) -> float:
        return round(float(np.interp(value, [self.ticks[0][0], self.ticks[-1][0]], [start, end])), 1)


def cost_scatter(results: Results, scenario: ScenarioRecord) -> dict[str, object] | None:
    """Score against seconds, on a log scale."""
    size, unit = scenario.unit
    points = []
    for row in scored_rows(results, scenario):
        assert row.mean is not None and row.ci95 is not None
        cost = math.log10(max((row.setup_seconds or 0) + (row.decision_seconds or 0), 1e-3))
        points.append(_Point(row.policy, cost, *(size * level for level in (row.mean, *row.ci95))))
    if not points:
        return None
    decades = range(math.floor(min(p.x for p in points)), math.floor(max(p.x for p in points)) + 2)
    x_axis = _Axis("seconds to set up and decide (log scale)", [(decade, f"{10.0**decade:g}") for decade in decades])
    target = (scenario.target[0] * size, scenario.target[1]) if scenario.target else None
    levels = [level for point in points for level in (point.low, point.high)] + ([target[0]] if target else [])
    y_axis = _linear_axis(f"{results.score} {unit}".strip(), levels)
    return _scatter(points, x_axis, y_axis) | {"target": target and (y_axis.place(target[0], _BOTTOM, _TOP), target[1])}


def extra_scatters(charts: list[ExtraChart]) -> list[dict[str, object]]:
    scatters = []
    for chart in charts:
        if points := [_Point(name, x, y, y, y) for name, x, y in chart.points]:
            x_axis = _linear_axis(chart.x_title, [point.x for point in points])
            y_axis = _linear_axis(chart.y_title, [point.y for point in points])
            scatter = _scatter(points, x_axis, y_axis, [points[place] for place in chart.line])
            scatters.append(scatter | {"title": chart.title, "caption": chart.caption})
    return scatters


def trade_off_charts(results: Results, scenario: ScenarioRecord) -> list[ExtraChart]:
    """A metric named ``trade_off``, of two labels, is drawn as the second against the first."""
    metric = scenario.metrics.get("trade_off")
    if metric is None or metric.times or len(metric.labels) != 2:
        return []
    scale, unit = (100, ", %") if metric.percent else (1, "")
    rows = scored_rows(results, scenario)
    points = [(row.policy, *(scale * np.array(row.metrics["trade_off"])).tolist()) for row in rows]
    x_title, y_title = (label + unit for label in metric.labels)
    return [ExtraChart(title=metric.title, x_title=x_title, y_title=y_title, points=points)]


def _linear_axis(title: str, values: list[float]) -> _Axis:
    from matplotlib.ticker import MaxNLocator

    low, high = min(values), max(values)
    margin = 0.0 if high - low > 1e-6 * abs(high) else 0.05 * abs(high) or 1.0
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin)
    return _Axis(title, [(tick, f"{tick:z,.12g}") for tick in ticks])


def _scatter(points: list[_Point], x_axis: _Axis, y_axis: _Axis, line: Sequence[_Point] = ()) -> dict[str, object]:
    """Labels stand in a column, each led to its point."""
    left = max(_LEAST_MARGIN, _DIGIT_WIDTH * (max(len(text) for _, text in y_axis.ticks) + 2))
    x = partial(x_axis.place, start=left, end=_RIGHT)
    y = partial(y_axis.place, start=_BOTTOM, end=_TOP)
    points = sorted(points, key=lambda point: -point.y)
    labels = _spread([y(point.y) for point in points])
    return {
        "frame": {"left": left, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM},
        "height": max(_BOTTOM + 44, labels[-1] + _LINE),
        "points": [
            {"name": p.name, "x": x(p.x), "y": y(p.y), "low": y(p.low), "high": y(p.high), "label": label}
            for p, label in zip(points, labels, strict=True)
        ],
        "line": " ".join(f"{x(point.x)},{y(point.y)}" for point in line),
        "x_ticks": [(x(tick), text) for tick, text in x_axis.ticks],
        "y_ticks": [(y(tick), text) for tick, text in y_axis.ticks],
        "x_title": x_axis.title,
        "y_title": y_axis.title,
        "target": None,
    }


def _spread(heights: list[float]) -> list[float]:
    """Move labels, which come top first, just enough to keep a line apart."""
    placed = list(heights)
    for i in range(1, len(placed)):
        placed[i] = max(placed[i], placed[i - 1] + _LINE)
    floor = max(_BOTTOM, _TOP + _LINE * (len(placed) - 1))
    return [min(height, floor - _LINE * (len(placed) - 1 - i)) for i, height in enumerate(placed)]


def timelines(results: Results, scenario: ScenarioRecord) -> list[dict[str, object]]:
    """For each metric over time, a stacked area a policy, in a box of 100 by 100."""
    rows = scored_rows(results, scenario)
    if not rows:
        return []
    amount = Amounts(scenario, rows)
    kinds = {name: info.kind for name, info in results.entrants().items()}
    leaders = _leaders(rows, kinds)
    panels = [
        _Panel(row.policy, kinds.get(row.policy, ""), amount(row.mean or 0), row.policy in leaders) for row in rows
    ]
    return [_timeline(rows, panels, key, metric) for key, metric in scenario.metrics.items() if metric.times]


class _Panel(NamedTuple):
    """What is written beside one policy's timeline."""

    policy: str
    kind: str
    score: str
    leads: bool


def _leaders(rows: list[Row], kinds: dict[str, str]) -> set[str]:
    """The best policy of each kind, from rows that come best first. One of no known kind stands for itself."""
    return set({kinds.get(row.policy) or row.policy: row.policy for row in reversed(rows)}.values())


def _timeline(rows: list[Row], panels: list[_Panel], key: str, metric: Metric) -> dict[str, object]:
    assert metric.times
    legend, layers = _largest_layers(np.array([row.metrics[key] for row in rows]), metric.labels)
    tops = layers.cumsum(axis=1)
    tops = 100 * (1 - tops / max(tops.max(), 1))
    first = metric.times[0]
    last = metric.times[-1]
    across = 100 * (np.array(metric.times) - first) / max(last - first, 1)
    drawn = []
    for panel, stack in zip(panels, tops, strict=True):
        areas = [(_outline(across, top), colour) for top, (_, colour) in zip(stack, legend, strict=True)]
        drawn.append((panel, areas[::-1]))  # each is drawn down to the axis, so the tallest goes first
    return {"title": metric.title, "legend": legend, "panels": drawn, "first": first, "last": last}


def _largest_layers(shares: Floats, labels: tuple[str, ...]) -> tuple[list[tuple[str, str]], Floats]:
    """From shares by policy, label and time: as many labels as there are colours, and the rest as one."""
    kept = np.sort(np.argsort(-shares.sum(axis=(0, 2)), kind="stable")[: len(_COLOURS)])
    legend = [(labels[i], colour) for i, colour in zip(kept, _COLOURS, strict=False)]
    if len(kept) == len(labels):
        return legend, shares
    legend.append((f"the other {len(labels) - len(kept):,}", _REST))
    rest = np.delete(shares, kept, axis=1).sum(axis=1, keepdims=True)
    return legend, np.concatenate([shares[:, kept], rest], axis=1)


def _outline(across: Floats, top: Floats) -> str:
    points = [*zip(across, top, strict=True), (100, top[-1]), (100, 100), (0, 100)]
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
