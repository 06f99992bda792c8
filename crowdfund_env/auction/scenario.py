"""The keys of an auction scenario. Symbols are those of Golrezaei (2017), section 2.2."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..core.scenarios.base import BaseScenario
from ..core.scenarios.value_distribution import Amount, Values
from ..core.types import Floats

MAX_BIDDERS = 8

PerBidder = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_BIDDERS)]


class AuctionScenario(BaseScenario):
    """One item, and bidders who can each pay to learn more of what it is worth to them.

    Attributes:
        objective: ``"revenue"`` scores virtual values, and ``"welfare"`` the values themselves.
        adaptive: Whether a signal shows as soon as it is granted, or only when final bids are called.
        entry: Whether only informed bidders can win.
        values: The distribution F of first values.
        signal: The shape of the signals G, each of mean 0.
        costs: What each bidder pays to learn (c).
        spreads: Each signal's standard deviation if normal, or half-width if uniform.
    """

    env_id: ClassVar[str] = "InfoAuction-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    objective: Literal["revenue", "welfare"] = "revenue"
    adaptive: bool = True
    entry: bool = False
    values: Values
    signal: Literal["normal", "uniform"] = "normal"
    costs: PerBidder
    spreads: PerBidder

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if len(self.costs) != len(self.spreads):
            raise ValueError(
                f"costs has {len(self.costs)} entries and spreads has {len(self.spreads)}; give one of each a bidder"
            )
        return self

    @property
    def bidders(self) -> int:
        """How many bidders there are (n)."""
        return len(self.costs)

    def worths(self, values: Floats) -> Floats:
        """What a sale scores, before any signal, to bidders with those first values."""
        return values + self.values.alpha(values) if self.objective == "revenue" else values
