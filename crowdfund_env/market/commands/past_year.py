"""What today's rule would have gained over the past year, beside the common rules."""

from dataclasses import replace

from ...core.errors import InputError
from ...harness.leaderboard.board import Board, Origin
from ...harness.result import paired_difference
from ..advice.briefing import POLICY, PastYear, RuleGain
from ..estimation.model import MarketModel
from ..estimation.notes import NoteKind, without
from ..exports.records import Export, Pledges, Projects, date_of, first_of_month
from ..exports.remarks import remark, unheard
from ..history.ranking import COMMON_RULES, NO_PROMOTION, rank_policies
from .replay import Terms, build_instance

YEAR = 365
_LEAST_CAMPAIGNS = 10
_FITTED_SHARE = 1 / 3
_HALF_A_MONTH = 15


def past_year(export: Export, model: MarketModel | None, terms: Terms) -> PastYear | None:
    """Replay the campaigns launched between the dates, on the log up to the last. None if too few have ended."""
    log = export.log_until(terms.last)
    first = _first_day(export.projects, log, terms, must_fit=model is None) if len(log) else None
    if first is None:
        return None
    terms = replace(terms, first=first)
    try:
        with unheard():  # the rows that a replay skips are not skipped today
            instance, blocks = build_instance(replace(export, pledges=log), model, terms)
    except InputError as error:
        remark(f"the past year could not be replayed: {error}")
        return None
    origin = Origin(command="crowdpromo today", versions={})
    board = rank_policies(instance, blocks, (POLICY, *COMMON_RULES), origin, sensitivity=False)
    money = next(row.mean for row in board.results.rows if row.policy == NO_PROMOTION)
    return PastYear(
        first=str(date_of(terms.first)),
        last=str(date_of(terms.last)),
        campaigns=int(instance.scored.sum()),
        money=money or 0.0,
        rules=_gains(board),
        notes=tuple(without(NoteKind.PROMOTION, instance.scenario.notes)),
    )


def _first_day(projects: Projects, log: Pledges, terms: Terms, must_fit: bool) -> int | None:
    """The policies' model may see only earlier days, so a short log gives its first months to the fit, if it can."""
    begins = int(log.day.min())
    after_fit = first_of_month(begins + min(round(_FITTED_SHARE * (terms.last - begins)), YEAR) + _HALF_A_MONTH)
    for day in (after_fit, begins) if must_fit else (begins,):
        first = max(terms.first, begins, day)
        if ((first <= projects.start) & (projects.deadline <= terms.last)).sum() >= _LEAST_CAMPAIGNS:
            return first
    return None


def _gains(board: Board) -> tuple[RuleGain, ...]:
    for row in board.results.rows:
        if row.error:
            remark(f"{row.policy} could not be replayed: {row.error}")
    returns = {row.policy: board.returns[row.returns] for row in board.results.rows if row.returns}
    nothing = returns.pop(NO_PROMOTION)
    about = board.results.policies
    rules = []
    for policy, own in returns.items():
        gain = paired_difference(own, nothing)
        ahead = POLICY in returns and paired_difference(own, returns[POLICY]).ci95[0] > 0
        rules.append(RuleGain(policy, about[policy].title, gain.mean, gain.ci95, bool(ahead)))
    return tuple(rules)
