"""The marginal productivity index: the price of space at which promoting a lone item breaks even."""

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.perishable import PerishableScenario
from crowdfund_env.perishable.model import item_records, promotion_costs


def net_indices(scenario: PerishableScenario) -> Floats:
    """Each item's index, less its rent and markdown, by period and item; 0 from its deadline on.

    An item's value moves one way as its deadline nears. If it falls, which is 1 - q >= alpha (1 - beta q),
    an item worth promoting stays so, and its index is equation (4). If it rises, an item that just
    breaks even is never promoted again, so a sale gives up the value of leaving it alone.
    """
    items = item_records(scenario)
    beta = scenario.discount
    later = items["deadline"] - 1 - np.arange(scenario.horizon)[:, None]  # periods left after this one
    steps = np.maximum(later, 0)
    p = 1 - items["promoted_chance"]
    q = 1 - items["sale_chance"]
    salvage = items["salvage"] / items["revenue"]  # beta alpha
    with np.errstate(divide="ignore", invalid="ignore"):
        unsold = (beta * p) ** steps
        gain = (1 - beta) * (1 - unsold) + (1 - salvage) * (1 - beta * p) * unsold
        falling = gain / (1 - beta * q + beta * (q - p) * unsold)
        for_ever = beta * (1 - q) / (1 - beta * q)
        rising = 1 - for_ever - (salvage - for_ever) * (beta * q) ** steps
    # An undiscounted item that sells only on the shelf makes both 0 / 0; Proposition 4(ii) is the limit.
    share = np.where(beta * q == 1, 1 - salvage, np.where(salvage <= for_ever, falling, rising))
    net = items["revenue"] * (q - p) * share - promotion_costs(items)
    return np.where(later >= 0, net / items["volume"], 0.0)
