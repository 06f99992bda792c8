"""Playing every policy on one stretch of history, and ranking them as a leaderboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...campaign.ledger import Totals
from ...core.errors import InputError
from ...core.types import Floats
from ...harness.adapters import PolicyLike
from ...harness.leaderboard.board import Board, Origin, Results, Row, ScenarioRecord, Skipped
from ...harness.leaderboard.ranking import rank
from ...harness.plugins import policy_targets
from ...harness.resolve import SetUp
from ...harness.targets import Target
from ...platform.env import FAMILY
from ...platform.metrics import metrics_of
from ...platform.scenario import PlatformScenario
from .gains import (
    NO_PROMOTION,
    Blocks,
    gain_range,
    gains_table,
    scored_goals,
    share_of,
    trade_off_chart,
    trade_off_table,
)
from .instance import Outcome, ReplayInstance
from .jobs import Failure, Isolation, find_policies, play_all
from .sensitivity import AS_ASSUMED, Gains, mistaken_effects, mistakes_table, other_truths, percent, sensitivity_table

PLANNER = "belief-index"  # the policy that can be told an effect and an objective

_BONUSES = (0.3, 1.0, 3.0, 10.0)  # in median goals
_TABULATED = ("trade_off", "small_goals")  # metrics that have a table of their own here


@dataclass(frozen=True)
class Entrants:
    """The policies of a replay. ``named`` is whether a user chose them."""

    policies: Mapping[str, Target | SetUp]
    named: bool
    isolation: Isolation

    @classmethod
    def of(cls, policies: Sequence[PolicyLike], isolation: Isolation) -> Self:
        """Without ``policies``, the env's default ones play. ``none`` always does."""
        chosen = NO_PROMOTION, *(policies or policy_targets(FAMILY.env_id, defaults_only=True))
        return cls(find_policies(chosen, isolation), bool(policies), isolation)


def rank_policies(
    instance: ReplayInstance, blocks: Blocks, entrants: Entrants, origin: Origin, sensitivity: bool
) -> Board:
    """A policy that fails gets a row that says why."""
    board = _empty_board(instance, blocks, origin)
    results = board.results
    truths = {AS_ASSUMED: instance, **(other_truths(instance) if sensitivity else {})}
    objectives = _other_objectives(instance) if sensitivity else {}
    cases = dict.fromkeys(entrants.policies, truths)
    if sensitivity:
        cases[PLANNER] = (
            truths | mistaken_effects(instance) | {case: each for case, each in objectives.items() if case != PLANNER}
        )

    played: dict[str, dict[str, Outcome]] = {}
    for name, case, outcome in play_all(entrants.policies, cases, entrants.isolation):
        if isinstance(outcome, Failure):
            _fail(board, name, outcome, entrants.named)
            continue
        played.setdefault(name, {})[case] = outcome
        if case == AS_ASSUMED:
            _enter(board, name, outcome, blocks, scored_goals(instance))
    rank(board)
    results.policies = results.entrants()

    outcomes = {row.policy: played[row.policy][AS_ASSUMED] for row in results.rows if row.returns}
    base = float(outcomes[NO_PROMOTION].score.sum())
    gains = {
        name: {case: share_of(each.score.sum() - base, base) for case, each in played[name].items()}
        for name in outcomes
    }
    ranges = {name: {case: own[case] for case in truths if case in own} for name, own in gains.items()}
    results.lead += _headline(ranges, sensitivity)
    results.tables.append(
        gains_table(outcomes, blocks, {name: own for name, own in ranges.items() if len(own) == len(truths) > 1})
    )
    if sensitivity:
        results.tables.append(sensitivity_table(ranges, list(truths)))
    if sensitivity and PLANNER in gains:
        results.tables.append(mistakes_table(PLANNER, gains[PLANNER]))
    outcomes |= {case: outcome for case, outcome in played.get(PLANNER, {}).items() if case in objectives}
    results.tables.append(trade_off_table(outcomes, blocks, scored_goals(instance)))
    if outcomes[NO_PROMOTION].endings.money.any():
        results.charts.append(trade_off_chart(outcomes, PLANNER, [case for case in objectives if case in outcomes]))
    return board


