"""``crowdpromo report``."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from .options import JsonOption, OverwriteOption


def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Folders that leaderboard --out wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; for one run, its own folder by default.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Render a saved run again, or merge several.

    Runs can be merged if they have the same scenarios, seed and number of episodes.
    """
    from ..core.run_folder import RunFolder
    from ..harness.leaderboard.merge import merge_runs
    from ..harness.leaderboard.store import LEADERBOARD, RESULTS, replacing_run, save_board
    from .board import show_board

    folders = [run.parent if run.name == RESULTS else run for run in runs]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder} has no {RESULTS}; name a leaderboard's --out folder")
    if out is None and len(folders) > 1:
        raise InputError("name a folder for the merged run with --out")
    out = out or folders[0]
    in_place = out.resolve() in [folder.resolve() for folder in folders]
    with RunFolder(out, LEADERBOARD).locked() if in_place else replacing_run(out, overwrite):
        board = merge_runs(folders)
        save_board(board, out)
    show_board(board.results, out, as_json)
