"""A view as pixels. Matplotlib sets each word once, and NumPy puts words and bars in place.

A Matplotlib figure would set every letter of every frame again, which takes ten times as long.
"""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from numpy.typing import NDArray

from .colours import BLUE, ORANGE
from .text import shorten
from .view import Bar, View

Pixels: TypeAlias = NDArray[np.uint8]

DPI = 100

# In pixels. A frame's sides are multiples of 16, as video encoders want.
_WIDTH = 800
_LINE = 32
_TITLE_LEFT = 12
_TITLE_MIDDLE = 26
_LABELS_RIGHT = 182
_BARS_LEFT = 191
_BARS_RIGHT = 498
_CAPTIONS_LEFT = 508
_FIRST_MIDDLE = 64
_FOOTER_GAP = 7
_HALF_BAR = 11
_MARGIN = 4  # round a word, for letters that overhang

_BASELINE = 0.26  # below a line's middle, in the font's size
_TRACK, _FADED, _LEGEND, _BLACK = "#e8ebee", "#b4bcc4", "#8a5f00", "#000000"
_WORDS_KEPT = 4_096


class _Font(NamedTuple):
    points: int = 9
    weight: str = "normal"


class _Word(NamedTuple):
    ink: Pixels  # a line high, with a margin on each side
    width: float


def draw(view: View) -> Pixels:
    bars = view.shown()
    frame = np.full((_LINE * (len(bars) + 3), _WIDTH, 3), 255, np.uint8)
    _write(frame, _TITLE_LEFT, _TITLE_MIDDLE, _line(shorten(view.title, 84), _Font(10, "bold")))
    for row, bar in enumerate(bars):
        middle = _FIRST_MIDDLE + row * _LINE
        _draw_bar(frame, middle, bar)
        label = _line(shorten(bar.label, 22), _Font(weight="bold" if bar.chosen else "normal"))
        _write(frame, _LABELS_RIGHT - round(label.width), middle, label)
        _write(frame, _CAPTIONS_LEFT, middle, _line(shorten(bar.caption, 42), _Font()))
    middle = _FIRST_MIDDLE + len(bars) * _LINE + _FOOTER_GAP
    _write(frame, _BARS_LEFT, middle, _line(f"orange: {view.chosen_means}", _Font()), _LEGEND)
    _write(frame, _CAPTIONS_LEFT, middle, _line(view.footer(), _Font()))
    return frame


def _draw_bar(frame: Pixels, middle: int, bar: Bar) -> None:
    top, bottom = middle - _HALF_BAR, middle + _HALF_BAR
    length = round((_BARS_RIGHT - _BARS_LEFT) * min(bar.fill, 1.0)) if bar.fill > 0 else 0
    _fill(frame[top:bottom, _BARS_LEFT:_BARS_RIGHT], _TRACK)
    if bar.chosen:
        _fill(frame[top - 1 : bottom + 1, _BARS_LEFT - 1 : _BARS_RIGHT + 1], ORANGE)
        _fill(frame[top + 1 : bottom - 1, _BARS_LEFT + max(length, 1) : _BARS_RIGHT - 1], _TRACK)
    else:
        _fill(frame[top:bottom, _BARS_LEFT : _BARS_LEFT + length], _FADED if bar.faded else BLUE)


def _fill(area: Pixels, colour: str) -> None:
    area[:] = np.tile(_rgb(colour), (area.shape[1], 1))  # a whole line is copied many times faster than one pixel


def _rgb(colour: str) -> Pixels:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


def _write(frame: Pixels, left: int, middle: int, text: _Word, colour: str = _BLACK) -> None:
    """On the white background. What would pass the frame's edge is cut off."""
    left -= _MARGIN
    area = frame[middle - _LINE // 2 : middle + _LINE // 2, max(left, 0) : left + text.ink.shape[1]]
    ink = text.ink[:, max(-left, 0) :][:, : area.shape[1]]
    np.minimum(area, _shades(colour).take(ink, axis=0), out=area)


@lru_cache
def _shades(colour: str) -> Pixels:
    """The colour on white, for each amount of ink."""
    return np.linspace((255, 255, 255), _rgb(colour), 256).round().astype(np.uint8)


def _line(text: str, font: _Font) -> _Word:
    """Text in another script is set whole, as its words may run from right to left."""
    words = [_word(word, font) for word in (text.split(" ") if text.isascii() else [text])]
    space = _word(" ", font).width
    width = sum(word.width + space for word in words) - space
    ink = np.zeros((_LINE, math.ceil(width) + 2 * _MARGIN + 1), np.uint8)
    left = 0.0
    for word in words:
        area = ink[:, round(left) : round(left) + word.ink.shape[1]]
        np.maximum(area, word.ink, out=area)
        left += word.width + space
    return _Word(ink, width)


@lru_cache(_WORDS_KEPT)
def _word(text: str, font: _Font) -> _Word:
    properties = FontProperties(size=font.points, weight=font.weight)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names come in any script
        width = _width_between_bars(text, font) - _width_between_bars("", font)
        renderer = RendererAgg(math.ceil(width) + 2 * _MARGIN, _LINE, DPI)
        if text.strip():
            baseline = _LINE / 2 + _BASELINE * renderer.points_to_pixels(font.points)
            renderer.draw_text(renderer.new_gc(), _MARGIN, baseline, text, properties, 0)
    return _Word(np.array(renderer.buffer_rgba())[..., 3].copy(), width)


@lru_cache(_WORDS_KEPT)
def _width_between_bars(text: str, font: _Font) -> float:
    """Matplotlib measures ink alone, which leaves out the room at a word's ends."""
    properties = FontProperties(size=font.points, weight=font.weight)
    return RendererAgg(1, 1, DPI).get_text_width_height_descent(f"|{text}|", properties, ismath=False)[0]
