"""A shop as one bar of stock a product."""

import numpy as np

from ..core.display.view import Bar, View
from ..core.types import Flags, Ints
from .scenario import AssortmentScenario


def shop_view(scenario: AssortmentScenario, episode: np.void, stock: Ints, shown: Flags) -> View:
    """The state between two customers, of whom the first saw the ``shown`` products."""
    bars = []
    for i, (name, product) in enumerate(zip(scenario.product_names, scenario.products, strict=True)):
        caption = f"price {product.price:,g}, {stock[i]:,} of {product.stock:,} left"
        picked = ", just picked" if episode["choice"] == i else ""
        bars.append(Bar(name, stock[i] / product.stock, caption + picked, bool(shown[i]), not stock[i]))
    waiting = scenario.types[episode["type"]].name or f"type {episode['type']}"
    status = "closed" if episode["t"] == episode["horizon"] else f"next: {waiting}"
    return View(f"{scenario.name}: {episode['t']:,} served, {status}", bars, "shown")
