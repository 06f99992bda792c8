"""The picture of a fit."""

import numpy as np
from matplotlib.figure import Figure

from ...core.display.rendering import BLUE, ORANGE
from ...core.types import Floats
from .history import History


def fit_figure(history: History, fitted: Floats) -> Figure:
    days = history.days
    share = days.before / history.goal[days.campaign]
    left = history.length[days.campaign] - 1 - days.age
    panels = (
        ("days since launch", days.age, np.arange(28)),
        ("days to the deadline", left, np.arange(28)),
        ("funded share that morning (%)", (share * 10).astype(np.int64), np.arange(5, 160, 10)),
    )
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, (label, bins, places) in zip(figure.subplots(1, 3), panels, strict=True):
        inside = bins < len(places)
        size, seen, expected = (
            np.bincount(bins[inside], values[inside], len(places))
            for values in (np.ones(len(days)), days.count, fitted)
        )
        size = np.where(size > 0, size, np.nan)
        axes.plot(places, seen / size, "o", color=BLUE, markersize=4, label="data")
        axes.plot(places, expected / size, color=ORANGE, label="fit", zorder=1)
        axes.set(xlabel=label, ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    first, second, _ = figure.axes
    first.set_ylabel("pledges a campaign a day")
    first.legend(frameon=False)
    second.invert_xaxis()
    return figure
