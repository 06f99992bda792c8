"""The random instances of Calmon, Ciocan and Romero (2018), section 4.3."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from .scenario import MAX_HORIZON, GoodwillScenario

_MAX_SIZE = 300
_RADIUS = 5


@dataclass(frozen=True)
class RandomPlatforms:
    """Draws platforms with ``size`` customers and as many products, which meet Assumption 2 at ``gamma``.

    Without a ``horizon``, each draw has its own, from 3 to 15.
    """

    size: int = 5
    gamma: float = 0.7
    horizon: int | None = None

    def __post_init__(self) -> None:
        whole_number("size", self.size, 1, _MAX_SIZE)
        if self.horizon is not None:
            whole_number("horizon", self.horizon, 1, MAX_HORIZON)
        if isinstance(self.gamma, bool) or not isinstance(self.gamma, Real) or not 0 <= self.gamma <= 1:
            raise InputError(f"gamma must be a number from 0 to 1, not {self.gamma!r}")

    def sample(self, seed: int) -> GoodwillScenario:
        """The platform for ``seed``, the same on every call."""
        rng, size = np.random.default_rng(seed_key(seed)), self.size
        horizon = int(rng.integers(3, 16))
        memory, budget, supply = rng.random((3, size)).tolist()
        wanted = (rng.random((size, size)) < rng.random()) | np.eye(size, dtype=np.bool_)
        best = rng.uniform(0, 2, (size, 1))
        # Uniform over a sector of the (price, value) plane.
        angle = rng.uniform(np.arctan(1 + (1 - self.gamma) * best), np.arctan(1 + best), (size, size))
        prices = _RADIUS * np.sqrt(rng.random((size, size))) * np.cos(angle) * wanted
        values = prices * np.maximum(np.tan(angle), 1)
        return GoodwillScenario.from_dict(
            {
                "name": f"random-n{size}-seed{seed}",
                "horizon": self.horizon or horizon,
                "supply": supply,
                "customers": [
                    {"budget": b, "memory": alpha, "prices": p, "values": v}
                    for b, alpha, p, v in zip(budget, memory, prices.tolist(), values.tolist(), strict=True)
                ],
            }
        )
