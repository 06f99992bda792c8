import numpy as np
import pytest

from crowdfund_env.perishable import PerishableScenario


@pytest.fixture(scope="session")
def random_shop():
    """Small scenarios that use every key, with chances of exactly 0 and 1 and items too large for the shelf."""

    def draw(seed, items=3, horizon=4):
        rng = np.random.default_rng(seed)
        chances = np.sort(rng.uniform(-0.15, 1.1, (items, 2)).clip(0, 1)).tolist()
        return PerishableScenario.from_dict(
            {
                "capacity": int(rng.integers(3, 3 * items + 3)),
                "discount": float(rng.choice([1, 0.95, 0.6])),
                "shelf_cost": float(rng.choice([0, 0.1])),
                "items": [
                    {
                        "revenue": rng.uniform(5, 30),
                        "volume": int(rng.integers(1, 8)),
                        "deadline": int(rng.integers(1, horizon + 1)),
                        "sale_chance": plain,
                        "promoted_chance": promoted,
                        "salvage": min(rng.uniform(-0.5, 1.3), 1),
                        "markdown": float(rng.choice([0, 1.5])),
                    }
                    for plain, promoted in chances
                ],
            }
        )

    return draw


@pytest.fixture(scope="session")
def shop():
    """A scenario from the keys that matter to a test: one dict an item, then the shelf's."""
    usual = {"revenue": 10, "volume": 1, "deadline": 2, "sale_chance": 0, "promoted_chance": 0}

    def build(*items, **keys):
        return PerishableScenario.from_dict({"capacity": 5, "items": [usual | item for item in items], **keys})

    return build
