"""``crowdpromo reproduce --env Goodwill-v0``."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from crowdfund_env import evaluate
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.generator import RandomPlatforms
from crowdfund_env.goodwill.scenario import GoodwillScenario
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table
from crowdfund_env.harness.statistics import mean_interval

from .example import example_one
from .plans import SupplyProblem
from .solve import relaxation

_GAMMAS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9)


def instances(sizes: range, gamma: float, count: int, seed: int) -> list[GoodwillScenario]:
    """Section 4.3's instances. One seed gives the same budgets, supply and network at every gamma."""
    seeds = episode_seeds(seed, 0, count, "goodwill instances").tolist()
    return [RandomPlatforms(sizes[each % len(sizes)], gamma).sample(each) for each in seeds]


def share_of_relaxation(policy: str, scenario: GoodwillScenario) -> float:
    """The ratio (11)."""
    return evaluate(policy, scenario, 1).mean / relaxation(SupplyProblem.of(scenario))


def _shares(policy: str, sizes: range, gamma: float, count: int, seed: int) -> Floats:
    shares = np.empty(count)
    with progress_bar(f"{policy} at gamma {gamma:g}", count) as bar:
        for k, scenario in enumerate(instances(sizes, gamma, count, seed)):
            shares[k] = share_of_relaxation(policy, scenario)
            bar.advance(1)
    return shares


def _figure(number: int, sizes: range, note: str, request: Request) -> Iterator[Table | Plot]:
    if "myopic" in request.skip:
        return
    count = request.episodes or 250
    shares = [_shares("myopic", sizes, gamma, count, request.seed) for gamma in _GAMMAS]
    cells = []
    for gamma, found in zip(_GAMMAS, shares, strict=True):
        row = f"gamma {gamma:g}"
        cells += [
            Cell(row, "guarantee", 1 - gamma),
            Cell(row, "least", float(found.min())),
            Cell(row, "lower quartile", float(np.quantile(found, 0.25))),
            Cell(row, "mean", float(found.mean()), ci95=mean_interval(found)),
            Cell(row, "share over 0.95", float((found > 0.95).mean())),
        ]
    span = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])
    title = f"Figure {number}: myopic revenue over the relaxation, {count:,} instances a gamma, {span} customers"
    yield Table(title, cells, note, decimals=3)

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="gamma", ylabel="myopic revenue / relaxation", xlim=(-0.06, 1), ylim=(0, 1.03))
    axes.boxplot(shares, positions=_GAMMAS, widths=0.06, manage_ticks=False, flierprops={"markersize": 3})
    axes.plot([0, 1], [1, 0], ":", label="the guarantee, 1 - gamma")
    axes.set_title(title, fontsize=10)
    axes.legend(loc="lower left")
    yield Plot(f"goodwill-figure{number}", figure)


def _lookahead(request: Request) -> Iterator[Table]:
    names = [name for name in ("myopic", "lookahead") if name not in request.skip]
    count = request.episodes or 250
    cells = []
    for gamma in (0.3, 0.7):
        row = f"gamma {gamma:g}"
        shares = {n: _shares(n, range(3, 11), gamma, count, request.seed) for n in names}
        cells += [Cell(row, n, float(found.mean()), ci95=mean_interval(found)) for n, found in shares.items()]
        if len(names) == 2:
            gains = shares["lookahead"] - shares["myopic"]
            cells.append(Cell(row, "share won", float((gains > 1e-6).mean())))
            cells.append(Cell(row, "share lost", float((gains < -1e-6).mean())))
    title = f"Mean revenue over the relaxation, and where lookahead wins and loses, on {count:,} instances"
    yield Table(title, cells, "The paper has no such table.", decimals=3)


def _example(request: Request) -> Iterator[Table]:
    names = [name for name in ("myopic", "lookahead", "depletion") if name not in request.skip]
    cells = []
    for customers in (8, 32, 128):
        scenario = example_one(customers)
        cells += [Cell(f"m = {customers}", name, evaluate(name, scenario, 1).mean) for name in names]
    note = "Proposition 2: starving the budgets, then satisfying them all at once, wins as m grows."
    yield Table("Example 1: revenue, at alpha = 1/2 and scale 3", cells, note, decimals=2)


EXPERIMENTS = {
    "figure2": partial(_figure, 2, range(3, 11), "The paper: the lower quartile is over 0.85 up to gamma 0.7."),
    "figure3": partial(_figure, 3, range(2, 3), "The paper: more than 0.8 of the instances are over 0.95."),
    "lookahead": _lookahead,
    "example1": _example,
}
