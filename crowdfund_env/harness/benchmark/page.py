"""A scorecard's page, and the geometry of its charts. The page draws them as SVG, so their text stays text."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.types import Floats
from ..divisions import DIVISIONS, Division
from ..leaderboard.report import page_template
from . import tables
from .bootstrap import performance_profile
from .overall import compared_runs
from .scorecard import Scorecard, TrackScore

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#1c232b")
_THRESHOLDS = np.linspace(-20, 120, 281)


class _Frame(NamedTuple):
    """Where a chart's plot lies, in an SVG that is ``width`` by ``height``."""

    width: int
    height: int
    left: int
    right: int
    top: int
    bottom: int


_LARGE = _Frame(400, 250, 44, 388, 10, 210)
_SMALL = _Frame(240, 160, 50, 222, 10, 120)


class _Line(NamedTuple):
    x: Floats
    y: Floats
    colour: str


class _Axis(NamedTuple):
    title: str
    ticks: list[float]


def render_page(card: Scorecard) -> str:
    sections = [
        {
            "name": track,
            "title": tables.track_title(card, track),
            "description": tables.describe_track(track),
            "tables": tables.track_tables(card, track),
            "failures": tables.failures(card, track),
            "remarks": tables.remarks(card, track),
            "curves": [chart for row in card.rows_of(track) if (chart := _learning_curves(row))],
        }
        for track in tables.played_tracks(card)
    ]
    divisions = [
        {"name": division, "profile": _profile(card, division), "chances": tables.comparison_table(card, division)}
        for division in DIVISIONS
        if any(each.division == division for each in card.comparisons)
    ]
    return page_template(Path(__file__).with_name("benchmark.html")).render(
        card=card,
        meaning=tables.MEANING,
        overall=tables.overall_tables(card),
        overall_caption=tables.describe_overall(card),
        divisions=divisions,
        sections=sections,
    )


def _profile(card: Scorecard, division: Division) -> dict[str, object]:
    """An entry that lacks some of the tracks says so in the legend."""
    entries = compared_runs(card, division)
    most = max(map(len, entries.values()))
    lines, legend = [], []
    for (name, tracks), colour in zip(entries.items(), _COLOURS, strict=False):
        lines.append(_Line(_THRESHOLDS, 100 * performance_profile(tracks, _THRESHOLDS), colour))
        legend.append((name if len(tracks) == most else f"{name} ({len(tracks)} of {most} tracks)", colour))
    x_axis = _Axis("score", list(range(-20, 121, 20)))
    y_axis = _Axis("% of runs above that score", list(range(0, 101, 25)))
    return _chart(f"Performance profile, {division} division", lines, x_axis, y_axis, _LARGE) | {"legend": legend}


def _learning_curves(row: TrackScore) -> dict[str, object] | None:
    """A line for each seed. Entries are measured on their own instances, so each has its own axes."""
    curves = [attempt.curve for attempt in row.attempts if attempt.curve is not None]
    if not curves:
        return None
    lines = [_Line(np.array(curve.steps, float), np.array(curve.returns), _COLOURS[0]) for curve in curves]
    most = max(1, *(line.x.max() for line in lines))
    x_axis = _Axis("steps", [0, most / 2, most])
    y_axis = _Axis("", _ticks(np.concatenate([line.y for line in lines])))
    return _chart(row.policy, lines, x_axis, y_axis, _SMALL)


def _ticks(values: Floats) -> list[float]:
    from matplotlib.ticker import MaxNLocator

    margin = 0 if np.ptp(values) > 1e-6 * np.abs(values).max() else 0.05 * abs(values[0]) or 1
    return list(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(values.min() - margin, values.max() + margin))


def _chart(title: str, lines: list[_Line], x_axis: _Axis, y_axis: _Axis, frame: _Frame) -> dict[str, object]:
    def across(values: Floats) -> Floats:
        return np.interp(values, [x_axis.ticks[0], x_axis.ticks[-1]], [frame.left, frame.right]).round(1)

    def down(values: Floats) -> Floats:
        return np.interp(values, [y_axis.ticks[0], y_axis.ticks[-1]], [frame.bottom, frame.top]).round(1)

    def points(line: _Line) -> str:
        return " ".join(f"{x},{y}" for x, y in zip(across(line.x), down(line.y), strict=True))

    return {
        "title": title,
        "frame": frame,
        "lines": [(points(line), line.colour) for line in lines],
        "x_ticks": list(zip(across(np.array(x_axis.ticks)), map(_short, x_axis.ticks), strict=True)),
        "y_ticks": list(zip(down(np.array(y_axis.ticks)), map(_short, y_axis.ticks), strict=True)),
        "x_title": x_axis.title,
        "y_title": y_axis.title,
    }


def _short(value: float) -> str:
    size, suffix = next((each for each in ((1e6, "M"), (1e3, "k")) if abs(value) >= each[0]), (1, ""))
    return f"{value / size:z.4g}{suffix}"
