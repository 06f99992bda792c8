"""The slots that live campaigns have held, and the wear and the borrowed pledges that those left."""

import math
from dataclasses import dataclass

import numpy as np

from ...campaign.belief import PledgeHistories, filter_beliefs
from ...campaign.forecast import BeliefStates
from ...core.types import Flags, Floats, Ints, Records
from ..live.loading import LiveStates
from ..live.selection import LiveSet


@dataclass(frozen=True)
class PastSlots:
    """For each live campaign, whether it held a slot on each of its days before today."""

    held: list[Flags]

    @classmethod
    def of(cls, live: LiveSet) -> "PastSlots":
        """By the calendar, and by the log on days that the calendar lacks."""
        export = live.export
        calendar = export.promotions
        assert calendar is not None
        project = calendar.project[calendar.promoted]
        day = calendar.day[calendar.promoted]
        if log := export.pledges:
            marked = (log.promoted > 0.5) & ~np.isin(log.day, calendar.day)
            project = np.append(project, log.project[marked])
            day = np.append(day, log.day[marked])
        starts = zip(live.rows, live.projects.start, strict=True)
        return cls([np.isin(np.arange(start, live.date.day), day[project == row]) for row, start in starts])

    @property
    def days(self) -> Ints:
        return np.array([days.sum() for days in self.held], np.int64)

    @property
    def streak(self) -> Ints:
        """The days in a row, up to yesterday."""
        return np.array([np.cumprod(days[::-1]).sum() for days in self.held], np.int64)

    def applied(self, rules: Records, found: LiveStates) -> BeliefStates:
        """The campaigns' states, with what those slots left under ``rules``."""
        states = found.states
        pairs = zip(found.progress, states.age, states.raised, strict=True)
        raised = [_every_morning(progress, age, now) for progress, age, now in pairs]
        before = np.concatenate([days[:-1] for days in raised])
        money = np.concatenate([np.diff(days) for days in raised]).clip(0)
        pledges = money / np.repeat(states.beliefs["pledge"], states.age)
        lift = np.where(np.concatenate(self.held), math.exp(rules["promotion"][0]), 1.0)
        pasts = PledgeHistories(states.goal, states.length, states.age, before, money, pledges, lift)
        filtered = filter_beliefs(rules, pasts)[0]
        beliefs = states.beliefs.copy()
        for name in ("wear", "borrowed"):
            beliefs[name] = filtered[name]
        return states._replace(beliefs=beliefs)


def _every_morning(progress: Floats, age: int, raised: float) -> Floats:
    """Days that no file shows are taken to have gone at an even pace."""
    known = {0: 0.0} | {day: value for day, value in enumerate(progress) if not math.isnan(value)} | {age: raised}
    return np.interp(np.arange(age + 1), list(known), list(known.values()))
