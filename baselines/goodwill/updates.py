"""The budget update phi in the two forms that a linear program can take: a plane, or a broken line."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.model import Customers

from .plans import next_budgets

_STEP = 1e-4  # of a finite difference


class UpdatePlane(NamedTuple):
    """The next budget is ``constant`` + ``by_budget`` x budget + ``by_quality`` x quality."""

    constant: Floats
    by_budget: Floats
    by_quality: Floats


class UpdateLine(NamedTuple):
    """The next budget at a known budget. ``start`` is at quality 0; the rest are by segment, then by customer."""

    start: Floats
    widths: Floats  # in quality
    rises: Floats  # in budget


def update_plane(clientele: Customers, budgets: Floats, qualities: Floats) -> UpdatePlane:
    """Phi near ``budgets`` and ``qualities``, which are by period. Exponential smoothing is a plane everywhere."""
    floor = clientele.habits["floor"]
    ceiling = clientele.habits["ceiling"]
    if not clientele.tabulated:
        memory = clientele.habits["memory"]
        return UpdatePlane((1 - memory) * floor, memory, (1 - memory) * (ceiling - floor))
    poorer = np.maximum(budgets - _STEP, floor)
    richer = np.minimum(budgets + _STEP, ceiling)
    by_budget = next_budgets(clientele, richer, qualities) - next_budgets(clientele, poorer, qualities)
    by_budget /= richer - poorer
    worse = np.maximum(qualities - _STEP, 0)
    better = np.minimum(qualities + _STEP, 1)
    by_quality = next_budgets(clientele, budgets, better) - next_budgets(clientele, budgets, worse)
    by_quality /= better - worse
    constant = next_budgets(clientele, budgets, qualities) - by_budget * budgets - by_quality * qualities
    return UpdatePlane(constant, by_budget, by_quality)


def update_line(clientele: Customers) -> UpdateLine:
    """A table's phi at the first budgets, exactly. It bends at each column, and where it crosses a cell's diagonal."""
    floor = clientele.habits["floor"]
    cells = clientele.updates.shape[1] - 1
    down = cells * (clientele.budget - floor) / (clientele.habits["ceiling"] - floor) % 1
    bends = np.ones((2 * cells + 1, len(floor)))
    bends[:-1:2] = np.arange(cells)[:, None] / cells
    bends[1::2] = (np.arange(cells)[:, None] + down) / cells
    heights = next_budgets(clientele, np.tile(clientele.budget, (len(bends), 1)), bends)
    return UpdateLine(heights[0], np.diff(bends, axis=0), np.diff(heights, axis=0))
