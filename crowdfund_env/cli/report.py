"""``crowdpromo report``."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from .benchmark import show_scorecard
from .options import JsonOption, OverwriteOption


def report(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders that leaderboard --out or benchmark --out wrote.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; for one run, its own folder by default.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Render a saved run again, or merge several.

    Leaderboards can be merged if they have the same scenarios, seed and number of episodes. Benchmark results are
    merged with each other, and with the published entries on their tracks.
    """
    from ..core.storage.files import finish_renames
    from ..core.storage.run_folder import RunFolder
    from ..harness.benchmark import store as benchmarks
    from ..harness.leaderboard.store import LEADERBOARD, RESULTS, merge_runs, replacing_run, save_board
    from .board import show_board

    for run in runs:
        finish_renames(run)
    files = [run if run.is_file() else run / RESULTS for run in runs]
    is_benchmark = any(map(benchmarks.is_scorecard, files))
    folders = [run.parent if run.name == RESULTS else run for run in runs]
    for folder in folders:
        if not (folder.is_dir() or (is_benchmark and folder.is_file())):
            raise InputError(f"{folder} has no {RESULTS}; name a leaderboard's --out folder")
    if out is None and (len(folders) > 1 or folders[0].is_file()):
        raise InputError("name a folder for the merged run with --out")
    out = out or folders[0]
    in_place = out.resolve() in [folder.resolve() for folder in folders]
    with RunFolder(out, LEADERBOARD).locked() if in_place else replacing_run(out, overwrite):
        if is_benchmark:
            card = benchmarks.beside_published([benchmarks.read_scorecard(file) for file in files])
            benchmarks.save_scorecard(card, out)
        else:
            board = merge_runs(folders)
            save_board(board, out)
    if is_benchmark:
        show_scorecard(card, out, as_json)
    else:
        show_board(board.results, out, as_json)
