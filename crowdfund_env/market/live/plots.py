"""The picture of a backtest."""

import numpy as np
from matplotlib.figure import Figure

from ...core.display.rendering import BLUE, GREY, ORANGE
from ...core.types import Flags, Floats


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
