"""``crowdpromo replay``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from ..core.interrupts import stopping_promptly
from . import exports, slot_options
from .options import JsonOption, OverwriteOption, SeedOption
from .output import print_json, stdout_to_stderr


@exports.reads_export
def replay(
    projects: exports.ProjectsArgument,
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="Score the campaigns launched from this day.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="Up to this day, each to its deadline.")],
    pledges: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The pledge log: a row a pledge, or a day. Snapshots need none.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A name, an agent's folder, module:attr or file.py:attr; may be repeated."),
    ] = None,
    slots: exports.SlotsOption = 1,
    model: exports.ModelOption = None,
    promotion: exports.PromotionOption = None,
    diversion: exports.DiversionOption = 0.5,
    additive: slot_options.AdditiveOption = 0.0,
    fatigue: slot_options.FatigueOption = 0.0,
    pull_forward: slot_options.PullForwardOption = 0.0,
    objective: slot_options.ObjectiveOption = "money",
    funded_bonus: slot_options.FundedBonusOption = 0.0,
    max_days: exports.MaxDaysOption = None,
    per_category: exports.PerCategoryOption = None,
    rows: Annotated[int | None, typer.Option(metavar="N", help="The observation's rows, for an agent.")] = None,
    sensitivity: Annotated[bool, typer.Option(help="Play every policy under other assumptions too.")] = True,
    seed: SeedOption = 0,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a policy that takes longer, in all its plays.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save results and a report here.")] = None,
    overwrite: OverwriteOption = False,
    *,
    reading: exports.ReadingOptions,
    as_json: JsonOption = False,
) -> None:
    """Rank policies on a platform's own history. It is not an experiment: promotion's effect is assumed.

    Without --policy, it plays the policies of CrowdPlatform-v0. The exit status is 1 if any policy failed.
    """
    from .. import market
    from ..harness.leaderboard.store import RESULTS, replacing_run, save_board
    from .board import show_board

    with nullcontext() if out is None else replacing_run(out, overwrite):
        with stopping_promptly(), exports.reported(as_json) as report, stdout_to_stderr():
            result = market.replay(
                projects,
                pledges,
                first,
                last,
                policies=policy or (),
                slots=slots,
                model=model,
                promotion=promotion,
                diversion=diversion,
                rows=rows,
                sensitivity=sensitivity,
                seed=seed,
                additive=additive,
                fatigue=fatigue,
                pull_forward=pull_forward,
                objective=objective,
                funded_bonus=funded_bonus,
                max_days=max_days,
                per_category=per_category,
                isolate=True,
                time_limit=time_limit,
                **reading,
            )
        if out is not None and result.errors and len(result.money) == 1 and (out / RESULTS).exists():
            name, reason = next(iter(result.errors.items()))
            raise InputError(f"no policy was scored, so the run in {out} is kept; {name}: {reason}")
        if out is not None:
            save_board(result._board, out)
    if as_json:
        print_json(report.to_dict() | result.to_dict())
    else:
        show_board(result._board.results, out, as_json)
    if result.errors:
        raise typer.Exit(1)
