"""A shop as one bar an item, which shrinks as its deadline nears."""

from ..core.display.view import Bar, View
from ..core.types import Flags, Ints
from .scenario import PerishableScenario


def shelf_view(scenario: PerishableScenario, t: int, left: Ints, sold: Flags, promoted: Flags) -> View:
    """The state after ``t`` periods; the ``promoted`` items were on the shelf in the last of them."""
    bars = []
    used = 0
    horizon = scenario.horizon
    for k, (name, item) in enumerate(zip(scenario.item_names, scenario.items, strict=True)):
        status = "sold" if sold[k] else f"expires in {left[k]:,}" if left[k] else "perished"
        caption = f"worth {item.revenue:,g}, volume {item.volume:,}, {status}"
        bars.append(Bar(name, left[k] / horizon, caption, bool(promoted[k]), not left[k]))
        used += item.volume if promoted[k] else 0
    title = f"{scenario.name}: period {t:,} of {horizon:,}, shelf {used:,} / {scenario.capacity:,} full"
    return View(title, bars, "on the shelf")
