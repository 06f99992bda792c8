"""``crowdpromo leaderboard``."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..registration import DEFAULT_ENV
from .options import EnvOption, JsonOption, OverwriteOption, SchedulerOption, SeedOption, WorkersOption
from .output import stdout_to_stderr


def leaderboard(
    env: EnvOption = DEFAULT_ENV,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="S", help="A built-in name or a file; may be repeated.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A name, an agent's folder, module:attr or file.py:attr; may be repeated."),
    ] = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes for each policy and scenario.")] = 2000,
    seed: SeedOption = 0,
    reference: Annotated[str | None, typer.Option(metavar="P", help="The policy to compare the others with.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An env option, such as decision_interval=25.")
    ] = None,
    solve: Annotated[bool, typer.Option(help="Show shares of the optimum, or of a bound.")] = True,
    workers: WorkersOption = 1,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save results and a report here; the same command resumes.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Rank policies on the same random episodes.

    Without --policy, it plays the env's default policies. The exit status is 1 if any policy failed.
    """
    from ..harness.leaderboard.checkpoint import Checkpoint
    from ..harness.leaderboard.plan import make_plan
    from ..harness.leaderboard.sweep import run_plan
    from .board import show_board

    with stdout_to_stderr():
        options = dict(map(_parse_option, option or ()))
        plan = make_plan(env, scenario or (), policy or (), episodes, seed, options, reference, solve)
        checkpoint = Checkpoint(out, plan, overwrite)
        try:
            board = run_plan(plan, checkpoint, workers, scheduler)
            checkpoint.complete(board)
        except KeyboardInterrupt:
            advice = "Finished work is saved; the same command resumes." if out else "With --out, a run can resume."
            print(f"Interrupted. {advice}", file=sys.stderr)
            raise typer.Exit(130) from None
    show_board(board.results, out, as_json)
    if any(row.error is not None for row in board.results.rows):
        raise typer.Exit(1)


def _parse_option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value
