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
        gain: What that adds to the objective, net of what the others lose: to the money of all funded campaigns, with
            any bonus for each, or else to their number.
        final_range: What its backers will have pledged by the deadline, in 8 futures of 10.
        progress: What it had raised on each morning up to this one; NaN where no file shows it; empty with no log.
        barred: Why it cannot be picked: ``excluded``, ``stopped``, ``closed``, ``resting`` or ``category full``.
        slot: The slot that it holds, from 1, or None.
        basis: Why it holds one: ``best``, ``pinned`` or ``drawn``; otherwise empty.
        slot_chance: The chance that it had of a slot, before any draw.
        reasons: For a pick, the case for it in plain words.
        cautions: For a pick, what an editor should check.
        url: Its http(s) address, if the table has one.
        days_featured: The earlier days on which it held a slot.
        days_in_a_row: Those of them that run up to yesterday.
        gain_range: The least and the most ``gain``, as assumed and under each other effect of a slot.
        holds_under: For a pick, whether it would be among the best under each of those effects.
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
    url: str = ""
    days_featured: int = 0
    days_in_a_row: int = 0
    gain_range: tuple[float, float] = (0.0, 0.0)
    holds_under: dict[str, bool] = field(default_factory=dict, hash=False)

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
        in_use: Whether today's picks rest on that estimate, wholly or in part.
        days_to_pin: About how many more days would pin the effect down, or None if no draw is possible.
        explore: The share of slots that this figure takes to be drawn.
        weight: The estimate's share in the effect that was used; the rest is the assumption's.
    """

    explored_days: int
    estimate: float | None
    ci95: tuple[float, float] | None
    in_use: bool
    days_to_pin: int | None
    explore: float
    weight: float = 0.0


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
        additive: The share of a slot's effect that is taken to be the same for any campaign.
        fatigue: The share of it that each day in a slot is taken to wear off.
        pull_forward: The share of the extra pledges that are taken only to come earlier.
        objective: ``money``, or the number of campaigns ``funded``.
        funded_bonus: The money that each funded campaign counts for on top of its own.
        max_days: The most days in a row for a campaign, if there is such a rule.
        per_category: The most slots for a category, if there is such a rule.
        dry_run: Whether the picks were kept out of the calendar.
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
    additive: float = 0.0
    fatigue: float = 0.0
    pull_forward: float = 0.0
    objective: str = "money"
    funded_bonus: float = 0.0
    max_days: int | None = None
    per_category: int | None = None
    dry_run: bool = False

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