def _other_objectives(instance: ReplayInstance) -> dict[str, ReplayInstance]:
    """From money alone to campaigns alone, to trace the trade between the two. The run's own is among them."""
    goal = float(np.median(scored_goals(instance)))
    bonuses = sorted({0.0, instance.scenario.funded_bonus, *(float(f"{goal * share:.1g}") for share in _BONUSES)})
    aims: dict[str, dict[str, float | str]] = {
        f"bonus {bonus:,.10g}" if bonus else "for money": {"objective": "money", "funded_bonus": bonus}
        for bonus in bonuses
    }
    aims["for funded"] = {"objective": "funded", "funded_bonus": 0.0}
    told = {name: instance.telling(**keys) for name, keys in aims.items()}
    own = instance.scenario
    return {PLANNER if other.scenario == own else f"{PLANNER}, {name}": other for name, other in told.items()}


def _headline(ranges: Gains, sensitivity: bool) -> str:
    policy, gains = next(iter(ranges.items()))
    if policy == NO_PROMOTION or not percent(gains[AS_ASSUMED]):
        return ""
    gain = f" {policy} gains most: {percent(gains[AS_ASSUMED])}% as assumed"
    if sensitivity:
        return f"{gain}, and {gain_range(gains)}% over {len(gains)} sets of assumptions."
    return f"{gain}. No other assumption was tried, and the gain depends much on them."


def _score_name(scenario: PlatformScenario) -> str:
    if scenario.objective == "funded":
        return "campaigns funded"
    return "funded money and bonuses" if scenario.funded_bonus else "funded money"


def _empty_board(instance: ReplayInstance, blocks: Blocks, origin: Origin) -> Board:
    scenario = instance.scenario
    played = ScenarioRecord(
        name=scenario.name,
        digest=instance.digest(),
        content=scenario.to_dict(),
        notes=list(scenario.notes),
        unit=scenario.score_unit() if scenario.objective == "money" else (1.0, ""),
        metrics={key: metric for key, metric in FAMILY.recorder(scenario, 1).metrics.items() if key not in _TABULATED},
        episode_unit=blocks.unit,
    )
    results = Results(
        env=FAMILY.env_id,
        score=_score_name(scenario),
        episodes=len(blocks),
        seed=instance.seed,
        env_options={},
        reference_policy=NO_PROMOTION,
        origins=[origin],
        rows=[],
        scenarios=[played],
        title="Replay of real history",
        lead=(
            "This is not an experiment. It plays each policy on the real launches and daily pledges, and changes them "
            "by what promotion is assumed to do. No policy saw a later day. Money is what backers gave funded "
            "campaigns, and not what owners add to close a gap."
        ),
    )
    return Board(results, {})


def _row(board: Board, name: str, error: str | None = None) -> Row:
    results = board.results
    return Row(env=results.env, scenario=results.scenarios[0].name, policy=name, episodes=results.episodes, error=error)


def _enter(board: Board, name: str, outcome: Outcome, blocks: Blocks, goals: Floats) -> None:
    row = _row(board, name)
    row.returns = board.keep(blocks.scaled(outcome.score))
    row.metrics = _metrics(outcome, goals)
    row.setup_seconds = outcome.setup_seconds
    row.decision_seconds = outcome.decision_seconds
    board.results.rows.append(row)
    if outcome.refused:
        wasted = f"{name} broke the editor's rules in {outcome.refused:,} picks, whose slots stayed empty"
        board.results.scenarios[0].notes.append(f"{wasted}; a RankingPolicy passes them on to its next best.")


def _metrics(outcome: Outcome, goals: Floats) -> dict[str, list[float] | list[list[float]]]:
    """The env's own, over the scored campaigns alone."""
    endings = outcome.endings
    days = endings.slot_days
    totals = Totals(
        ended=np.ones(len(goals)),
        funded=endings.funded,
        money=endings.money,
        topped_up=endings.topped_up,
        featured=(days > 0).astype(float),
        slot_days=days,
        small_slot_days=days * (goals < np.median(goals)),
        squared_slot_days=days**2,
        turned_away=np.zeros(len(goals)),
    )
    final = {name: values.sum(keepdims=True) for name, values in totals._asdict().items()}
    return {key: values.tolist() for key, values in metrics_of(final).items()}


def _fail(board: Board, name: str, failure: Failure, named: bool) -> None:
    """A policy that fails only under other assumptions keeps its row."""
    results = board.results
    if any(row.policy == name for row in results.rows):
        note = f"{name} could not be played under every other assumption: {failure.reason}"
        results.scenarios[0].notes.append(note)
    elif name == NO_PROMOTION:
        raise InputError(f"history could not be replayed: {failure.reason}")
    elif not failure.loaded:
        raise InputError(f"{name} cannot be loaded: {failure.reason}")
    elif failure.unsupported and not named:
        results.skipped.append(Skipped(scenario=results.scenarios[0].name, policy=name, reason=failure.reason))
    else:
        results.rows.append(_row(board, name, failure.reason))
