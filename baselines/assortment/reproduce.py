"""The experiments of Golrezaei (2017), chapter 1. Those on its private sales data run on our catalogue."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from crowdfund_env import evaluate, make_policy
from crowdfund_env.assortment import AssortmentScenario, RandomCatalogues
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table
from crowdfund_env.harness.statistics import mean_interval

from . import published
from .bound import exact_bounds
from .penalties import competitive_ratio, exponential, linear

_BOUND = "bound / 100"
_INFERRED = ("lpo", "alpo")
_READING = 'lpo and alpo take reading="inferred": our inference from Table 1.5, which the paper does not state.'
_PRIVATE = "The paper's values come from its private data and ours from section 1.6.4's, so only the pattern compares."
_RATIOS = (
    ("eib", exponential, 1.0, {5: 0.57, 10: 0.60, 20: 0.61, 30: 0.62, math.inf: 0.63}),
    ("lib", linear, 1.0, dict.fromkeys((5, 10, 20, 30, math.inf), 0.5)),
    ("square root", np.sqrt, 1.0, {2: 0.52, 5: 0.55, 10: 0.57, math.inf: 0.60}),
    ("hybrid, gamma 1.5", exponential, 1.5, {math.inf: 0.48}),
    ("hybrid, gamma 2", exponential, 2.0, {math.inf: 0.39}),
)
_VARIANTS = {
    "random horizon": RandomCatalogues(),
    "known horizon": RandomCatalogues(known_horizon=True),
    "10 shown": RandomCatalogues(max_shown=10),
}


def ratios(request: Request) -> Iterator[Table]:
    cells = [
        Cell(f"stock {stock}" if stock < math.inf else "endless", name, competitive_ratio(psi, stock, gamma), at[stock])
        for stock in (2, 5, 10, 20, 30, math.inf)
        for name, psi, gamma, at in _RATIOS
        if stock in at
    ]
    yield Table("Competitive ratios of Theorem 1.3.3 and Proposition 1.5.2", cells, "The paper prints 2 decimals.", 4)


def table_1_5(request: Request) -> Iterator[Table]:
    request = replace(request, episodes=request.episodes or 250)
    cells: list[Cell] = []
    for (loading, variation), values in published.TABLE_1_5.items():
        row = f"LF {loading}, CV {variation}"
        shop = RandomCatalogues(loading=loading, variation=variation).typical()
        columns = _shares_of_bound(shop, published.TABLE_1_5_POLICIES, request, row)
        cells += _means(row, columns, dict(zip((_BOUND, *published.TABLE_1_5_POLICIES), values, strict=True)))
    note = "The paper's prices are private. Ours are lognormal quantiles with their range, mean and deviation."
    yield Table("Table 1.5: revenue as a percentage of each episode's clairvoyant bound", cells, f"{note} {_READING}")


def table_1_4(request: Request) -> Iterator[Table]:
    request = replace(request, episodes=request.episodes or 50)
    cells = []
    for (loading, limit), values in published.TABLE_1_4.items():
        row = f"LF {loading}, {limit} shown"
        shop = RandomCatalogues(loading=loading, variation=0.2, max_shown=limit).typical()
        columns = _shares_of_bound(shop, ("lib", "lib-single", "eib", "eib-single"), request, row)
        for name, (share, gain) in values.items():
            if name in columns:
                cells.append(_mean(row, name, columns[name], share))
            if name in columns and f"{name}-single" in columns:
                cells.append(_mean(row, f"gain on {name}-single", columns[name] - columns[f"{name}-single"], gain))
    title = "Table 1.4: what knowing a customer's type adds, as a percentage of the bound"
    yield Table(title, cells, f"{_PRIVATE} Our bound keeps to the size limit, and the paper's does not.")


def table_a_2(request: Request) -> Iterator[Table]:
    request = replace(request, episodes=request.episodes or 50)
    cells: list[Cell] = []
    for (loading, variation), values in published.TABLE_A_2.items():
        row = f"LF {loading}, CV {variation}"
        shop = RandomCatalogues(loading=loading, variation=variation).typical()
        columns = _shares_of_bound(shop, published.TABLE_A_2_POLICIES, request, row)
        cells += _worst(row, columns, dict(zip(published.TABLE_A_2_POLICIES, values, strict=True)))
    title = f"Table A.2: the worst of {request.episodes:,} episodes, as a percentage of its own bound"
    yield Table(title, cells, f"{_PRIVATE} It takes the worst of 250, at a stock of 100; ours is 30. {_READING}")


def extensions(request: Request) -> Iterator[Table | Plot]:
    request = replace(request, episodes=request.episodes or 50)
    policies = ("eib", "myopic", "lpr", "hybrid", "eib-learn", "eib-single")
    results = {row: _shares_of_bound(shops.typical(), policies, request, row) for row, shops in _VARIANTS.items()}
    yield Table(
        "The hybrid, a known horizon, a size limit and learning, at LF 1.4 and CV 1.0: percentage of the bound",
        [cell for row, columns in results.items() for cell in _means(row, columns, {})],
        "The paper runs these on its private data (Tables 1.3, A.1 and A.3), so only the rankings compare.",
    )
    worst = [cell for row, columns in results.items() for cell in _worst(row, columns, {})]
    yield Table(f"The worst of those {request.episodes:,} episodes", worst)
    yield Plot("assortment-shares", _figure(results))


def _shares_of_bound(
    scenario: AssortmentScenario, policies: Sequence[str], request: Request, label: str
) -> dict[str, Floats]:
    """Each episode's bound, and each policy's revenue in it as a percentage of that."""
    assert request.episodes is not None
    policies = [name for name in policies if name not in request.skip]
    with progress_bar(label, len(policies) + 1) as bar:
        bounds = exact_bounds(scenario, episode_seeds(request.seed, 0, request.episodes))
        columns = {_BOUND: bounds / 100}
        for name in policies:
            bar.advance(1, f"{label}: {name}")
            policy = make_policy(name, scenario, reading="inferred") if name in _INFERRED else name
            columns[name] = 100 * evaluate(policy, scenario, request.episodes, request.seed).returns / bounds
    return columns


def _mean(row: str, column: str, values: Floats, in_print: float | None) -> Cell:
    return Cell(row, column, float(values.mean()), in_print, mean_interval(values))


def _means(row: str, columns: Mapping[str, Floats], in_print: Mapping[str, float]) -> list[Cell]:
    return [_mean(row, name, values, in_print.get(name)) for name, values in columns.items()]


def _worst(row: str, columns: Mapping[str, Floats], in_print: Mapping[str, float]) -> list[Cell]:
    return [Cell(row, name, float(x.min()), in_print.get(name)) for name, x in columns.items() if name != _BOUND]


def _figure(results: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """The substance of Figure 1.1."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, columns) in zip(panels, results.items(), strict=True):
        for name, shares in columns.items():
            if name != _BOUND:
                axes.ecdf(shares, complementary=True, label=name)
        axes.set(title=title, xlabel="revenue, % of the clairvoyant bound")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("share of episodes that earn more")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


EXPERIMENTS = {
    "competitive-ratios": ratios,
    "table-1.4": table_1_4,
    "table-1.5": table_1_5,
    "table-a.2": table_a_2,
    "extensions": extensions,
}
