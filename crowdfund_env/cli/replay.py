"""``crowdpromo replay``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from . import exports
from .options import JsonOption, OverwriteOption, SeedOption
from .output import print_json, stdout_to_stderr


@exports.reads_export
def replay(
    projects: exports.ProjectsArgument,
    pledges: Annotated[Path, typer.Option(metavar="FILE", help="The pledge log: a row a pledge, or a day.")],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="Score the campaigns launched from this day.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="Up to this day, each to its deadline.")],
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A name, an agent's folder, module:attr or file.py:attr; may be repeated."),
    ] = None,
    slots: exports.SlotsOption = 1,
    model: exports.ModelOption = None,
    promotion: exports.PromotionOption = None,
    diversion: exports.DiversionOption = 0.5,
    rows: Annotated[int | None, typer.Option(metavar="N", help="The observation's rows, for an agent.")] = None,
    sensitivity: Annotated[bool, typer.Option(help="Play every policy under other assumptions too.")] = True,
    seed: SeedOption = 0,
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
    from ..harness.leaderboard.store import replacing_run, save_board
    from .board import show_board

    with nullcontext() if out is None else replacing_run(out, overwrite):
        with exports.reported(as_json) as report, stdout_to_stderr():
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
                **reading,
            )
        if out is not None:
            save_board(result._board, out)
    if as_json:
        print_json(report.to_dict() | result.to_dict())
    else:
        show_board(result._board.results, out, as_json)
    if result.errors:
        raise typer.Exit(1)
