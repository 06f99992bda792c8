"""Random platforms, spread around the one fitted to Catarse."""

import math
from dataclasses import dataclass
from functools import cache
from numbers import Real

import numpy as np

from ..campaign.parameters import MAX_MONEY, MAX_SLOTS, Objective
from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from ..core.scenarios.ranges import Range, check_range
from .scenario import MAX_DAYS, PlatformScenario

_MOST_LIVE = 50_000
_MOST_VARIETY = 2.0
_VARIED_KEYS = {"additive": 1.0, "fatigue": 1.0, "pull_forward": 1.0, "funded_bonus": MAX_MONEY}


@dataclass(frozen=True)
class RandomCrowdPlatforms:
    """Draws platforms of one size. As an env's ``scenario``, it gives a new platform at every reset.

    Args:
        live: The mean number of live campaigns.
        slots: Campaigns promoted at once.
        days: Steps in an episode.
        variety: How far a platform may be from Catarse, from 0 to 2. At 1, promotion, herding, surges, pace, drift,
            owners' effort and the closing of gaps each move by up to a third or so, and the size of hits by more.
        additive: That key of every platform, or the lowest and highest of the values to draw it from.
        fatigue: The same.
        pull_forward: The same.
        objective: That key of every platform.
        funded_bonus: As ``additive``.

    Raises:
        InputError: If one is out of range.
    """

    live: int = 30
    slots: int = 1
    days: int = 90
    variety: float = 1.0
    additive: float | Range = 0.0
    fatigue: float | Range = 0.0
    pull_forward: float | Range = 0.0
    objective: Objective = "money"
    funded_bonus: float | Range = 0.0

    def __post_init__(self) -> None:
        whole_number("live", self.live, 1, _MOST_LIVE)
        whole_number("slots", self.slots, 1, MAX_SLOTS)
        whole_number("days", self.days, 1, MAX_DAYS)
        if isinstance(self.variety, bool) or not isinstance(self.variety, Real) or not 0 <= self.variety <= 2:
            raise InputError(f"variety must be a number from 0 to {_MOST_VARIETY:g}, not {self.variety!r}")
        highest = {name: ends[1] for name, ends in self._ranges().items()}
        if self.objective != "money":
            PlatformScenario.load("small").replace(objective=self.objective, **highest)

    def _ranges(self) -> dict[str, Range]:
        ranges = {}
        for name, most in _VARIED_KEYS.items():
            given = getattr(self, name)
            if isinstance(given, Real) and (isinstance(given, bool) or not 0 <= float(given) <= most):
                raise InputError(f"{name} must be from 0 to {most:g}, or a range of two such numbers, not {given!r}")
            ranges[name] = check_range(name, (given, given) if isinstance(given, Real) else given, 0, most)
        return ranges

    def sample(self, seed: int) -> PlatformScenario:
        """The platform for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        keys = _catarse(self.live).model_dump()

        def factor(reach: float = 0.35) -> float:
            return math.exp(self.variety * reach * rng.uniform(-1, 1))

        def scale(table: dict[str, float | list[float]], *names: str, by: float) -> None:
            for name in names:
                table[name] = np.round(np.multiply(table[name], by), 5).tolist()

        life = keys["life"]
        pace = factor(0.5)
        scale(keys, "promotion", by=factor())
        scale(keys, "diversion", by=factor(0.25))
        scale(keys["herding"], "start", "age", by=factor(0.25))
        scale(keys["surge"], "launch", by=factor())
        scale(keys["surge"], "deadline", by=factor())
        scale(keys["surge"], "funded", by=factor(0.25))
        scale(keys["launches"], "backers", by=math.sqrt(pace))  # owners' slack takes back about half of a faster pace
        scale(life["appeal"], "pace", by=pace)
        scale(life["appeal"], "skew", by=min(factor(0.8), 1.5))  # less of it makes for larger hits
        scale(life["appeal"], "drift", by=factor())
        scale(life["appeal"], "buzz", by=factor())
        scale(life["effort"], "slack", by=factor())
        scale(life["effort"], "gloom", by=factor())
        scale(life["closing"], "share", by=factor())
        for name, (low, high) in self._ranges().items():  # drawn last, so that they change no other draw
            keys[name] = high - (high - low) * rng.random()  # never 0, which would drop a column of the observation
        keys["objective"] = self.objective
        about = {"name": f"platform-n{self.live}-seed{seed}", "description": "A made-up platform, akin to Catarse"}
        return PlatformScenario.from_dict({**keys, **about, "slots": self.slots, "days": self.days})


@cache
def _catarse(live: int) -> PlatformScenario:
    scenario = PlatformScenario.load("full").with_live(live)
    return scenario.replace(rows=scenario.row_count)
