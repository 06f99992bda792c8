"""Random auctions."""

from dataclasses import dataclass
from functools import cached_property

from ..core.errors import whole_number
from ..core.scenarios.ranges import Range, check_range, draw_shares, within
from ..core.scenarios.value_distribution import MAX_AMOUNT
from .scenario import MAX_BIDDERS, AuctionScenario


@dataclass(frozen=True)
class RandomAuctions:
    """Draws each bidder's cost and spread anew. The defaults are around ``search-n6``.

    Args:
        bidders: How many, from 1 to 8.
        costs: The least and most that learning costs; each cost is uniform between them.
        spreads: The least and most spread of a signal, likewise.
        values: The ``low`` and ``high`` of the uniform first values.
        objective: As in a scenario, and so are ``adaptive``, ``entry`` and ``signal``.

    Raises:
        InputError: If an argument is outside a scenario's limits.
    """

    bidders: int = 6
    costs: Range = (0.02, 0.3)
    spreads: Range = (0.2, 1.4)
    values: Range = (0.0, 2.0)
    objective: str = "revenue"
    adaptive: bool = True
    entry: bool = False
    signal: str = "normal"

    def __post_init__(self) -> None:
        whole_number("bidders", self.bidders, 1, MAX_BIDDERS)
        for name, least in (("costs", 0), ("spreads", 0), ("values", -MAX_AMOUNT)):
            object.__setattr__(self, name, check_range(name, getattr(self, name), least, MAX_AMOUNT))
        self.sample(0)  # the other arguments are checked as a scenario's keys

    def sample(self, seed: int) -> AuctionScenario:
        """The auction for ``seed``, the same on every call."""
        shares = draw_shares(seed, 2 * self.bidders)
        drawn = {
            "name": f"random-n{self.bidders}-seed{seed}",
            "costs": tuple(within(self.costs, share) for share in shares[: self.bidders]),
            "spreads": tuple(within(self.spreads, share) for share in shares[self.bidders :]),
        }
        return self._template.model_copy(update=drawn)  # the ranges were checked, so the draws need not be

    @cached_property
    def _template(self) -> AuctionScenario:
        keys = {key: getattr(self, key) for key in ("objective", "adaptive", "entry", "signal")}
        values = {"low": self.values[0], "high": self.values[1]}
        zeros = (0.0,) * self.bidders
        return AuctionScenario.from_dict({**keys, "values": values, "costs": zeros, "spreads": zeros}, "RandomAuctions")
