"""What a family's ``reproduce`` hook is asked, and what it yields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .statistics import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Request:
    """``episodes`` is ``None`` for the experiment's own default. ``skip`` names policies to leave out."""

    episodes: int | None = None
    seed: int = 0
    skip: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cell:
    """Our value, with its 95% interval unless it is exact, beside the paper's if it prints one."""

    row: str
    column: str
    ours: float
    printed: float | None = None
    ci95: Interval | None = None


@dataclass(frozen=True)
class Table:
    title: str
    cells: Sequence[Cell]
    note: str = ""
    decimals: int = 1


@dataclass(frozen=True)
class Plot:
    """Saved as ``<name>.png``."""

    name: str
    figure: "Figure"
