"""What ``observation="entities"`` adds to a platform's features: its objective, its slots' effects and its habits."""

import numpy as np

from ..core.entities import columns
from ..core.types import Floats
from .scenario import PlatformScenario

_SHARES = ("additive", "fatigue", "pull_forward", "funded_weight", "closing_share")
_AMOUNTS = ("mean_backers", "drift", "buzz")
_UTILITIES = ("herding", "launch_surge", "deadline_surge", "funded_surge", "slack", "gloom")

PLATFORM_DETAILS = columns(_SHARES + _AMOUNTS) + columns(_UTILITIES, low=-1)


def platform_details(scenario: PlatformScenario) -> Floats:
    """The values of ``PLATFORM_DETAILS``. An amount or a utility x is shown as x / (1 + |x|)."""
    life, surge, bonus = scenario.life, scenario.surge, scenario.funded_bonus
    funded_weight = 1.0 if scenario.objective == "funded" else bonus / (bonus + life.goal)
    closing_share = min(life.closing.share, 1.0) if life.closing else 1.0
    shares = scenario.additive, scenario.fatigue, scenario.pull_forward, funded_weight, closing_share
    amounts = scenario.launches.per_day * scenario.launches.backers / scenario.live, life.appeal.drift, life.appeal.buzz
    herding = scenario.herding.start + scenario.herding.age / 2
    surges = sum(surge.launch[:1]), sum(surge.deadline[:1]), surge.funded
    unbounded = np.array([*amounts, herding, *surges, life.effort.slack, life.effort.gloom])
    return np.append(shares, unbounded / (1 + np.abs(unbounded)))
