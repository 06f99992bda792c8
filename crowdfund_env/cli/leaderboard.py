"""``crowdpromo leaderboard``."""

from typing import Annotated

import typer

from ..core.interrupts import stopping_promptly
from ..registration import DEFAULT_ENV
from .options import (
    SCENARIO_HELP,
    EnvOption,
    EnvOptionsOption,
    JsonOption,
    OverwriteOption,
    RunFolderOption,
    SchedulerOption,
    SeedOption,
    WorkersOption,
    parse_options,
)
from .output import stdout_to_stderr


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
    option: EnvOptionsOption = None,
    solve: Annotated[
        bool | None,
        typer.Option(help="Show shares of the optimum, or of a bound; by default, not for a generator or list."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a policy that takes longer on one scenario.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: RunFolderOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Rank policies on the same random episodes.

    Without --policy, it plays the env's default policies. The exit status is 1 if any policy failed.
    """
    with stopping_promptly(), stdout_to_stderr():
        from ..harness.workers import Workers, expect_children

        expect_children(Workers(workers, scheduler))
        from ..harness.leaderboard.plan import RunRequest, make_plan
        from ..harness.leaderboard.sweep import run_leaderboard
        from .board import show_board

        request = RunRequest(
            env=env,
            scenarios=scenario or (),
            policies=policy or (),
            episodes=episodes,
            instances=instances,
            seed=seed,
            env_options=parse_options(option),
            reference=reference,
            solve=solve,
            time_limit=time_limit,
        )
        board, folder = run_leaderboard(make_plan(request), Workers(workers, scheduler), out, overwrite)
    show_board(board.results, folder, as_json)
    if any(row.error is not None for row in board.results.rows):
        raise typer.Exit(1)
