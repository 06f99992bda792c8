"""The computational study of Jacko and Niño-Mora (2009), section 7. Every value in it is exact."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table
from crowdfund_env.harness.statistics import mean_interval
from crowdfund_env.perishable import RandomShelves

from .exact import StateSpace
from .policies import EarliestDeadlineFirst, EmptyShelf, GreedyIndexPolicy, KnapsackIndexPolicy

_INSTANCES = 2_000
_SIZES = [(items, horizon) for horizon, items in product(range(2, 21, 2), range(2, 9))]
_HEURISTICS = {"mpi-opt": KnapsackIndexPolicy, "mpi-gre": GreedyIndexPolicy, "edf-gre": EarliestDeadlineFirst}


def section_7(request: Request) -> Iterator[Table | Plot]:
    names = [name for name in _HEURISTICS if name not in request.skip]
    count = request.episodes or _INSTANCES
    sizes = np.array(_SIZES)[np.arange(count) % len(_SIZES)]
    losses = np.zeros((len(names), count))
    optima = np.zeros(count)
    stakes = np.zeros(count)  # what promotion can add
    with progress_bar("section 7", count) as bar:
        for i, seed in enumerate(episode_seeds(request.seed, 0, count, "instances").tolist()):
            scenario = RandomShelves(*sizes[i].tolist()).sample(seed)
            space = StateSpace(scenario)
            optima[i] = space.optimum()[0]
            stakes[i] = optima[i] - space.value(EmptyShelf(scenario).choose)
            losses[:, i] = [optima[i] - space.value(_HEURISTICS[name](scenario).choose) for name in names]
            bar.advance(1)
    gaps = dict(zip(names, 100 * losses / optima, strict=True))
    adjusted = dict(zip(names, 100 * losses / stakes, strict=True))
    yield Table(
        f"Gaps to the optimum over {count:,} instances of 2 to 8 items and 2 to 20 periods",
        [cell for name in names for cell in _cells(name, gaps, adjusted[name])],
        "The paper prints no table. It reports a mean gap under 0.01% for mpi-opt, over 10 times that for "
        "mpi-gre, and over 50 times for edf-gre. The adjusted gap is a share of what promotion can add.",
        decimals=4,
    )
    if names:
        yield Plot("perishable-gaps", _figure(sizes, {"mean gap (%)": gaps, "mean adjusted gap (%)": adjusted}))


def _cells(name: str, gaps: dict[str, Floats], adjusted: Floats) -> Iterator[Cell]:
    """Equations (7) to (9)."""
    gap = gaps[name]
    yield Cell(name, "mean gap %", float(gap.mean()), ci95=mean_interval(gap))
    yield Cell(name, "adjusted gap %", float(adjusted.mean()), ci95=mean_interval(adjusted))
    yield Cell(name, "worst gap %", float(gap.max()))
    if name != "mpi-opt" and "mpi-opt" in gaps and (base := gaps["mpi-opt"].mean()) > 0:
        ratio = float(gap.mean() / base)
        low, high = mean_interval((gap - ratio * gaps["mpi-opt"]) / base)  # the delta method
        yield Cell(name, "times mpi-opt's gap", ratio, ci95=(ratio + low, ratio + high))


def _figure(sizes: Ints, measures: dict[str, dict[str, Floats]]) -> Figure:
    """The substance of Figures 1 to 6: on a log scale, the distance between two lines is their ratio."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", sharey="row", squeeze=False)
    for row, (measure, gaps) in enumerate(measures.items()):
        for column, label in enumerate(("items", "periods")):
            axes = grid[row, column]
            levels = np.unique(sizes[:, column])
            for name, gap in gaps.items():
                means = np.array([gap[sizes[:, column] == level].mean() for level in levels])
                axes.plot(levels, np.where(means > 1e-9, means, np.nan), marker="o", label=name)
            axes.set(yscale="log", xticks=levels, xlabel=label if row else "", ylabel="" if column else measure)
            axes.grid(alpha=0.3)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("Perishable items: distance from the optimum, by size of instance")
    return figure


EXPERIMENTS = {"section-7": section_7}
