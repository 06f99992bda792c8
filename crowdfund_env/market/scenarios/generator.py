"""Synthetic markets with the aggregate figures of a real platform."""

from dataclasses import dataclass, field, replace
from os import PathLike

import numpy as np

from ...campaign.parameters import MAX_SLOTS
from ...core.errors import whole_number
from ...core.rng import seed_key
from ...promo.scenario import MAX_PROJECTS, Scenario
from ..estimation.future_pace import outlook_at
from ..estimation.mean_paths import Campaigns, follow
from ..estimation.model import MarketModel
from ..estimation.notes import ASSUMED_BY_GENERATOR
from ..exports.records import day_number
from .building import Setting, build_scenario

_EPOCHS = 2_000
_SIZE_SPREAD = 0.3
_WEEK = 7


@dataclass(frozen=True)
class RealisticMarkets:
    """Draws one morning of a made-up platform, with ``projects`` campaigns part-way through their runs.

    Goals, lengths, paces, pledges, herding and surges follow ``model``: by default the built-in fit to Catarse, or
    else what ``crowdpromo fit`` wrote. As an env's ``scenario``, it gives a new market at every reset. Its campaigns
    do not end as real ones do; ``CrowdPlatform-v0``'s do.

    Args:
        projects: The number of campaigns.
        slots: Campaigns promoted at once.
        model: A ``MarketModel``, its file, or ``"catarse"``.

    Raises:
        InputError: If a number is out of range, or the model cannot be read.
    """

    projects: int = 25
    slots: int = 1
    model: MarketModel | str | PathLike[str] = field(default="catarse", repr=False)

    def __post_init__(self) -> None:
        whole_number("projects", self.projects, 1, MAX_PROJECTS)
        whole_number("slots", self.slots, 1, MAX_SLOTS)
        object.__setattr__(self, "model", MarketModel.load(self.model))

    def sample(self, seed: int) -> Scenario:
        """The market for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        count = self.projects
        model = MarketModel.load(self.model)
        relative = np.exp(model.population.goal_spread * rng.standard_normal(count).clip(-2.5, 2.5))
        goal = np.array([float(f"{value:.2g}") for value in relative * model.population.goal])
        lengths = np.array(model.population.lengths)
        length = rng.choice(lengths, count, p=lengths / lengths.sum())  # a long campaign is more often live
        size = model.size.expected(relative) * rng.lognormal(-(_SIZE_SPREAD**2) / 2, _SIZE_SPREAD, count)
        shape = model.pace.error() ** -2
        pace = model.pace.expected(relative) * np.maximum(rng.gamma(shape, 1 / shape, count), 1e-3)
        new = Campaigns(goal, length, 0 * length, np.zeros(count), size)
        age = rng.integers(length)
        raised = size * rng.poisson(follow(model.choice, new, np.log(pace), age)[0] / size)
        outlook = outlook_at(model, replace(new, age=age, raised=raised), pace, np.zeros(count))
        notes = [f"Every campaign is made up. {model.description}"]
        if model.promotion_is_assumed:
            notes.append(ASSUMED_BY_GENERATOR.write())
        keys = {
            "name": f"realistic-j{count}-seed{seed}",
            "description": f"{count} synthetic campaigns, with figures fitted to a real platform",
            "notes": notes,
            "slots": self.slots,
        }
        traffic = float(follow(model.choice, outlook.campaigns, outlook.attraction)[1][:_WEEK].mean())
        setting = Setting(day=day_number(model.until, "until") + 1, market_pledges=traffic, epochs=_EPOCHS)
        return build_scenario(model, outlook, [f"campaign {j}" for j in range(count)], keys, setting)
