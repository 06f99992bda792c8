"""The markets that ``ppo-general`` trains on. None is a built-in scenario."""

import math
from functools import cache

import numpy as np

from crowdfund_env import RandomMarkets, Scenario, VariedMarkets
from crowdfund_env.market import RealisticMarkets

from ...settings import Settings

MOST_SLOTS = 3

_SLOTS = (1, 1, 1, 1, 2, 2, MOST_SLOTS, MOST_SLOTS)
_SEGMENTS = (1, 1, 1, 2, 3)

_VARIED = 0.5  # of the markets that are not realistic

# The share of the rest that get each change.
_STAGGERED = 0.45
_HERDING = 0.3
_THINNING = 0.5  # of the staggered ones
_SHRUNK = 0.1

_MOST_HERDING = 3.0
_CAPS = (None, 1.0, 1.0, 1.5, 2.0)
_MOST_RELIEF = 3.0  # how far competition falls for a campaign on its own
_SHRINKAGE = (0.02, 0.3)

_realistic = cache(RealisticMarkets)  # each reads the fitted model


def draw_market(rng: np.random.Generator, settings: Settings) -> Scenario:
    """One market of up to ``max_projects`` campaigns."""
    count = int(rng.integers(2, settings["max_projects"] + 1))
    slots = min(int(rng.choice(_SLOTS)), max(count // 2, 1))
    seed = int(rng.integers(2**63))
    if rng.random() < settings["realistic"]:
        return _realistic(count, slots).sample(seed)
    if rng.random() < _VARIED:
        return VariedMarkets(count, slots).sample(seed)
    staggered = bool(rng.random() < _STAGGERED)
    market = RandomMarkets(count, slots, int(rng.choice(_SEGMENTS)), staggered).sample(seed)
    if rng.random() < _HERDING:
        market = _with_strong_herding(market, rng)
    if staggered and rng.random() < _THINNING:
        market = _with_thinning_competition(market, rng)
    return _shrunk(market, rng) if rng.random() < _SHRUNK else market


def _with_strong_herding(market: Scenario, rng: np.random.Generator) -> Scenario:
    """Competition rises with it, so that goals stay hard to meet."""
    strength = rng.uniform(0, _MOST_HERDING)
    cap = _CAPS[rng.integers(len(_CAPS))]

    def herding() -> dict[str, float | None]:
        return {"start": strength * rng.uniform(0.5, 1), "growth": strength * rng.uniform(0, 0.4), "cap": cap}

    segments = [{**segment.model_dump(), "herding": herding()} for segment in market.segments]
    competition = market.competition[0] + strength * rng.uniform(0, 0.4)
    return market.replace(herding=herding(), segments=segments, competition=competition)


def _with_thinning_competition(market: Scenario, rng: np.random.Generator) -> Scenario:
    """Competition falls away while few campaigns are live."""
    relief = np.linspace(rng.uniform(0, _MOST_RELIEF), 0, rng.integers(2, len(market.projects) + 1))
    return market.replace(competition=(market.competition[0] + rng.uniform(0, 0.5) - relief).tolist())


def _shrunk(market: Scenario, rng: np.random.Generator) -> Scenario:
    """Goals and dates shrink together, until single pledges decide a campaign."""
    factor = math.exp(rng.uniform(*np.log(_SHRINKAGE)))
    projects = [
        project.model_copy(
            update={
                "goal": math.ceil(project.goal * factor),
                "start": math.floor(project.start * factor),
                "end": math.ceil((project.end or market.horizon) * factor),
            }
        )
        for project in market.projects
    ]
    return market.replace(projects=projects, horizon=math.ceil(market.horizon * factor))
