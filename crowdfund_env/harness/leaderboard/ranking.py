"""Everything on a leaderboard that follows from the returns: intervals, ranks, ties, shares and the aggregate."""

from collections import Counter

import numpy as np

from ...core.types import Floats
from ..result import Difference, paired_difference
from ..statistics import bootstrap_interval, instance_interval, interval_over, ratio_terms
from .board import Aggregate, Board, Gain, Results, Row, ScenarioRecord, Share


def rank(board: Board) -> None:
    """Fill in the figures, and put each scenario's rows in order, failed ones last."""
    results = board.results
    results.rows = [row for scenario in results.scenarios for row in _ranked(board, scenario)]
    results.aggregate = _aggregate(board)


def denominators(results: Results) -> dict[str, float]:
    """What a score of 100% is on each scenario: its optimum, else its bound, else the best mean.

    A scenario where that is not positive has no shares, and is left out.
    """
    found = {}
    for scenario in results.scenarios:
        best = max((_best_estimate(row) for row in results.rows_of(scenario)), default=0.0)
        found[scenario.name] = scenario.target[0] if scenario.target else best
    return {name: value for name, value in found.items() if value > 0}


def episode_shares(board: Board, scenario: ScenarioRecord, row: Row, denominator: float) -> Floats:
    """Each episode's share of its own bound, or else of ``denominator``. An exact value stands for every episode.

    Many scenarios give one term an instance, whose spread allows for the denominator being a mean over them too.
    """
    returns = board.independent(scenario, row)
    if scenario.instances:
        return ratio_terms(returns, _instance_targets(board, scenario))
    if scenario.own_bounds:
        bounds = board.returns[scenario.own_bounds]
        # Where nothing can be earned, nothing is missed.
        return np.divide(returns, bounds, out=np.ones(len(returns)), where=bounds > 0)
    if row.exact is not None:
        return np.full(len(returns), row.exact / denominator)
    return returns / denominator


def _best_estimate(row: Row) -> float:
    return (row.mean or 0.0) if row.exact is None else row.exact


def _instance_targets(board: Board, scenario: ScenarioRecord) -> Floats:
    """Each instance's optimum or bound, or else what the best row scored on it."""
    if scenario.solution is not None and scenario.target:
        return np.array(scenario.solution.details["instances"])
    scored = [row for row in board.results.rows_of(scenario) if row.returns]
    return board.independent(scenario, max(scored, key=_best_estimate))


def _ranked(board: Board, scenario: ScenarioRecord) -> list[Row]:
    rows = board.results.rows_of(scenario)
    scored = [row for row in rows if row.returns]
    if not scored:
        return rows
    scored.sort(key=lambda row: -board.independent(scenario, row).mean())
    for row in scored:
        row.mean = float(board.independent(scenario, row).mean())
        row.ci95 = interval_over(len(scenario.instances))(board.independent(scenario, row))
        row.share = _share(board, scenario, row)
    _place(board, scenario, scored)
    _compare(board, scenario, scored)
    return scored + [row for row in rows if not row.returns]


def _gain(board: Board, scenario: ScenarioRecord, row: Row, other: Row) -> Difference:
    ours = board.independent(scenario, row)
    return paired_difference(ours, board.independent(scenario, other), len(scenario.instances))


def _place(board: Board, scenario: ScenarioRecord, scored: list[Row]) -> None:
    """Ties are not transitive, so a row shares a rank only with the first of its group."""
    leader = scored[0]
    for place, row in enumerate(scored, 1):
        if place > 1 and _gain(board, scenario, row, leader).tie:
            row.rank = leader.rank
        else:
            row.rank = place
            leader = row
    sizes = Counter(row.rank for row in scored)
    for row in scored:
        row.tied = sizes[row.rank] > 1


def _compare(board: Board, scenario: ScenarioRecord, scored: list[Row]) -> None:
    """Pair each row with the reference policy, or with the best row if that was not played."""
    reference = next((row for row in scored if row.policy == board.results.reference_policy), scored[0])
    for row in scored:
        gain = _gain(board, scenario, row, reference)
        row.difference = None if row is reference else Gain(over=reference.policy, **gain._asdict())


def _share(board: Board, scenario: ScenarioRecord, row: Row) -> Share | None:
    if scenario.target is None:
        return None
    value, kind = scenario.target
    shares = episode_shares(board, scenario, row, value)
    return Share(mean=float(shares.mean()), ci95=interval_over(len(scenario.instances))(shares), of=kind)


def _aggregate(board: Board) -> list[Aggregate]:
    """Each policy's mean share over the scenarios, for those that played them all."""
    results = board.results
    scales = denominators(results)
    counted = [scenario for scenario in results.scenarios if scenario.name in scales]
    scores = []
    for policy in dict.fromkeys(row.policy for row in results.rows):
        rows = {row.scenario: row for row in results.rows if row.policy == policy and row.returns}
        if counted and rows.keys() >= scales.keys():
            # Scenarios with as many instances, or none, play the same seeds, so they are summed term by term.
            sums: dict[int, Floats] = {}
            for scenario in counted:
                shares = episode_shares(board, scenario, rows[scenario.name], scales[scenario.name]) / len(counted)
                sums[len(scenario.instances)] = sums.get(len(scenario.instances), 0.0) + shares
            scores.append(_sum_of_means(policy, sums))
    return sorted(scores, key=lambda score: -score.mean)


def _sum_of_means(policy: str, sums: dict[int, Floats]) -> Aggregate:
    """Instances are too few for a bootstrap. Their intervals are added, which holds however the sets overlap."""
    intervals = [instance_interval(terms) if count else bootstrap_interval(terms) for count, terms in sums.items()]
    lows, highs = zip(*intervals, strict=True)
    mean = sum(float(terms.mean()) for terms in sums.values())
    return Aggregate(policy=policy, mean=mean, ci95=(sum(lows), sum(highs)))
