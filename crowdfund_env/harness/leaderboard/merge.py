"""Joining runs that played the same episodes."""

from pathlib import Path

from ...core.errors import InputError
from .board import Board, Played, Results
from .ranking import rank
from .store import load_board


def merge_runs(folders: list[Path]) -> Board:
    """All the folders' rows on one board, under the first one's scenario names and reference policy."""
    board = load_board(folders[0])
    for folder in folders[1:]:
        other = load_board(folder)
        _check_same_episodes(board.results, other.results, f"cannot merge {folder} with {folders[0]}")
        _absorb(board.results, other.results, folder)
        board.returns |= other.returns
    rank(board)
    return board


def _check_same_episodes(ours: Results, theirs: Results, refusal: str) -> None:
    for key in ("env", "seed", "episodes", "env_options"):
        if getattr(ours, key) != getattr(theirs, key):
            raise InputError(f"{refusal}: its {key} is {getattr(theirs, key)}, not {getattr(ours, key)}")
    for one, other in ((theirs, ours), (ours, theirs)):
        for scenario in one.scenarios:
            if scenario.digest not in [s.digest for s in other.scenarios]:
                raise InputError(f"{refusal}: only one of them has a scenario with the content of {scenario.name!r}")


def _share_references(ours: Played, theirs: Played) -> None:
    """Take the solution or bounds that only the other run has."""
    before = (ours.solution, ours.bounds)
    ours.solution = ours.solution or theirs.solution
    ours.bounds = ours.bounds or theirs.bounds
    if (ours.solution, ours.bounds) != before and ours.code != theirs.code:
        ours.code = ""  # so that resuming solves afresh


def _absorb(ours: Results, theirs: Results, folder: Path) -> None:
    rows = {(row.scenario, row.policy): row for row in ours.rows}
    skipped = {(entry.scenario, entry.policy): entry for entry in ours.skipped}
    for scenario in ours.scenarios:
        twin = next(s for s in theirs.scenarios if s.digest == scenario.digest)
        _share_references(scenario, twin)
        for row in theirs.rows_of(twin):
            held = rows.get((scenario.name, row.policy))
            if held is None or held.error is not None:
                rows[scenario.name, row.policy] = row.model_copy(update={"scenario": scenario.name})
            elif row.returns not in (None, held.returns):
                raise InputError(
                    f"cannot merge {folder}: its {row.policy!r} has other returns on {scenario.name!r} than the "
                    "policy of that name already there; run it under another name"
                )
        for entry in theirs.skipped:
            if entry.scenario == twin.name:
                skipped.setdefault((scenario.name, entry.policy), entry.model_copy(update={"scenario": scenario.name}))
    ours.rows = list(rows.values())
    ours.skipped = [entry for key, entry in skipped.items() if key not in rows]
    ours.policies = theirs.policies | ours.policies
    ours.tables += [table for table in theirs.tables if table not in ours.tables]
    ours.origins += [origin for origin in theirs.origins if origin not in ours.origins]
