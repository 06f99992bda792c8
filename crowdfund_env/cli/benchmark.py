"""``crowdpromo benchmark``."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.display.text import printable
from ..core.errors import InputError
from ..core.interrupts import stopping_promptly
from .options import (
    EnvOptionsOption,
    JsonOption,
    OverwriteOption,
    RunFolderOption,
    SchedulerOption,
    WorkersOption,
    parse_options,
)
from .output import say, stdout_to_stderr

if TYPE_CHECKING:
    from ..harness.benchmark.scorecard import Scorecard

_POLICY_HELP = (
    "A name, an agent's folder, module:attr or file.py:attr; may be repeated. "
    "NAME=P names the entry, and several with one name are its training seeds, or its agents for several tracks."
)


def benchmark(
    policy: Annotated[list[str] | None, typer.Option(metavar="P", help=_POLICY_HELP)] = None,
    track: Annotated[
        list[str] | None, typer.Option(metavar="T", help="A track from `crowdpromo list`; may be repeated.")
    ] = None,
    suite: Annotated[
        int | None, typer.Option(metavar="N", help="1 or 2. By default 1, unless a --track is only in 2.")
    ] = None,
    division: Annotated[
        str | None,
        typer.Option(metavar="D", help="observation, which gives a policy only observations and masks; or model."),
    ] = None,
    published: Annotated[
        bool, typer.Option("--published", help="Play nothing, and show the entries that come with the package.")
    ] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Fail a policy that takes longer on one track.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    out: RunFolderOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    option: EnvOptionsOption = None,
) -> None:
    """Score policies on the benchmark's frozen tracks: 0 is random, and 100 the reference.

    Without --track, each policy plays every track that it can. Without --policy, it plays all the shipped ones, which
    takes about a quarter of an hour. Without --division, each plays in its own. Rows gather in --out, command after
    command.
    The exit status is 1 if a policy failed, or could play no track.
    """
    with stopping_promptly(), stdout_to_stderr():
        from ..harness.benchmark import store
        from ..harness.benchmark.declarations import checked_division
        from ..harness.benchmark.frozen_tracks import chosen_tracks
        from ..harness.benchmark.run import BenchmarkRequest, run_benchmark
        from ..harness.workers import Workers

        chosen = checked_division(division)
        if not published:
            request = BenchmarkRequest(
                policy or (), track or (), time_limit, out, overwrite, parse_options(option), suite, chosen
            )
            played, card, out = run_benchmark(request, Workers(workers, scheduler))
        elif policy or option:
            raise InputError("--published plays nothing; `crowdpromo report RUN` shows a run beside them")
        else:
            suite, tracks = chosen_tracks(track or (), suite)
            played = card = store.published(tracks, suite, chosen)
            if out is not None:
                store.save_alone(card, out, overwrite)
    show_scorecard(card, out, as_json)
    if not (as_json or published):
        say(
            f"Beside the published entries: crowdpromo report {shlex.quote(str(out))}"
            if out
            else "Add --out DIR to save the result."
        )
    unplayed = {each.policy for each in played.skipped} - {row.policy for row in played.tracks}
    if (policy and unplayed) or any(row.error is not None for row in played.tracks):
        raise typer.Exit(1)


def show_scorecard(card: "Scorecard", folder: Path | None, as_json: bool) -> None:
    """Print a benchmark's result. ``folder`` is where it was saved, if it was."""
    from ..harness.benchmark import tables
    from ..harness.leaderboard.store import REPORT
    from .board import print_paragraph, print_text_table, show_json

    for warning in card.warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)
    notes = {track: tables.remarks(card, track) + tables.failures(card, track) for track in tables.played_tracks(card)}
    if as_json:
        show_json(card, notes.items())
        return
    for track, lines in notes.items():
        say(tables.track_title(card, track))
        print_paragraph(tables.describe_track(track))
        for table in tables.track_tables(card, track):
            print_text_table(table)
        for line in (*lines, "") if lines else ():
            say(line)
    if overall := tables.overall_tables(card):
        say("Overall")
        print_paragraph(tables.describe_overall(card))
        for table in overall:
            print_text_table(table)
    print_paragraph(f"Benchmark suite {card.suite}. {tables.MEANING}")
    if folder is not None:
        say(f"Report: {folder / REPORT}")
