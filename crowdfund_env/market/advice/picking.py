"""From the live campaigns' states to the picks, each with its reasons and how far it depends on the assumptions."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ...core.types import Floats
from ...platform.scenario import PlatformScenario
from ..exports.records import UNKNOWN_STATE
from ..history.settings import other_effects
from ..live.loading import LiveStates
from ..live.selection import LiveSet
from . import wording
from .briefing import Briefing, LiveCampaign
from .editor_rules import in_full_categories
from .forecasts import Forecasts, forecast_campaigns, gains_of
from .past_slots import PastSlots
from .slots import Lottery, SlotRequest, fill_slots

_EVENING = 0.75  # of a day: a pick that closes sooner says when


@dataclass(frozen=True)
class Candidates:
    """All that is known of the live campaigns, before any is picked."""

    live: LiveSet
    found: LiveStates
    past: PastSlots
    forecasts: Forecasts
    other_gains: dict[str, Floats]  # under each other effect of a slot

    @classmethod
    def on(
        cls, platform: PlatformScenario, live: LiveSet, found: LiveStates, past: PastSlots, cores: int
    ) -> "Candidates":
        """A second core works out the gains under the other effects meanwhile, as kernels release the GIL."""
        others = {name: platform.replace(**keys) for name, keys in other_effects(platform).items()}
        states = [past.applied(other.rules(), found) for other in others.values()]
        with ThreadPoolExecutor(1) as thread:
            gains = (thread.map if cores > 1 else map)(gains_of, others.values(), states)
            forecasts = forecast_campaigns(platform, past.applied(platform.rules(), found), found.traffic)
            return cls(live, found, past, forecasts, dict(zip(others, gains, strict=True)))

    def placed(self, request: SlotRequest, barred: dict[int, str], lottery: Lottery) -> tuple[LiveCampaign, ...]:
        """The picks with their slots, then the rest by their gain."""
        assignment = fill_slots(self.forecasts.gain, request, lottery, self.forecasts.pledges_today)
        barred = in_full_categories(request, assignment.picks) | barred
        rest = {
            j: replace(campaign, barred=barred.get(j, ""), slot_chance=float(assignment.chance[j]))
            for j, campaign in enumerate(self._campaigns())
        }
        on_merit = replace(request, explore=0.0)
        best = {name: fill_slots(gains, on_merit, lottery).picks for name, gains in self.other_gains.items()}
        picks = [
            replace(rest.pop(j), slot=slot, basis=basis.value, holds_under={name: j in best[name] for name in best})
            for slot, (j, basis) in enumerate(assignment.picks.items(), 1)
        ]
        return (*picks, *sorted(rest.values(), key=lambda campaign: -campaign.gain))

    def explained(self, briefing: Briefing) -> Briefing:
        """``briefing`` with the reasons for each pick, and what to check."""
        projects = self.live.projects
        picks = []
        for pick in briefing.picks:
            j = projects.id.tolist().index(pick.id)
            closes = (
                wording.clock_text(projects.closes[j]) if projects.closes[j] < self.live.date.day + _EVENING else ""
            )
            cautions = wording.cautions(pick, briefing, projects.state[j] == UNKNOWN_STATE, closes)
            picks.append(replace(pick, reasons=wording.reasons(pick, briefing), cautions=cautions))
        return replace(briefing, campaigns=(*picks, *briefing.campaigns[len(picks) :]))

    def _campaigns(self) -> list[LiveCampaign]:
        projects = self.live.projects
        found = self.found
        states = found.states
        forecasts = self.forecasts
        gains = np.array([forecasts.gain, *self.other_gains.values()])
        days = self.past.days
        streak = self.past.streak
        return [
            LiveCampaign(
                id=projects.id[j],
                name=projects.name[j] or f"Campaign {projects.id[j]}",
                category=projects.category[j],
                goal=float(states.goal[j]),
                goal_estimated=self.live.export.worked_out == "goal",
                raised=round(float(states.raised[j]), 6),
                raised_estimated=bool(found.estimated[j]),
                pledges=None if np.isnan(found.pledges[j]) else round(found.pledges[j]),
                age=int(states.age[j]),
                days_left=int(states.length[j] - states.age[j]),
                chance_without=round(float(forecasts.chance_without[j]), 4),
                chance_with=round(float(forecasts.chance_with[j]), 4),
                extra_pledged=round(float(forecasts.extra_pledged[j]), 2),
                gain=float(forecasts.gain[j]),
                final_range=(round(float(low), 2), round(float(high), 2)),
                progress=tuple(math.nan if math.isnan(value) else value for value in found.progress[j].tolist()),
                url=projects.url[j],
                days_featured=int(days[j]),
                days_in_a_row=int(streak[j]),
                gain_range=(float(gains[:, j].min()), float(gains[:, j].max())),
            )
            for j, (low, high) in enumerate(forecasts.final_range)
        ]
