"""The figures of chapter 2 and appendix B."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table

from ..charts import PANEL_SIZE, Panel, line_plot
from .base_policies import TwoStageSeller
from .equilibrium import LearningGame
from .examples import mean_informed, mean_score, normal_example, uniform_example
from .policies import AllAccess, DirectMechanism, EfficientMechanism, RevenueMechanism

_MECHANISMS: dict[str, Callable[[AuctionScenario], DirectMechanism]] = {
    "m-opt": RevenueMechanism,
    "m-eff": EfficientMechanism,
}
_SETS = {"no one": "#ffffff", "bidder 1": "#cc79a7", "bidder 2": "#e69f00", "both": "#009e73"}


def access(request: Request) -> Iterator[Table | Plot]:
    """Figures 2.1, 2.2 and 2.4: what the seller loses if everyone may learn."""
    costs = np.arange(26) / 100
    for_welfare = [uniform_example(cost, "welfare") for cost in costs]
    sellers: dict[str, list[TwoStageSeller]] = {
        "m-eff": [EfficientMechanism(scenario) for scenario in for_welfare],
        "all-access": [AllAccess(scenario) for scenario in for_welfare],
    }
    informed = {name: [mean_informed(seller, request) for seller in each] for name, each in sellers.items()}
    welfare = {name: [mean_score(seller, request).mean for seller in each] for name, each in sellers.items()}
    for_revenue = [uniform_example(cost, "revenue") for cost in costs]
    cash = {
        "m-opt": [mean_score(RevenueMechanism(scenario), request).mean for scenario in for_revenue],
        "all-access": [AllAccess(scenario).equilibrium.cash for scenario in for_revenue],
    }
    cells = [Cell(f"cost {costs[k]:g}", name, line[k]) for k in (5, 10, 15, 18, 20) for name, line in cash.items()]
    yield Table("Figure 2.4: cash", cells, "The thesis: all-access earns less at a cost of 0.18 than at 0.2.", 3)
    panels = [
        Panel("Figure 2.1", "cost", "bidders who learn", costs, informed),
        Panel("Figure 2.2", "cost", "welfare", costs, welfare),
        Panel("Figure 2.4", "cost", "cash, at the best reserve", costs, cash),
    ]
    yield line_plot("auction-access", panels)


def thresholds(request: Request) -> Iterator[Table | Plot]:
    """Theorems 2.4.4 and 2.5.5, and Figure 2.3: the costs at which everyone learns, or no one does."""
    game = LearningGame(uniform_example(0.0, "revenue"))
    reserves = np.arange(21) / 20
    ours = {
        "all learn up to": [game.gain_against(True, reserve).min() for reserve in reserves],
        "none learns from": [game.gain_against(False, reserve).max() for reserve in reserves],
    }
    printed = dict(zip(ours, _printed_thresholds(reserves), strict=True))
    cells = [
        Cell(f"reserve {reserves[k]:g}", name, float(ours[name][k]), float(printed[name][k]))
        for k in range(0, len(reserves), 5)
        for name in ours
    ]
    yield Table("Theorems 2.4.4 and 2.5.5: costs that bound the equilibria of all-access", cells, decimals=4)
    yield line_plot("auction-thresholds", [Panel("Figure 2.3", "reserve", "cost", reserves, ours)])


def _printed_thresholds(r: Floats) -> tuple[Floats, Floats]:
    everyone = np.minimum((4 * r**3 - 3 * r**2 - 6 * r + 5) / 48, (8 * r**3 + 6 * r**2 + 7) / 96)
    no_one = np.where(r <= np.sqrt(2) - 1, (3 * r**4 + 8 * r**3 + 6 * r**2 + 7) / 48, (3 * r - r**3 + 1) / 12)
    return everyone, no_one


def selection(request: Request) -> Iterator[Plot]:
    """Figures 2.5 to 2.9: who is selected, and what it costs to shut out the rest."""
    scenario = normal_example().replace(costs=[0.01, 0.05])
    bids = _value_pairs(scenario, 200)
    maps = {
        f"Figure {number}: who {name} selects": make(scenario).select(bids) @ [1.0, 2.0]
        for number, (name, make) in zip(("2.5", "2.6"), _MECHANISMS.items(), strict=True)
    }
    yield _map_plot("auction-selection", scenario, maps, of_sets=True)

    spreads = np.linspace(0.1, 2, 20)
    costs = np.linspace(0.01, 0.5, 20)
    by_spread = [normal_example(variance=spread**2) for spread in spreads]
    by_cost = [normal_example(cost=cost) for cost in costs]
    revenue = {
        name: [mean_score(RevenueMechanism(each.replace(entry=entry)), request).mean for each in by_cost]
        for name, entry in (("m-opt", False), ("m-opt with entry", True))
    }
    panels = [
        Panel("Figure 2.7", "sd of the signals", "bidders selected", spreads, _informed(by_spread, request)),
        Panel("Figure 2.8", "cost", "bidders selected", costs, _informed(by_cost, request)),
        Panel("Figure 2.9", "cost", "revenue", costs, revenue),
    ]
    yield line_plot("auction-costs", panels)


def fees(request: Request) -> Iterator[Plot]:
    """Figures B.1 and B.2: what the first bidder pays in the first round."""
    scenario = normal_example()
    bids = _value_pairs(scenario, 60)
    maps = {
        f"Figure {number}: bidder 1's fee in {name}": make(scenario).auction.terms(bids).fees[:, 0]
        for number, (name, make) in zip(("B.1", "B.2"), _MECHANISMS.items(), strict=True)
    }
    yield _map_plot("auction-fees", scenario, maps, of_sets=False)


def more_bidders(request: Request) -> Iterator[Plot]:
    """Figures B.3 to B.5."""
    counts = range(1, 9)
    scenarios = [normal_example(count) for count in counts]

    def scores(objective: str) -> dict[str, list[float]]:
        scored = [scenario.replace(objective=objective) for scenario in scenarios]
        return {name: [mean_score(make(each), request).mean for each in scored] for name, make in _MECHANISMS.items()}

    panels = [
        Panel("Figure B.3", "bidders", "revenue", counts, scores("revenue")),
        Panel("Figure B.4", "bidders", "welfare", counts, scores("welfare")),
        Panel("Figure B.5", "bidders", "bidders selected", counts, _informed(scenarios, request)),
    ]
    yield line_plot("auction-bidders", panels)


def _informed(scenarios: Sequence[AuctionScenario], request: Request) -> dict[str, list[float]]:
    return {name: [mean_informed(make(each), request) for each in scenarios] for name, make in _MECHANISMS.items()}


def _value_pairs(scenario: AuctionScenario, side: int) -> Floats:
    """The middles of a square grid of two bidders' first values, with the second bidder's changing fastest."""
    values = scenario.values
    middles = values.low + (np.arange(side) + 0.5) / side * (values.high - values.low)
    return np.stack(np.meshgrid(middles, middles, indexing="ij"), axis=-1).reshape(-1, 2)


def _map_plot(name: str, scenario: AuctionScenario, maps: dict[str, Floats], of_sets: bool) -> Plot:
    """Each map has one number for each of ``_value_pairs``: an amount, or else a set's number."""
    figure = Figure(figsize=(1.15 * PANEL_SIZE[0] * len(maps), PANEL_SIZE[1]), layout="constrained")
    low = scenario.values.low
    high = scenario.values.high
    for place, (title, numbers) in enumerate(maps.items(), 1):
        axes = figure.add_subplot(1, len(maps), place, xlabel="bidder 2's first value", ylabel="bidder 1's first value")
        axes.set_title(title, fontsize=10)
        square = numbers.reshape(round(len(numbers) ** 0.5), -1)
        image = axes.imshow(square, "Blues", origin="lower", extent=(low, high, low, high), interpolation="nearest")
        if of_sets:
            image.set(cmap=ListedColormap(list(_SETS.values())), clim=(-0.5, len(_SETS) - 0.5))
        bar = figure.colorbar(image)
        if of_sets:
            bar.set_ticks(range(len(_SETS)), labels=list(_SETS))
    return Plot(name, figure)
