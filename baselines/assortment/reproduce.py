"""The experiments of Golrezaei (2017), chapter 1, that do not need its private sales data."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from crowdfund_env import evaluate
from crowdfund_env.assortment import AssortmentScenario, RandomCatalogues
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.assortment.simulator import type_counts
from crowdfund_env.core.progress import progress_bar
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table
from crowdfund_env.harness.statistics import mean_interval

from .penalties import competitive_ratio, exponential, linear
from .program import solve_program

_BOUND = "bound / 100"
_COLUMNS = (_BOUND, "eib", "lib", "myopic", "lpo", "alpo", "lpr")
_TABLE_1_5 = {
    (1.2, 1.0): (499, 95.5, 96.0, 90.1, 65.2, 66.6, 90.5),
    (1.2, 0.5): (516, 94.9, 95.5, 88.1, 80.8, 82.2, 90.8),
    (1.4, 1.0): (514, 96.1, 96.6, 90.8, 63.9, 65.3, 89.8),
    (1.4, 0.5): (530, 95.6, 96.2, 89.5, 79.4, 80.7, 90.7),
    (1.6, 1.0): (524, 96.8, 97.3, 92.3, 71.3, 72.7, 91.3),
    (1.6, 0.5): (538, 96.5, 97.0, 90.9, 88.7, 89.8, 92.7),
}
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
    cells: list[Cell] = []
    for (loading, variation), printed in _TABLE_1_5.items():
        row, shop = f"LF {loading}, CV {variation}", RandomCatalogues(loading=loading, variation=variation).typical()
        columns = _shares_of_bound(shop, _COLUMNS[1:], request.episodes or 250, request, row)
        cells += _cells(row, columns, dict(zip(_COLUMNS, printed, strict=True)))
    note = "The paper's prices are private. Ours are lognormal quantiles with their range, mean and deviation."
    yield Table("Table 1.5: revenue as a percentage of each episode's clairvoyant bound", cells, note)


def extensions(request: Request) -> Iterator[Table | Plot]:
    policies = ("eib", "myopic", "lpr", "hybrid", "eib-learn")
    results = {
        row: _shares_of_bound(generator.typical(), policies, request.episodes or 50, request, row)
        for row, generator in _VARIANTS.items()
    }
    yield Table(
        "The hybrid, a known horizon, a size limit and learning, at LF 1.4 and CV 1.0: percentage of the bound",
        [cell for row, columns in results.items() for cell in _cells(row, columns, {})],
        "The paper runs these on its private data (Tables 1.3, 1.4, A.1 and A.3), so only the rankings compare.",
    )
    yield Plot("assortment-shares", _figure(results))


def _shares_of_bound(
    scenario: AssortmentScenario, policies: Sequence[str], episodes: int, request: Request, label: str
) -> dict[str, Floats]:
    """Each episode's bound, and each policy's revenue in it as a percentage of that."""
    model, policies = compile_model(scenario), [name for name in policies if name not in request.skip]
    counts = type_counts(scenario, episode_seeds(request.seed, 0, episodes))
    with progress_bar(label, len(policies) + 1) as bar:
        bounds = np.array([solve_program(model, customers, model.stock).revenue for customers in counts.astype(float)])
        columns = {_BOUND: bounds / 100}
        for name in policies:
            bar.advance(1, f"{label}: {name}")
            columns[name] = 100 * evaluate(name, scenario, episodes, request.seed).returns / bounds
    return columns


def _cells(row: str, columns: Mapping[str, Floats], printed: Mapping[str, float]) -> list[Cell]:
    return [Cell(row, name, float(x.mean()), printed.get(name), mean_interval(x)) for name, x in columns.items()]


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
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figure


EXPERIMENTS = {"competitive-ratios": ratios, "table-1.5": table_1_5, "extensions": extensions}
