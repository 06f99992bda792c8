"""The three render modes."""

import warnings
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown
from .text import shorten
from .view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Frame: TypeAlias = str | NDArray[np.uint8] | None

RENDER_MODES = ["human", "rgb_array", "ansi"]
RENDER_FPS = 30

BLUE, ORANGE, GREY = "#0072b2", "#e69f00", "#8a939b"

_COLOURS = {"chosen": ORANGE, "plain": BLUE, "faded": "#b4bcc4"}


class Renderer:
    """Draws views. ``human`` opens a window, or prints the text frame where there is no screen."""

    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise InputError(unknown("render_mode", mode, RENDER_MODES))
        self.mode = mode
        self._window: Figure | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return Renderer, (self.mode,)  # a window cannot be copied

    def render(self, view: View) -> Frame:
        if self.mode == "ansi":
            return view.text()
        if self.mode == "rgb_array":
            return _pixels(view)
        self._show(view)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def _show(self, view: View) -> None:
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure("CrowdPromo", figsize=_size(view))
        if self._window.canvas.required_interactive_framework is None:
            print(view.text())
            return
        _draw(self._window, view)
        pyplot.pause(1 / RENDER_FPS)


def _size(view: View) -> tuple[float, float]:
    return 8.0, 0.32 * (len(view.shown()) + 3)  # multiples of 16 pixels, as video encoders want


def _pixels(view: View) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=_size(view), dpi=100)
    canvas = FigureCanvasAgg(figure)
    _draw(figure, view)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _draw(figure: "Figure", view: View) -> None:
    bars = view.shown()
    figure.clear()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.62, 1.98), ylim=(len(bars) + 1, -2))
    axes.set_axis_off()
    rows = np.arange(len(bars))
    colours = [_COLOURS["chosen" if b.chosen else "faded" if b.faded else "plain"] for b in bars]
    axes.barh(rows, 1, height=0.66, color="#e8ebee")
    axes.barh(rows, np.clip([bar.fill for bar in bars], 0, 1), height=0.66, color=colours)

    def write(x: float, y: float, text: str, **style: Any) -> None:
        axes.text(x, y, text, va="center", parse_math=False, **{"fontsize": 9, **style})

    write(-0.58, -1.2, shorten(view.title, 84), fontsize=10, weight="bold")
    for row, bar in enumerate(bars):
        write(-0.03, row, shorten(bar.label, 22), ha="right", weight="bold" if bar.chosen else "normal")
        write(1.03, row, shorten(bar.caption, 42))
        if bar.chosen:
            axes.barh(row, 1, height=0.66, fill=False, edgecolor=_COLOURS["chosen"], linewidth=1.5)
    write(0, len(bars) + 0.2, f"orange: {view.chosen_means}", color="#8a5f00")
    write(1.03, len(bars) + 0.2, view.footer())
