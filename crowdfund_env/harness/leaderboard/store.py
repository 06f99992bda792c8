"""A finished run's folder: ``results.json``, ``returns.npz``, ``results.csv`` and ``report.html``."""

import csv
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...core.documents import read_versioned
from ...core.errors import InputError
from ...core.files import atomic_file, write_atomic
from ...core.scenario import describe
from ...core.text import spreadsheet_text
from .board import FORMAT, Board, Results, Row, returns_key
from .ranking import rank
from .report import render_report

MANIFEST, RESULTS, RETURNS, TABLE, REPORT = "run.json", "results.json", "returns.npz", "results.csv", "report.html"
OUTPUTS = (RESULTS, RETURNS, TABLE, REPORT)

# What NumPy raises for an archive that is missing, cut short, corrupt or something else.
DAMAGED = (OSError, ValueError, KeyError, EOFError, TypeError, NotImplementedError, zipfile.BadZipFile, zlib.error)

_MAX_JSON_BYTES = 2**30


def save_board(board: Board, folder: Path) -> None:
    """``results.json`` is written after the returns that it names, so an interrupted save leaves a whole run."""
    arrays: dict[str, Any] = {key: board.returns[key] for key in board.results.array_keys()}
    with atomic_file(folder / RETURNS) as file:
        np.savez(file, **arrays)
    write_atomic(folder / RESULTS, json.dumps(board.results.model_dump(mode="json"), indent=2) + "\n")
    write_atomic(folder / TABLE, _csv(board.results))
    write_atomic(folder / REPORT, render_report(board))


def load_board(folder: Path) -> Board:
    path = folder / RESULTS
    if not path.exists():
        unfinished = (folder / MANIFEST).exists()
        fix = "run its leaderboard command again to finish it" if unfinished else "name a leaderboard's --out folder"
        raise InputError(f"{folder} has no {RESULTS}; {fix}")
    try:
        results = Results.model_validate(read_json(path))
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    _check_rows(results, path)
    try:
        with (folder / RETURNS).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            returns = {key: archive[key] for key in results.array_keys()}
        intact = all(a.shape == (results.episodes,) and returns_key(a) == key for key, a in returns.items())
    except DAMAGED:
        intact = False
    if not intact:
        raise InputError(f"{folder / RETURNS} is missing, damaged or from another run; restore it or run again")
    board = Board(results, returns)
    rank(board)
    return board


def read_json(path: Path) -> dict[str, Any]:
    return read_versioned(path, FORMAT, "leaderboard", _MAX_JSON_BYTES)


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
    lines = [
        {**_cells(row), "seed": results.seed, "notes": notes[row.scenario], "exact": row.exact} for row in results.rows
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerows(lines[:1])  # a dict's keys: the header
    writer.writerows([spreadsheet_text(v) if isinstance(v, str) else v for v in line.values()] for line in lines)
    return text.getvalue()


def _cells(row: Row) -> dict[str, Any]:
    gain, share = row.difference, row.share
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
