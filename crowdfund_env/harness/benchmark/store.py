"""A benchmark's folder, and joining results: each other's, and those that come with the package."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from ...core.errors import InputError
from ...core.storage.documents import read_versioned
from ...core.storage.files import all_or_nothing, write_atomic
from ...core.storage.run_folder import MANIFEST, OVERWRITE_ADVICE, Manifest, RunFolder, RunKind
from ..divisions import Division
from ..leaderboard.store import REPORT, RESULTS
from .frozen_tracks import MAX_BYTES, frozen_track
from .overall import fill_scores
from .page import render_page
from .published import published_rows, read_rows
from .scorecard import Scorecard, TrackScore, mean_returns
from .track_definitions import DEFAULT_SUITE

TRACK_RUNS = "track-runs"

_ANY_FORMAT = 2**31  # one that is too new is for its reader to refuse
_NUMBERS = re.compile(r'(?<=": )\[[-+.,\de\s\[\]]*\](?=,?$)', re.MULTILINE)


def _run_facts(manifest: Manifest) -> dict[str, object]:
    """Policies, tracks and the suite may change between commands."""
    return {"command": "benchmark" if "suite" in manifest else "another"}


BENCHMARK = RunKind("benchmark", 1, (RESULTS, REPORT), (TRACK_RUNS,), _run_facts)


def write_document(document: Mapping[str, object], path: Path) -> None:
    """Each list of numbers goes on one line, so that the scores can be read between the means."""
    text = json.dumps(document, indent=2)
    write_atomic(path, _NUMBERS.sub(lambda numbers: "".join(numbers[0].split()), text) + "\n")


def save_scorecard(card: Scorecard, folder: Path) -> None:
    with all_or_nothing(folder):
        write_document(card.model_dump(mode="json"), folder / RESULTS)
        write_atomic(folder / REPORT, render_page(card))


def save_alone(card: Scorecard, folder: Path, overwrite: bool) -> None:
    """Save a card that no run made. Raises ``InputError`` if the folder holds a run, unless that may be replaced."""
    guard = RunFolder(folder, BENCHMARK)
    with guard.locked():
        if guard.holds_a_run() and not (overwrite or _holds_only_published(folder)):
            raise InputError(f"{folder} already holds a run; {OVERWRITE_ADVICE}")
        guard.clear()
        save_scorecard(card, folder)


def _holds_only_published(folder: Path) -> bool:
    if (folder / MANIFEST).exists() or not is_scorecard(folder / RESULTS):
        return False
    return all(row.published for row in read_rows(folder / RESULTS).tracks)


def is_scorecard(path: Path) -> bool:
    """Whether a result file is a benchmark's, and not a leaderboard's."""
    try:
        return "suite" in read_versioned(path, _ANY_FORMAT, "benchmark", MAX_BYTES)
    except (InputError, OSError):
        return False


def read_scorecard(path: Path) -> Scorecard:
    """A result file, with every figure worked out afresh. Raises ``InputError`` if it is damaged."""
    return merge([read_rows(path)])


def published(tracks: Iterable[str], suite: int = DEFAULT_SUITE, division: Division | None = None) -> Scorecard:
    """The entries that come with the package, or those of one division."""
    cards = [published_rows(track, suite) for track in tracks]
    for card in cards if division else ():
        card.tracks = [row for row in card.tracks if row.division == division]
        card.skipped = []
    return merge(cards)


def merge(cards: Sequence[Scorecard]) -> Scorecard:
    """All the rows on one card, of the latest suite among them. An entry that two have must be the same in both.

    Raises:
        InputError: If it is not.
    """
    rows: dict[tuple[str, str], TrackScore] = {}
    merged = Scorecard(suite=max((card.suite for card in cards), default=DEFAULT_SUITE))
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
    ours = published(theirs.digests, theirs.suite)
    own = {row.key: row for row in theirs.tracks}
    twins = {row.key: row for row in ours.tracks if row.key in own}
    clashing = {row.policy for key, row in own.items() if key not in twins or not _is_same(twins[key], row)}
    ours.tracks = [row for row in ours.tracks if row.policy in clashing or row.key not in twins]
    for row in ours.tracks:
        if row.policy in clashing:
            row.policy += " (published)"
    return merge([theirs, ours])


def _is_same(ours: TrackScore, theirs: TrackScore) -> bool:
    if theirs.error is not None or theirs.division != ours.division:
        return False
    return not frozen_track(ours.track).has_drifted(mean_returns(theirs), mean_returns(ours))
