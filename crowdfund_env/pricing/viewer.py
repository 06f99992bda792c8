"""A price list as one bar a date, as long as its price."""

import numpy as np

from ..core.display.view import Bar, View
from .dynamics import NO_OFFER, PricingState
from .scenario import PricingScenario

_BARS = 12


def price_list_view(scenario: PricingScenario, state: PricingState, row: int) -> View:
    """The list so far. A long one is shown in runs of dates, and a run's bar is its highest price."""
    t = int(state.t[row])
    held = state.held[row]
    shares = np.bincount(held[held != NO_OFFER], minlength=scenario.periods) / scenario.types
    bars = []
    for run in np.array_split(np.arange(scenario.periods), min(scenario.periods, _BARS)):
        dates = run * scenario.step
        label = f"date {dates[0]:g}" if len(run) == 1 else f"dates {dates[0]:g} to {dates[-1]:g}"
        posted = run[run < t]
        if not len(posted):
            bars.append(Bar(label, 0.0, "", faded=True))
            continue
        highest = float(state.prices[row, posted].max())
        lowest = float(state.prices[row, posted].min())
        prices = f"price {highest:.4g}" if highest == lowest else f"prices {lowest:.4g} to {highest:.4g}"
        share = float(shares[run].sum())
        fill = highest / scenario.values.high
        bars.append(Bar(label, fill, f"{prices}, {share:.0%} buy", chosen=t - 1 in run, faded=share == 0))
    title = f"{scenario.name}: {t:,} of {scenario.periods:,} prices posted, profit {state.margin[row].mean():.4g}"
    return View(title, bars, "just posted")
