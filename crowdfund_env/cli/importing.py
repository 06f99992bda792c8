"""``crowdpromo import``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.text import shorten
from . import exports
from .options import JsonOption
from .output import print_json, print_table, say

_SHOWN = 15


@exports.reads_export
def import_campaigns(
    projects: exports.ProjectsArgument,
    on: Annotated[str, typer.Option(metavar="DATE", help="The day, as YYYY-MM-DD; the scenario starts that morning.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO", help="The scenario file: TOML, or JSON by its name.")],
    pledges: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The pledge log. Without it, final totals are replayed.")
    ] = None,
    model: exports.ModelOption = None,
    category: Annotated[list[str] | None, typer.Option(metavar="C", help="Keep this one; may be repeated.")] = None,
    promotion: exports.PromotionOption = None,
    diversion: exports.DiversionOption = 0.5,
    slots: exports.SlotsOption = 1,
    unit: Annotated[float | None, typer.Option(metavar="AMOUNT", help="The money in one unit of the scenario.")] = None,
    *,
    reading: exports.ReadingOptions,
    as_json: JsonOption = False,
) -> None:
    """Turn the campaigns live on a date into a scenario file."""
    from .. import market

    exports.check_outputs([out], [projects, pledges, Path(model) if model else None])
    settings: dict[str, Any] = {"category": category, "promotion": promotion, "diversion": diversion, "unit": unit}
    settings |= reading
    with exports.reported(as_json) as report:
        scenario = market.import_campaigns(projects, on, pledges=pledges, model=model, slots=slots, **settings)
    scenario.save(out)
    assert scenario.calendar is not None
    (size, code), per_day = scenario.score_unit(), scenario.calendar.epochs_per_day
    campaigns: list[dict[str, Any]] = [
        {
            "name": project.name,
            "goal": round(project.goal * size, 8),
            "raised": round(project.raised * size, 8),
            "days_left": (project.end or scenario.horizon) // per_day,
        }
        for project in scenario.projects
    ]
    if as_json:
        about = {"format": 1, "scenario": str(out), "currency": code, "unit": size, "epochs_per_day": per_day}
        caveats = {"notes": scenario.notes, "reading": report.lines, "skipped": report.skipped}
        print_json({**about, "campaigns": campaigns, **caveats})
        return
    say(f"{len(campaigns):,} all-or-nothing campaign{'s' * (len(campaigns) > 1)} live on {scenario.calendar.date}")
    say()
    rows = [
        [shorten(c["name"], 40), exports.money(c["goal"], size), exports.money(c["raised"], size), str(c["days_left"])]
        for c in campaigns[:_SHOWN]
    ]
    print_table(["campaign", f"goal {code}".strip(), "raised", "days left"], rows)
    if len(campaigns) > _SHOWN:
        say(f"and {len(campaigns) - _SHOWN:,} more")
    say()
    say(f"A day is {per_day:,} epochs, and money is counted in units of {f'{size:,.10g} {code}'.strip()}.")
    say(f"The promotion effect is {scenario.promotion:.2f}.")
    for note in scenario.notes:
        say(f"note: {note}")
    say(f"Wrote {out}")
