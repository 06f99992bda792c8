"""Line charts for the ``reproduce`` of ``InfoAuction-v0`` and ``PricePath-v0``."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from crowdfund_env.harness.reproduction import Plot

PANEL_SIZE = 4.2, 3.6

_COLOURS = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
_STYLES = "-", "--", "-.", ":"


class Panel(NamedTuple):
    """One of the thesis's figures: named ``lines`` over ``x``."""

    title: str
    x_label: str
    y_label: str
    x: ArrayLike
    lines: Mapping[str, ArrayLike]


def line_plot(name: str, panels: Sequence[Panel]) -> Plot:
    """The panels side by side."""
    figure = Figure(figsize=(PANEL_SIZE[0] * len(panels), PANEL_SIZE[1]), layout="constrained")
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(1, len(panels), place, xlabel=panel.x_label, ylabel=panel.y_label)
        for (label, y), colour, style in zip(panel.lines.items(), _COLOURS, _STYLES, strict=False):
            axes.plot(panel.x, y, style, color=colour, label=label)
        axes.set_title(panel.title, fontsize=10)
        axes.locator_params(axis="x", nbins=6)
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8)
    return Plot(name, figure)
