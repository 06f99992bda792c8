"""Saving, loading and merging runs. A folder has ``results.json``, ``returns.npz``, ``results.csv`` and a report."""

import csv
import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...core.display.text import spreadsheet_text
from ...core.errors import InputError
from ...core.scenarios.base import describe
from ...core.storage.documents import read_versioned
from ...core.storage.files import all_or_nothing, atomic_file, finish_renames, remove, write_atomic
from ...core.storage.run_folder import MANIFEST, OVERWRITE_ADVICE, Manifest, RunFolder, RunKind
from ...core.types import Floats
from .board import FORMAT, Board, Results, Row, ScenarioRecord, returns_key
from .ranking import rank
from .report import render_report

RESULTS = "results.json"
RETURNS = "returns.npz"
TABLE = "results.csv"
REPORT = "report.html"
BATCHES = "unfinished-batches"

# What NumPy raises for an archive that is missing, cut short, corrupt or something else.
DAMAGED = (OSError, ValueError, KeyError, EOFError, TypeError, NotImplementedError, zipfile.BadZipFile, zlib.error)

_MAX_JSON_BYTES = 2**30


def _run_facts(manifest: Manifest) -> dict[str, object]:
    """What fixes a run's episodes. Its policies may change."""
    scenarios = manifest.get("scenarios")
    digests = scenarios if isinstance(scenarios, dict) else {}
    return {
        "env": manifest.get("env"),
        "seed": manifest.get("seed"),
        "number of episodes": manifest.get("episodes"),
        "set of env options": manifest.get("env options"),
        "list of scenarios": ", ".join(sorted(digests)),
        **{f"hash of {name}": f"{digest!s:.16}" for name, digest in digests.items()},
    }


LEADERBOARD = RunKind("leaderboard", FORMAT, (RESULTS, RETURNS, TABLE, REPORT), (BATCHES,), _run_facts)


def save_board(board: Board, folder: Path) -> None:
    """Write all of a run's files, or none."""
    arrays: dict[str, Any] = {key: board.returns[key] for key in board.results.array_keys()}
    with all_or_nothing(folder):
        with atomic_file(folder / RETURNS) as file:
            np.savez(file, **arrays)
        write_atomic(folder / RESULTS, json.dumps(board.results.model_dump(mode="json"), indent=2) + "\n")
        write_atomic(folder / TABLE, _csv(board.results))
        write_atomic(folder / REPORT, render_report(board))


@contextmanager
def replacing_run(folder: Path, overwrite: bool) -> Iterator[None]:
    """Lock a folder for a board that is saved inside the block, and that no leaderboard command can resume.

    Raises:
        InputError: If the folder is in use, or holds a run and ``overwrite`` is False.
    """
    guarded = RunFolder(folder, LEADERBOARD)
    with guarded.locked():
        if guarded.holds_a_run() and not overwrite:
            raise InputError(f"{folder} already holds a run; {OVERWRITE_ADVICE}")
        yield
        remove(folder / MANIFEST)
        remove(folder / BATCHES)


def load_board(folder: Path) -> Board:
    """A finished run, ranked afresh.

    Raises:
        InputError: If the folder holds none, or a damaged one.
    """
    results = read_results(folder)
    returns = read_returns(folder, results)
    results.retired = [row for row in results.retired if row.returns in returns]
    if set(results.array_keys()) - returns.keys():
        resumable = (folder / MANIFEST).exists()
        fix = "run its leaderboard command again" if resumable else "make the run again with --overwrite"
        raise InputError(f"{folder / RETURNS} is missing, damaged or from another run; restore it, or {fix}")
    board = Board(results, returns)
    rank(board)
    return board


def read_results(folder: Path) -> Results:
    finish_renames(folder)
    path = folder / RESULTS
    if not path.exists():
        unfinished = (folder / MANIFEST).exists()
        fix = "run its leaderboard command again to finish it" if unfinished else "name a leaderboard's --out folder"
        raise InputError(f"{folder} has no {RESULTS}; {fix}")
    try:
        results = Results.model_validate(read_versioned(path, FORMAT, "leaderboard", _MAX_JSON_BYTES))
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    _check_rows(results, path)
    return results


def read_returns(folder: Path, results: Results) -> dict[str, Floats]:
    """Whichever of the arrays that ``results`` names are there and intact."""
    intact = {}
    with suppress(*DAMAGED), (folder / RETURNS).open("rb") as file, np.load(file, allow_pickle=False) as archive:
        for key in results.array_keys():
            with suppress(*DAMAGED):
                values = archive[key]
                if values.ndim == 1 and len(values) in results.array_lengths() and returns_key(values) == key:
                    intact[key] = values
    return intact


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


def _share_references(ours: ScenarioRecord, theirs: ScenarioRecord) -> None:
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
    ours.charts += [chart for chart in theirs.charts if chart not in ours.charts]
    ours.origins += [origin for origin in theirs.origins if origin not in ours.origins]


def _check_rows(results: Results, path: Path) -> None:
    metrics = {scenario.name: scenario.metrics for scenario in results.scenarios}
    for i, row in enumerate(results.rows):
        if row.scenario not in metrics:
            raise InputError(f"{path}: rows[{i}].scenario: {row.scenario!r} is not among its scenarios")
        for key, metric in metrics[row.scenario].items() if row.returns else ():
            shape = (len(metric.labels), len(metric.times)) if metric.times else (len(metric.labels),)
            if np.array(row.metrics.get(key, ()), object).shape != shape:
                raise InputError(f"{path}: rows[{i}].metrics.{key} must have the shape {shape}")


def _csv(results: Results) -> str:
    notes = {scenario.name: " ".join(scenario.notes) for scenario in results.scenarios}
    instances = {scenario.name: len(scenario.instances) or None for scenario in results.scenarios}
    marked = [name for name, info in results.entrants().items() if info.clairvoyant]
    lines = [
        {
            **_cells(row),
            "seed": results.seed,
            "notes": notes[row.scenario],
            "exact": row.exact,
            "instances": instances[row.scenario],
            "clairvoyant": row.policy in marked,
        }
        for row in results.rows
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerows(lines[:1])  # a dict's keys: the header
    writer.writerows([spreadsheet_text(v) if isinstance(v, str) else v for v in line.values()] for line in lines)
    return text.getvalue()


def _cells(row: Row) -> dict[str, object]:
    gain = row.difference
    share = row.share
    return {
        **row.model_dump(include={"env", "scenario", "policy", "episodes", "mean"}),
        "ci95_low": row.ci95 and row.ci95[0],
        "ci95_high": row.ci95 and row.ci95[1],
        "rank": row.rank,
        "tied": row.tied,
        "difference": gain and gain.mean,
        "difference_low": gain and gain.ci95[0],
        "difference_high": gain and gain.ci95[1],
        "difference_over": gain and gain.over,
        "difference_tie": gain and gain.tie,
        "share": share and share.mean,
        "share_of": share and share.of,
        **row.model_dump(include={"setup_seconds", "decision_seconds", "error"}),
    }
