"""A platform as one bar a customer's budget, and one a product."""

from ..core.display.view import Bar, View
from ..core.types import Floats
from .model import Sales
from .scenario import GoodwillScenario


def platform_view(scenario: GoodwillScenario, t: int, budgets: Floats, sales: Sales) -> View:
    """The state after ``t`` periods, of which the last brought ``sales``."""
    bars = []
    for j, (name, budget) in enumerate(zip(scenario.customer_names, budgets.tolist(), strict=True)):
        served = f"spent {sales.spent[j]:.2f}, quality {sales.quality[j]:.0%}, new " if t else ""
        bars.append(Bar(name, budget, f"{served}budget {budget:.2f}", bool(sales.quality[j] > 1 - 1e-6)))
    for i, (supply, sold) in enumerate(zip(scenario.supply, sales.sold.tolist(), strict=True)):
        bars.append(Bar(f"product {i}", sold, f"{sold:.0%} of {supply:.3g} sold", faded=True))
    return View(f"{scenario.name}: period {t:,} of {scenario.horizon:,}", bars, "fully served")
