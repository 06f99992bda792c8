"""The geometry of the report's charts. The page draws them as SVG, so they scale and their text stays text."""

import math

import numpy as np

from ....core.family import Metric
from ....core.types import Floats
from ..board import Board, Results, Row, ScenarioRecord
from ..ranking import denominators, episode_shares
from ..tables import TextCell, TextTable, percent_cell, policy_labels, scored_rows, share_kind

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


def cost_scatter(results: Results, scenario: ScenarioRecord) -> dict[str, object] | None:
    """Score against seconds, on a log scale. Labels stand in a column, each led to its point."""
    from matplotlib.ticker import MaxNLocator

    rows = scored_rows(results, scenario)
    if not rows:
        return None
    size, unit = scenario.unit
    costs = np.log10([max((row.setup_seconds or 0) + (row.decision_seconds or 0), 1e-3) for row in rows])
    spans = np.array([row.ci95 for row in rows]) * size
    levels = [*spans.ravel(), *([scenario.target[0] * size] if scenario.target else [])]
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(min(levels), max(levels) + 1e-9)
    decades = range(math.floor(costs.min()), math.floor(costs.max()) + 2)

    tick_texts = [f"{tick:z,.12g}" for tick in ticks]
    left = max(_LEAST_MARGIN, _DIGIT_WIDTH * (max(map(len, tick_texts)) + 2))

    def x(cost: float) -> float:
        return round(float(np.interp(cost, [decades[0], decades[-1]], [left, _RIGHT])), 1)

    def y(level: float) -> float:
        return round(float(np.interp(level, [ticks[0], ticks[-1]], [_BOTTOM, _TOP])), 1)

    heights = [y(span.mean()) for span in spans]
    labels = _spread(heights)
    points = [
        {"name": row.policy, "x": x(cost), "y": height, "low": y(span[0]), "high": y(span[1]), "label": label}
        for row, cost, span, height, label in zip(rows, costs, spans, heights, labels, strict=True)
    ]
    return {
        "frame": {"left": left, "right": _RIGHT, "top": _TOP, "bottom": _BOTTOM},
        "height": max(_BOTTOM + 44, labels[-1] + _LINE),
        "points": points,
        "x_ticks": [(x(decade), f"{10.0**decade:g}") for decade in decades],
        "y_ticks": [(y(tick), text) for tick, text in zip(ticks, tick_texts, strict=True)],
        "y_title": f"{results.score} {unit}".strip(),
        "target": (y(scenario.target[0] * size), scenario.target[1]) if scenario.target else None,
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
    return [_timeline(rows, key, metric) for key, metric in scenario.metrics.items() if metric.times]


def _timeline(rows: list[Row], key: str, metric: Metric) -> dict[str, object]:
    assert metric.times
    legend, layers = _largest_layers(np.array([row.metrics[key] for row in rows]), metric.labels)
    tops = layers.cumsum(axis=1)
    tops = 100 * (1 - tops / max(tops.max(), 1))
    first = metric.times[0]
    last = metric.times[-1]
    across = 100 * (np.array(metric.times) - first) / max(last - first, 1)
    panels = []
    for row, stack in zip(rows, tops, strict=True):
        areas = [(_outline(across, top), colour) for top, (_, colour) in zip(stack, legend, strict=True)]
        panels.append((row.policy, areas[::-1]))  # each is drawn down to the axis, so the tallest goes first
    return {"title": metric.title, "legend": legend, "panels": panels, "first": first, "last": last}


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
