"""Random pricing problems."""

from dataclasses import dataclass
from functools import cached_property

from ..core.scenarios.ranges import Range, check_range, draw_shares, within
from ..core.scenarios.value_distribution import MAX_AMOUNT
from .scenario import MAX_DECAY, MAX_EXPONENT, PricingScenario

_MOST = {"decay": MAX_DECAY, "exponent": MAX_EXPONENT, "production_cost": MAX_AMOUNT, "holding_cost": MAX_AMOUNT}


@dataclass(frozen=True)
class RandomBuyers:
    """Draws the decay, the exponent and both costs anew, for types that are uniform from 0 to 1.

    Args:
        decay: The least and most ``decay``; it is uniform between them.
        exponent: Likewise, and so are ``production_cost`` and ``holding_cost``.
        periods: As in a scenario, and so are ``step``, ``types`` and ``levels``.

    Raises:
        InputError: If an argument is outside a scenario's limits.
    """

    decay: Range = (0.05, 0.2)
    exponent: Range = (0.5, 2.5)
    production_cost: Range = (0.0, 0.15)
    holding_cost: Range = (0.0, 0.003)
    periods: int = 50
    step: float = 2.0
    types: int = 100
    levels: int = 100

    def __post_init__(self) -> None:
        for name, most in _MOST.items():
            object.__setattr__(self, name, check_range(name, getattr(self, name), 0, most))
        self.sample(0)  # the other arguments are checked as a scenario's keys

    def sample(self, seed: int) -> PricingScenario:
        """The problem for ``seed``, the same on every call."""
        shares = draw_shares(seed, len(_MOST))
        drawn = {name: within(getattr(self, name), share) for name, share in zip(_MOST, shares, strict=True)}
        # The ranges were checked, so the draws need not be.
        return self._template.model_copy(update={"name": f"random-seed{seed}", **drawn})

    @cached_property
    def _template(self) -> PricingScenario:
        keys = {key: getattr(self, key) for key in ("periods", "step", "types", "levels")}
        return PricingScenario.from_dict({**keys, "values": {"low": 0, "high": 1}, "decay": 0}, "RandomBuyers")
