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
    from ..harness.leaderboard.merge import merge_runs
    from ..harness.leaderboard.store import MANIFEST, OUTPUTS, RESULTS, save_board
    from .board import show_board

    folders = [run.parent if run.name == RESULTS else run for run in runs]
    if out is None and len(folders) > 1:
        raise InputError("name a folder for the merged run with --out")
    out = out or folders[0]
    board = merge_runs(folders)
    if out.resolve() not in [folder.resolve() for folder in folders]:
        if not overwrite and any((out / name).exists() for name in (MANIFEST, *OUTPUTS)):
            raise InputError(f"{out} already holds a run; choose another --out, or add --overwrite")
        (out / MANIFEST).unlink(missing_ok=True)
    save_board(board, out)
    show_board(board.results, out, as_json)
