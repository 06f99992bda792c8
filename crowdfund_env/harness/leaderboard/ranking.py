"""Everything on a leaderboard that follows from the returns: intervals, ranks, ties, shares and the aggregate."""

from collections import Counter

import numpy as np

from ..result import paired_difference
from ..statistics import bootstrap_interval, mean_interval
from .board import Aggregate, Board, Gain, Played, Row, Share


def rank(board: Board) -> None:
    """Fill in the figures, and put each scenario's rows in order, failed ones last."""
    results = board.results
    results.rows = [row for scenario in results.scenarios for row in _ranked(board, scenario)]
    results.aggregate = _aggregate(board)


def denominators(board: Board) -> dict[str, float]:
    """What a score of 100% is on each scenario: its optimum, else its bound, else the best mean if positive."""
    found = {}
    for scenario in board.results.scenarios:
        best = max((row.mean or 0.0 for row in board.results.rows_of(scenario)), default=0.0)
        found[scenario.name] = scenario.target[0] if scenario.target else best
    return {name: value for name, value in found.items() if value > 0}


def _ranked(board: Board, scenario: Played) -> list[Row]:
    rows = board.results.rows_of(scenario)
    returns = {row.policy: board.returns[row.returns] for row in rows if row.returns}
    scored = sorted((row for row in rows if row.returns), key=lambda row: -returns[row.policy].mean())
    if not scored:
        return rows
    reference = board.results.reference_policy if board.results.reference_policy in returns else scored[0].policy
    leader = scored[0]
    for place, row in enumerate(scored, 1):
        mine = returns[row.policy]
        row.mean, row.ci95 = mean, (low, high) = float(mine.mean()), mean_interval(mine)
        # Ties are not transitive, so a row shares a rank only with the first of its group.
        if place > 1 and paired_difference(mine, returns[leader.policy]).tie:
            row.rank = leader.rank
        else:
            row.rank, leader = place, row
        gain = paired_difference(mine, returns[reference])
        row.difference = None if row.policy == reference else Gain(over=reference, **gain._asdict())
        if scenario.target:
            value, kind = scenario.target
            row.share = Share(mean=mean / value, ci95=(low / value, high / value), of=kind)
    sizes = Counter(row.rank for row in scored)
    for row in scored:
        row.tied = sizes[row.rank] > 1
    return scored + [row for row in rows if not row.returns]


def _aggregate(board: Board) -> list[Aggregate]:
    """Each policy's mean share over the scenarios, for those that played them all.

    Episode i has the same seed in every scenario, so it is resampled in all of them together.
    """
    scales, scores = denominators(board), []
    for policy in dict.fromkeys(row.policy for row in board.results.rows):
        keys = {row.scenario: row.returns for row in board.results.rows if row.policy == policy and row.returns}
        if scales and keys.keys() >= scales.keys():
            shares = np.zeros(board.results.episodes)
            for name, scale in scales.items():
                shares += board.returns[keys[name]] / (scale * len(scales))
            scores.append(Aggregate(policy=policy, mean=float(shares.mean()), ci95=bootstrap_interval(shares)))
    return sorted(scores, key=lambda score: -score.mean)
