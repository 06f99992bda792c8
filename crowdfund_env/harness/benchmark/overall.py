"""Summing a scorecard up over the tracks that count, for each division apart."""

from collections import defaultdict
from itertools import combinations

from ..divisions import DIVISIONS, Division
from . import bootstrap
from .bootstrap import Runs
from .frozen_tracks import frozen_track
from .published import counted_tracks
from .scorecard import Comparison, Overall, Scorecard, TrackScore, runs_of, score_row
from .track_definitions import TRACKS

MOST_COMPARED = 7


def fill_scores(card: Scorecard) -> None:
    """Work every figure out from the means, and put the rows in order: by track and division, and best first.

    Raises:
        InputError: If a row's means do not fit its track.
    """
    counted = counted_tracks(card.suite)
    for row in card.tracks:
        row.open = row.track in counted
        if row.error is None:
            score_row(row, frozen_track(row.track))
    order = list(TRACKS)
    card.tracks.sort(
        key=lambda row: (order.index(row.track), row.score is None, DIVISIONS.index(row.division), -(row.score or 0))
    )
    card.overall = [_overall(rows, counted) for rows in _counted_rows(card).values()]
    card.overall.sort(key=lambda each: (DIVISIONS.index(each.division), -len(each.tracks), -each.iqm, each.policy))
    card.comparisons = [each for division in DIVISIONS for each in _comparisons(card, division)]


def compared_runs(card: Scorecard, division: Division) -> dict[str, list[Runs]]:
    """The entries that are set against each other: the user's, and then the leading ones that play half the tracks."""
    rows = _counted_rows(card)
    ranked = [each.policy for each in card.overall if each.division == division]
    half = len({row.track for row in card.tracks if row.open}) / 2
    own = [policy for policy in ranked if not all(row.published for row in rows[policy])]
    others = [policy for policy in ranked if policy not in own and len(rows[policy]) >= half]
    chosen = (own + others)[:MOST_COMPARED]
    return {policy: _runs(rows[policy]) for policy in ranked if policy in chosen}


def _counted_rows(card: Scorecard) -> dict[str, list[TrackScore]]:
    by_policy = defaultdict(list)
    for row in card.tracks:
        if row.open and row.error is None:
            by_policy[row.policy].append(row)
    return by_policy


def _runs(rows: list[TrackScore]) -> list[Runs]:
    return [runs_of(row, frozen_track(row.track)) for row in rows]


def _overall(rows: list[TrackScore], counted: list[str]) -> Overall:
    runs = _runs(rows)
    iqm, ci95 = bootstrap.aggregate(bootstrap.interquartile_mean, runs)
    mean, mean_ci95 = bootstrap.aggregate(bootstrap.mean, runs)
    gap, gap_ci95 = bootstrap.aggregate(bootstrap.optimality_gap, runs)
    return Overall(
        policy=rows[0].policy,
        division="observation" if all(row.division == "observation" for row in rows) else "model",
        iqm=iqm,
        ci95=ci95,
        mean=mean,
        mean_ci95=mean_ci95,
        optimality_gap=gap,
        optimality_gap_ci95=gap_ci95,
        tracks=[row.track for row in rows],
        complete=len(rows) == len(counted),
        marks=list(dict.fromkeys(mark for row in rows for mark in row.marks)),
    )


def _comparisons(card: Scorecard, division: Division) -> list[Comparison]:
    found = []
    for (policy, ours), (other, theirs) in combinations(compared_runs(card, division).items(), 2):
        shared = [runs.track for runs in ours if runs.track in {each.track for each in theirs}]
        if shared:
            first, second = ([runs for runs in entry if runs.track in shared] for entry in (ours, theirs))
            chance, ci95 = bootstrap.probability_of_improvement(first, second)
            found.append(
                Comparison(policy=policy, other=other, division=division, probability=chance, ci95=ci95, tracks=shared)
            )
    return found
