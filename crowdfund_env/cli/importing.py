"""``crowdpromo import``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from ..core.display.text import shorten
from . import exports
from .options import JsonOption
from .output import print_json, print_table, say

if TYPE_CHECKING:
    from ..promo.scenario import Scenario

_SHOWN = 15


class _Listed(TypedDict):
    name: str
    goal: float
    raised: float
    days_left: int
    goal_estimated: bool
    raised_estimated: bool


@exports.reads_export
def import_campaigns(
    projects: exports.ProjectsArgument,
    on: Annotated[str, typer.Option(metavar="DATE", help="The day, as YYYY-MM-DD; the scenario starts that morning.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO", help="The scenario file: TOML, or JSON by its name.")],
    pledges: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The pledge log. Without it, the table's totals are used.")
    ] = None,
    model: exports.ModelOption = None,
    category: Annotated[list[str] | None, typer.Option(metavar="C", help="Keep this one; may be repeated.")] = None,
    promotion: exports.PromotionOption = None,
    diversion: exports.DiversionOption = 0.5,
    slots: exports.SlotsOption = 1,
    unit: Annotated[float | None, typer.Option(metavar="AMOUNT", help="The money in one unit of the scenario.")] = None,
    snapshot: exports.SnapshotOption = False,
    *,
    reading: exports.ReadingOptions,
    as_json: JsonOption = False,
) -> None:
    """Turn the campaigns live on a date into a scenario file."""
    from .. import market

    exports.check_outputs([out], [projects, pledges, Path(model) if model else None])
    with exports.reported(as_json) as report:
        scenario = market.import_campaigns(
            projects,
            on,
            pledges=pledges,
            model=model,
            category=category,
            promotion=promotion,
            diversion=diversion,
            slots=slots,
            unit=unit,
            snapshot=snapshot,
            **reading,
        )
    scenario.save(out)
    if not as_json:
        _print(scenario)
        say(f"Wrote {out}")
        return
    assert scenario.calendar is not None
    size, currency = scenario.score_unit()
    document = {
        "format": 1,
        "scenario": str(out),
        "currency": currency,
        "unit": size,
        "epochs_per_day": scenario.calendar.epochs_per_day,
        "campaigns": _campaigns(scenario),
        "notes": scenario.notes,
    }
    print_json(document | report.to_dict())


def _campaigns(scenario: "Scenario") -> list[_Listed]:
    from ..market.estimation.notes import NoteKind, of_kind

    assert scenario.calendar is not None
    size = scenario.score_unit()[0]
    goal_estimated = bool(of_kind(NoteKind.ESTIMATED_GOALS, scenario.notes))
    return [
        {
            "name": project.name,
            "goal": round(project.goal * size, 8),
            "raised": round(project.raised * size, 8),
            "days_left": (project.end or scenario.horizon) // scenario.calendar.epochs_per_day,
            "goal_estimated": goal_estimated,
            "raised_estimated": project.raised_estimated,
        }
        for project in scenario.projects
    ]


def _print(scenario: "Scenario") -> None:
    assert scenario.calendar is not None
    size, currency = scenario.score_unit()
    campaigns = _campaigns(scenario)
    say(f"{len(campaigns):,} all-or-nothing campaign{'s' * (len(campaigns) > 1)} live on {scenario.calendar.date}")
    say()
    rows = [
        [
            shorten(campaign["name"], 40),
            exports.marked(exports.money(campaign["goal"], size), campaign["goal_estimated"]),
            exports.marked(exports.money(campaign["raised"], size), campaign["raised_estimated"]),
            str(campaign["days_left"]),
        ]
        for campaign in campaigns[:_SHOWN]
    ]
    print_table(["campaign", f"goal {currency}".strip(), "raised", "days left"], rows)
    if len(campaigns) > _SHOWN:
        say(f"and {len(campaigns) - _SHOWN:,} more")
    say()
    unit = f"{size:,.10g} {currency}".strip()
    say(f"A day is {scenario.calendar.epochs_per_day:,} epochs, and money is counted in units of {unit}.")
    say(f"The promotion effect is {scenario.promotion:.2f}.")
    for note in scenario.notes:
        say(f"note: {note}")
