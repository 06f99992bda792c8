"""A frame as data, and as text."""

from dataclasses import dataclass

from .text import printable, shorten

MAX_BARS = 30


@dataclass(frozen=True)
class Bar:
    """One thing's progress. ``fill`` is 1 at its goal or capacity."""

    label: str
    fill: float
    caption: str
    chosen: bool = False
    faded: bool = False


@dataclass(frozen=True)
class View:
    """A title and bars; ``chosen_means`` says what the highlight stands for."""

    title: str
    bars: list[Bar]
    chosen_means: str = "chosen"

    def shown(self) -> list[Bar]:
        """The bars that fit a frame, in their own order: chosen ones first in line, faded ones last."""
        rank = sorted(range(len(self.bars)), key=lambda i: (not self.bars[i].chosen, self.bars[i].faded))
        return [self.bars[i] for i in sorted(rank[:MAX_BARS])]

    def footer(self) -> str:
        return f"and {len(self.bars) - MAX_BARS:,} more" if len(self.bars) > MAX_BARS else ""

    def text(self) -> str:
        bars = self.shown()
        labels = [shorten(bar.label, 24) for bar in bars]
        width = max(map(len, labels), default=0)
        lines = [printable(self.title)]
        for label, bar in zip(labels, bars, strict=True):
            filled = "#" * int(20 * min(max(bar.fill, 0.0), 1.0))
            mark = f"  <- {self.chosen_means}" if bar.chosen else ""
            lines.append(f"{label:<{width}} [{filled:.<20}] {printable(bar.caption)}{mark}")
        return "\n".join([*lines, self.footer()]).rstrip() + "\n"
