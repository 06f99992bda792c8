"""``crowdpromo leaderboard``."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.errors import InputError
from ..core.interrupts import advise_on_interrupt, resume_command, stopping_promptly
from ..registration import DEFAULT_ENV
from .options import (
    SCENARIO_HELP,
    EnvOption,
    JsonOption,
    OverwriteOption,
    RunFolderOption,
    SchedulerOption,
    SeedOption,
    WorkersOption,
)
from .output import stdout_to_stderr

if TYPE_CHECKING:
    from ..harness.leaderboard.board import Board
    from ..harness.leaderboard.plan import RunPlan
    from ..harness.workers import Workers


def leaderboard(
    env: EnvOption = DEFAULT_ENV,
    scenario: Annotated[list[str] | None, typer.Option(metavar="S", help=f"{SCENARIO_HELP} May be repeated.")] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="A name, an agent's folder, module:attr or file.py:attr; may be repeated."),
    ] = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes for each policy and scenario.")] = 2000,
    instances: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="Scenarios to draw from each generator; 20 by default.")
    ] = None,
    seed: SeedOption = 0,
    reference: Annotated[str | None, typer.Option(metavar="P", help="The policy to compare the others with.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An env option, such as decision_interval=25.")
    ] = None,
    solve: Annotated[
        bool | None,
        typer.Option(help="Show shares of the optimum, or of a bound; by default, not for a generator or list."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a policy that takes longer on one scenario.")
    ] = None,
    workers: WorkersOption = 1,
    scheduler: SchedulerOption = None,
    out: RunFolderOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Rank policies on the same random episodes.

    Without --policy, it plays the env's default policies. The exit status is 1 if any policy failed.
    """
    with stopping_promptly(), stdout_to_stderr():
        from ..harness.leaderboard.plan import RunRequest, make_plan
        from ..harness.workers import Workers
        from .board import show_board

        request = RunRequest(
            env=env,
            scenarios=scenario or (),
            policies=policy or (),
            episodes=episodes,
            instances=instances,
            seed=seed,
            env_options=dict(map(_parse_option, option or ())),
            reference=reference,
            solve=solve,
            time_limit=time_limit,
        )
        board = _run(make_plan(request), Workers(workers, scheduler), out, overwrite)
    show_board(board.results, out, as_json)
    if any(row.error is not None for row in board.results.rows):
        raise typer.Exit(1)


def _run(plan: "RunPlan", workers: "Workers", out: Path | None, overwrite: bool) -> "Board":
    from ..core.storage.run_folder import RunFolder
    from ..harness.leaderboard.checkpoint import Checkpoint
    from ..harness.leaderboard.store import LEADERBOARD
    from ..harness.leaderboard.sweep import find_policies, run_plan

    with nullcontext() if out is None else RunFolder(out, LEADERBOARD).locked():
        checkpoint = Checkpoint(out, plan, overwrite)
        find_policies(plan)
        advise_on_interrupt(lambda: _advice(out, checkpoint.holds_work, overwrite))
        board = run_plan(plan, checkpoint, workers)
        checkpoint.complete(board)
    return board


def _advice(out: Path | None, saved: bool, overwrite: bool) -> str:
    if out is None:
        return "With --out, a run can resume."
    if not saved:
        return f"No batch had finished, so {out} is as it was."
    return f"Finished work is saved; {resume_command(overwrite)} resumes."


def _parse_option(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value
