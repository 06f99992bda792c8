"""Reading result files, and those that come with the package, which decide whether a track is open."""

from functools import cache
from pathlib import Path

from pydantic import ValidationError

from ...core.errors import InputError
from ...core.scenarios.base import describe
from ...core.storage.documents import read_versioned
from ..leaderboard.store import RESULTS
from .frozen_tracks import FOLDER, MAX_BYTES, frozen_track
from .scorecard import FORMAT, Scorecard, score_row
from .track_definitions import OPEN_LEAD, SUITES, TRACKS, TUNED_RULE


def read_rows(path: Path) -> Scorecard:
    """A result file with each row scored afresh against the stored references, and nothing summed up.

    Raises:
        InputError: If it is damaged, or is of a suite that this release does not have.
    """
    document = read_versioned(path, FORMAT, "benchmark", MAX_BYTES)
    if "suite" not in document:
        raise InputError(f"{path} is not a benchmark's result, so it cannot be merged with one")
    if document["suite"] not in list(SUITES):
        raise InputError(f"{path} is of suite {document['suite']!r:.20}; this release has suites up to {max(SUITES)}")
    try:
        card = Scorecard.model_validate(document | {"format": FORMAT, "overall": [], "comparisons": []})
        for track in {*card.digests, *(row.track for row in card.tracks)}:
            if card.digests.get(track) != frozen_track(track).digest():
                raise InputError(f"its {track} track had other test episodes than this release's")
        for row in card.tracks:
            if row.error is None:
                score_row(row, frozen_track(row.track))
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return card


def results_path(track: str, suite: int | None = None) -> Path:
    """Where a track's published entries are, or those that only one ``suite`` shows."""
    return FOLDER / track / (RESULTS if suite is None else f"results-suite-{suite}.json")


def published_rows(track: str, suite: int) -> Scorecard:
    """A track's entries. Where one has been trained again since a suite was released, that suite keeps its own."""
    card = read_rows(results_path(track))
    if results_path(track, suite).exists():
        kept = read_rows(results_path(track, suite)).tracks
        card.tracks = [row for row in card.tracks if row.policy not in {each.policy for each in kept}] + kept
    card.suite = suite
    return card


@cache
def is_open(track: str) -> bool:
    """Whether the reference is well ahead of the tuned rule and of every published agent that learnt."""
    if TRACKS[track].is_check:
        return False
    rows = read_rows(results_path(track)).tracks
    rule = [row for row in rows if row.policy == TUNED_RULE]
    learnt = [row for row in rows if any(attempt.steps for attempt in row.attempts)]
    return bool(rule) and max(row.score or 0 for row in rule + learnt) <= 100 - OPEN_LEAD


def counted_tracks(suite: int) -> list[str]:
    """Those that make up the overall score. Suite 1 counts its solved tracks too, as it did when it was released."""
    return [track for track in SUITES[suite] if (not TRACKS[track].is_check if suite == 1 else is_open(track))]
