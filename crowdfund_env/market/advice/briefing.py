"""What ``today`` found, as plain data. The page, the CSV and the JSON are all made from it."""

from dataclasses import asdict, dataclass, field

from ..exports.remarks import Remarks
from .past_year import PastYear

POLICY = "belief-index"


@dataclass(frozen=True)
class LiveCampaign:
    """One campaign on the morning in question. Amounts are in the export's currency.

    Attributes:
        id: Its id in the project table.
        name: Its name, or its id if it has none.
        category: Its category, if the table has them.
        goal: Its goal.
        goal_estimated: Whether ``goal`` is an estimate, not a record.
        raised: What it has raised so far.
        raised_estimated: The same for ``raised``.
        pledges: Their number, or None if the files do not say.
        age: The days since its launch.
        days_left: The days to its deadline, today included.
        chance_without: Its chance of success if it is never promoted.
        chance_with: The same if it holds a slot today.
        extra_pledged: The extra money that a slot brings it today.
        gain: What that adds to the money of all funded campaigns, net of what the others lose.
        final_range: What its backers will have pledged by the deadline, in 8 futures of 10.
        progress: What it had raised on each morning up to this one; empty if there is no log.
        barred: Why it cannot be picked: ``excluded`` or ``stopped``; otherwise empty.
        slot: The slot that it holds, from 1, or None.
        basis: Why it holds one: ``best``, ``pinned`` or ``drawn``; otherwise empty.
        slot_chance: The chance that it had of a slot, before any draw.
        reasons: For a pick, the case for it in plain words.
        cautions: For a pick, what an editor should check.
    """

    id: str
    name: str
    category: str
    goal: float
    goal_estimated: bool
    raised: float
    raised_estimated: bool
    pledges: int | None
    age: int
    days_left: int
    chance_without: float
    chance_with: float
    extra_pledged: float
    gain: float
    final_range: tuple[float, float]
    progress: tuple[float, ...] = field(repr=False)
    barred: str = ""
    slot: int | None = None
    basis: str = ""
    slot_chance: float = 0.0
    reasons: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def share(self) -> float:
        """How far it is funded."""
        return self.raised / self.goal


@dataclass(frozen=True)
class Measurement:
    """How far random draws have measured the effect of promotion.

    Attributes:
        explored_days: The earlier days in the calendar that had a draw.
        estimate: The effect that they show, as a log of odds, or None if they are too few.
        ci95: Its 95% interval.
        in_use: Whether today's picks rest on that estimate.
        days_to_pin: About how many more days would pin the effect down, or None if no draw is possible.
        explore: The share of slots that this figure takes to be drawn.
    """

    explored_days: int
    estimate: float | None
    ci95: tuple[float, float] | None
    in_use: bool
    days_to_pin: int | None
    explore: float


@dataclass(frozen=True)
class Briefing:
    """What ``today`` advises.

    Attributes:
        date: The day, as YYYY-MM-DD.
        currency: That of every amount; empty if the files name none.
        slots: The number of slots.
        explore: The share of them that goes to a random draw.
        promotion: The promotion effect that was used, as a log of odds.
        promotion_is_assumed: Whether that is an assumption, not an estimate.
        diversion: The share of a promoted campaign's extra pledges that the others are assumed to lose.
        campaigns: Every live campaign: the picks first, then the rest by their gain.
        measurement: How far random draws have measured the effect.
        past_year: What this rule and the common ones would have gained; None without a long enough log.
        warnings: What may make the picks wrong, and can be mended.
        notes: The assumptions.
        reading: How the files were read.
    """

    date: str
    currency: str
    slots: int
    explore: float
    promotion: float
    promotion_is_assumed: bool
    diversion: float
    campaigns: tuple[LiveCampaign, ...] = field(repr=False)
    measurement: Measurement
    past_year: PastYear | None = field(repr=False)
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    reading: Remarks = field(repr=False)

    @property
    def picks(self) -> tuple[LiveCampaign, ...]:
        """The campaigns to promote, in the order of their slots."""
        return tuple(campaign for campaign in self.campaigns if campaign.slot)

    def to_dict(self) -> dict[str, object]:
        """The document that ``--json`` prints."""
        document = asdict(self)
        del document["reading"]
        for campaign in document["campaigns"]:
            del campaign["progress"]
        picks = document["campaigns"][: len(self.picks)]
        return {"format": 1, "policy": POLICY, "picks": picks, **document, **self.reading.to_dict()}
