"""A benchmark's folder, and joining results: each other's, and those that come with the package."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from pydantic import ValidationError

from ...core.errors import InputError
from ...core.scenarios.base import describe
from ...core.storage.documents import read_versioned
from ...core.storage.files import all_or_nothing, write_atomic
from ...core.storage.run_folder import Manifest, RunKind
from ..leaderboard.store import REPORT, RESULTS
from .frozen_tracks import FOLDER, FORMAT, MAX_BYTES, frozen_track
from .scorecard import Scorecard, TrackScore, fill_scores, mean_returns
from .tables import render_page
from .track_definitions import VERSION

TRACK_RUNS = "track-runs"

_MEANS = re.compile(r'(?<="means": )\[[^"{}]*\]')


def _run_facts(manifest: Manifest) -> dict[str, object]:
    """Policies and tracks may change between commands."""
    return {"benchmark version": manifest.get("suite")}


BENCHMARK = RunKind("benchmark", FORMAT, (RESULTS, REPORT), (TRACK_RUNS,), _run_facts)


def write_scorecard(card: Scorecard, path: Path) -> None:
    """Each attempt's means go on one line, so that the scores can be read between them."""
    text = json.dumps(card.model_dump(mode="json"), indent=2)
    write_atomic(path, _MEANS.sub(lambda means: "".join(means[0].split()), text) + "\n")


def save_scorecard(card: Scorecard, folder: Path) -> None:
    with all_or_nothing(folder):
        write_scorecard(card, folder / RESULTS)
        write_atomic(folder / REPORT, render_page(card))


def is_scorecard(path: Path) -> bool:
    """Whether a result file is a benchmark's, and not a leaderboard's."""
    try:
        return "suite" in read_versioned(path, FORMAT, "benchmark", MAX_BYTES)
    except (InputError, OSError):
        return False


def read_scorecard(path: Path) -> Scorecard:
    """A result file, scored afresh against the stored references.

    Raises:
        InputError: If it is damaged, or is of another version of the suite.
    """
    document = read_versioned(path, FORMAT, "benchmark", MAX_BYTES)
    if "suite" not in document:
        raise InputError(f"{path} is not a benchmark's result, so it cannot be merged with one")
    if document["suite"] != VERSION:
        raise InputError(f"{path} is of version {document['suite']!r:.20} of the benchmark; this release has {VERSION}")
    try:
        card = Scorecard.model_validate(document)
        for track in {row.track for row in card.tracks}:
            if card.digests.get(track) != frozen_track(track).digest():
                raise InputError(f"its {track} track had other test episodes than this release's")
        fill_scores(card)
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return card


def published(tracks: Iterable[str]) -> Scorecard:
    """The entries that come with the package."""
    return merge([read_scorecard(FOLDER / track / RESULTS) for track in tracks])


def merge(cards: Sequence[Scorecard]) -> Scorecard:
    """All the rows on one card. An entry that two of them have must be the same in both.

    Raises:
        InputError: If it is not.
    """
    rows: dict[tuple[str, str], TrackScore] = {}
    merged = Scorecard()
    for card in cards:
        for row in card.tracks:
            held = rows.get(row.key)
            if held is None or held.error is not None:
                rows[row.key] = row
            elif row.error is None and [a.means for a in row.attempts] != [a.means for a in held.attempts]:
                raise InputError(
                    f"two results have other returns for {row.policy!r} on {row.track}; "
                    "run one under another name, as in --policy NAME=POLICY"
                )
        merged.skipped += [each for each in card.skipped if each not in merged.skipped]
        merged.warnings += [each for each in card.warnings if each not in merged.warnings]
        merged.origins += [each for each in card.origins if each not in merged.origins]
        merged.digests |= card.digests
    merged.tracks = list(rows.values())
    merged.skipped = [each for each in merged.skipped if (each.track, each.policy) not in rows]
    fill_scores(merged)
    return merged


def add_rows(earlier: Scorecard, new: Scorecard, tell: Callable[[str], None] = lambda text: None) -> Scorecard:
    """A folder's own rows and new ones. A new row replaces one of its name and track, unless it has no score."""
    fresh = {row.key: row for row in new.tracks}
    kept = []
    for old in earlier.tracks:
        row = fresh.get(old.key)
        if old.published or (row is not None and old.error is not None):
            continue
        if row is None:
            kept.append(old)
        elif row.error is not None:
            tell(f"FAILED {row.policy} on {row.track}, which keeps its earlier row: {row.error}")
            kept.append(old)
        elif [a.means for a in row.attempts] != [a.means for a in old.attempts]:
            tell(f"Replaced {old}. To keep both, give each its own name, as in --policy NAME=POLICY.")
    replayed = {*fresh, *((each.track, each.policy) for each in new.skipped)}
    skipped = [each for each in earlier.skipped if (each.track, each.policy) not in replayed]
    return merge([earlier.model_copy(update={"tracks": kept, "skipped": skipped}), new])


def beside_published(cards: Sequence[Scorecard]) -> Scorecard:
    """Users' results, with the package's entries on the same tracks.

    A user's entry may have the name of one of those. If it scores otherwise, the package's is marked as such.
    """
    unpublished = [card.model_copy(update={"tracks": [r for r in card.tracks if not r.published]}) for card in cards]
    theirs = merge(unpublished)
    ours = published(theirs.digests)
    own = {row.key: row for row in theirs.tracks}
    twins = {row.key: row for row in ours.tracks if row.key in own}
    clashing = {row.policy for key, row in own.items() if key not in twins or not _is_same(twins[key], row)}
    ours.tracks = [row for row in ours.tracks if row.policy in clashing or row.key not in twins]
    for row in ours.tracks:
        if row.policy in clashing:
            row.policy += " (published)"
    return merge([theirs, ours])


def _is_same(ours: TrackScore, theirs: TrackScore) -> bool:
    return theirs.error is None and not frozen_track(ours.track).has_drifted(mean_returns(theirs), mean_returns(ours))
