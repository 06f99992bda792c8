"""The three render modes."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, unknown
from .view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Frame: TypeAlias = str | NDArray[np.uint8] | None

RENDER_MODES = ["human", "rgb_array", "ansi"]
RENDER_FPS = 30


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
            from .frames import draw

            return draw(view)
        self._show(view)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def _show(self, view: View) -> None:
        from matplotlib import pyplot

        from .frames import DPI, draw

        frame = draw(view)
        if self._window is None:
            self._window = pyplot.figure("CrowdPromo", figsize=(frame.shape[1] / DPI, len(frame) / DPI), dpi=DPI)
        if self._window.canvas.required_interactive_framework is None:
            print(view.text())
            return
        self._window.clear()
        axes = self._window.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.imshow(frame)
        pyplot.pause(1 / RENDER_FPS)
