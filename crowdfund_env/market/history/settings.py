"""What a platform tells a replay, or ``today``: how a slot works, what counts as a gain, and its editor's rules."""

from dataclasses import asdict, dataclass
from numbers import Real
from typing import get_args

from ...campaign.parameters import MAX_LENGTH, MAX_MONEY, MAX_SLOTS, Objective
from ...core.errors import InputError, unknown, whole_number
from ...platform.scenario import PlatformScenario

# The size at which each effect is tried, where the platform does not assume it.
TRIED_EFFECTS = {"additive": 1.0, "fatigue": 0.15, "pull_forward": 0.5}


def flag_of(key: str) -> str:
    return "--" + key.replace("_", "-")


def case_name(key: str, value: float) -> str:
    return f"{key.replace('_', ' ')} {value:.2g}"


def other_effects(scenario: PlatformScenario) -> dict[str, dict[str, float]]:
    """The key that switches each effect on, or off if it is assumed, by a name such as ``fatigue 0.15``."""
    values = {key: 0.0 if getattr(scenario, key) else tried for key, tried in TRIED_EFFECTS.items()}
    return {case_name(key, value): {key: value} for key, value in values.items()}


@dataclass(frozen=True)
class SlotModel:
    """Five keys of a platform scenario. One that is out of range raises an ``InputError`` that names its flag."""

    additive: float = 0.0
    fatigue: float = 0.0
    pull_forward: float = 0.0
    objective: str = "money"
    funded_bonus: float = 0.0

    def __post_init__(self) -> None:
        for key, most in {**dict.fromkeys(TRIED_EFFECTS, 1.0), "funded_bonus": MAX_MONEY}.items():
            value = getattr(self, key)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
                raise InputError(f"{flag_of(key)} must be a number from 0 to {most:g}, not {value!r:.60}")
        if self.objective not in get_args(Objective):
            raise InputError(unknown("--objective", self.objective, get_args(Objective)))
        if self.objective == "funded" and self.funded_bonus:
            raise InputError("--funded-bonus is money, which --objective funded does not count; drop one of the two")

    def to_dict(self) -> dict[str, float | str]:
        """For ``PlatformScenario.replace``."""
        return asdict(self)

    def notes(self) -> list[str]:
        """What is assumed beyond a slot that multiplies pledges, and an aim of money."""
        said = {
            f"{100 * self.additive:.3g}% of a slot's effect is assumed to be the same for any campaign.": self.additive,
            f"Each day in a slot is assumed to wear off {100 * self.fatigue:.3g}% of its effect.": self.fatigue,
            f"{100 * self.pull_forward:.3g}% of the extra pledges are assumed only to come earlier.": self.pull_forward,
            f"Each funded campaign counts for {self.funded_bonus:,.10g} on top of its money.": self.funded_bonus,
            "The aim is the number of campaigns funded, whatever their money.": self.objective == "funded",
        }
        return [note for note, applies in said.items() if applies]


@dataclass(frozen=True)
class EditorRules:
    """At most ``max_days`` in a row for a campaign, and ``per_category`` of a day's slots for a category."""

    max_days: int | None = None
    per_category: int | None = None

    def __post_init__(self) -> None:
        if self.max_days is not None:
            whole_number("--max-days", self.max_days, 1, MAX_LENGTH)
        if self.per_category is not None:
            whole_number("--per-category", self.per_category, 1, MAX_SLOTS)

    def __bool__(self) -> bool:
        return bool(self.max_days or self.per_category)

    def notes(self) -> list[str]:
        said = {
            f"No campaign holds a slot for more than {self.max_days} days in a row.": self.max_days,
            f"No category holds more than {self.per_category} of a day's slots.": self.per_category,
        }
        return [note.replace(" 1 days", " one day") for note, applies in said.items() if applies]
