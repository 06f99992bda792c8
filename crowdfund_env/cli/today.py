"""``crowdpromo today``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import exports, slot_options
from .options import JsonOption, WorkersOption
from .output import print_json, say

if TYPE_CHECKING:
    from ..market.advice.briefing import Briefing


@exports.reads_export
def today(
    projects: exports.ProjectsArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the page, the CSV and the calendar.")],
    pledges: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The pledge log. Without it, the table's totals are used.")
    ] = None,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="The day, as YYYY-MM-DD, if not today.")] = None,
    slots: exports.SlotsOption = 1,
    exclude: Annotated[list[str] | None, typer.Option(metavar="ID", help="Never pick this; may be repeated.")] = None,
    pin: Annotated[list[str] | None, typer.Option(metavar="ID", help="Give this a slot; may be repeated.")] = None,
    explore: Annotated[
        float, typer.Option(metavar="SHARE", help="Give this share of slots to a random draw, to measure promotion.")
    ] = 0.0,
    category: Annotated[list[str] | None, typer.Option(metavar="C", help="Pick from this; may be repeated.")] = None,
    model: exports.ModelOption = None,
    promotion: exports.PromotionOption = None,
    diversion: exports.DiversionOption = 0.5,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="With the date, it fixes the draw of --explore.")] = 0,
    additive: slot_options.AdditiveOption = 0.0,
    fatigue: slot_options.FatigueOption = 0.0,
    pull_forward: slot_options.PullForwardOption = 0.0,
    objective: slot_options.ObjectiveOption = "money",
    funded_bonus: slot_options.FundedBonusOption = 0.0,
    max_days: exports.MaxDaysOption = None,
    per_category: exports.PerCategoryOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Write the page, but record nothing in the calendar.")
    ] = False,
    workers: WorkersOption = None,
    *,
    reading: exports.ReadingOptions,
    as_json: JsonOption = False,
) -> None:
    """From an export to a page that says which campaigns to promote today, and why."""
    from ..harness.workers import Workers, expect_children

    expect_children(Workers(workers))
    from ..market.advice.output_folder import OutputFolder
    from ..market.commands import today as planning

    with exports.reported(as_json) as report:
        briefing = planning.today(
            projects,
            pledges=pledges,
            on=on,
            slots=slots,
            exclude=exclude or (),
            pin=pin or (),
            explore=explore,
            out=out,
            category=category,
            model=model,
            promotion=promotion,
            diversion=diversion,
            seed=seed,
            additive=additive,
            fatigue=fatigue,
            pull_forward=pull_forward,
            objective=objective,
            funded_bonus=funded_bonus,
            max_days=max_days,
            per_category=per_category,
            dry_run=dry_run,
            workers=workers,
            **reading,
        )
    folder = OutputFolder(out)
    files = {"page": str(folder.page), "csv": str(folder.table), "calendar": str(folder.calendar)}
    if as_json:
        print_json(briefing.to_dict() | report.to_dict() | files)
    else:
        _print(briefing)
        say(f"Wrote {folder.page}, {folder.table}" + ("; nothing was recorded" if dry_run else f", {folder.calendar}"))


def _print(briefing: "Briefing") -> None:
    from ..market.advice import wording

    say(f"{wording.count(len(briefing.campaigns), 'all-or-nothing campaign')} live on {briefing.date}")
    for warning in briefing.warnings:
        say(f"warning: {warning}")
    say()
    for pick in briefing.picks:
        say(f"Slot {pick.slot}: {pick.name} (id {pick.id})")
        for sentence in pick.reasons + pick.cautions:
            say(f"  {sentence}")
    if empty := wording.empty_slots(briefing):
        say(empty)
    say()
    if briefing.past_year and (sentences := wording.past_gain(briefing.past_year, briefing)):
        say(f"Over the past year: {' '.join(sentences)}")
    for sentence in wording.effect(briefing):
        say(sentence)
