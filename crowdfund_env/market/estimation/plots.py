"""The plots of a fit, and of a backtest's calibration."""

import numpy as np
from matplotlib.figure import Figure

from ...core.display.colours import BLUE, GREY, ORANGE
from ...core.types import Flags, Floats
from .panel import History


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


def calibration_figure(won: Flags, forecasts: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(5, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle=":")
    for name, colour in (("simulator", BLUE), ("logistic regression", ORANGE)):
        chances = forecasts[name]
        count = len(won)
        groups = np.array_split(np.argsort(chances, kind="stable"), int(np.clip(count // 10, 1, 10)))
        said, happened = (np.array([values[group].mean() for group in groups]) for values in (chances, won))
        margin = 1.96 * np.sqrt(happened * (1 - happened) * len(groups) / count)
        label = f"{name}: Brier {np.mean((chances - won) ** 2):.3f}"
        axes.errorbar(said, happened, margin, color=colour, marker="o", markersize=4, elinewidth=0.8, label=label)
    axes.set(xlabel="chance forecast after the first quarter", ylabel="share that succeeded, with 95% interval")
    axes.set_title(f"{len(won):,} campaigns launched after the fit, in equal groups", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    return figure
