"""A market as one bar a campaign."""

from ..core.display.view import Bar, View
from ..core.types import Ints
from .scenario import Scenario


def market_view(scenario: Scenario, t: int, raised: Ints, holders: Ints) -> View:
    """The state after ``t`` epochs; ``holders`` had the slots in the last of them."""
    unit, currency = scenario.score_unit()
    bars = []
    for j, (name, project) in enumerate(zip(scenario.project_names, scenario.projects, strict=True)):
        end = project.end or scenario.horizon
        funded = raised[j] >= project.goal
        if t < project.start:
            status = f"starts at {project.start:,}"
        elif t >= end:
            status = "succeeded" if funded else "failed"
        else:
            status = f"{'funded, ' if funded else ''}{end - t:,} left"
        amounts = f"{raised[j] * unit:,.0f} / {project.goal * unit:,.0f} {currency}".rstrip()
        held = j in holders and project.start < t <= end
        bars.append(Bar(name, raised[j] / project.goal, f"{amounts}, {status}", held, not project.start <= t < end))
    return View(f"{scenario.name}: epoch {t:,} of {scenario.horizon:,}", bars, "promoted")
