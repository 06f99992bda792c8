"""What today's rule would have gained over the past year, beside the common rules."""

from dataclasses import replace

from ..core.errors import InputError
from ..harness.leaderboard.board import Board, Origin
from ..harness.result import paired_difference
from .advice.briefing import POLICY, PastYear, RuleGain
from .estimation.model import MarketModel
from .estimation.notes import NoteKind, without
from .exports.records import Export, date_of
from .exports.remarks import remark, unheard
from .replaying import Terms, set_stage
from .rerun.ranking import COMMON_RULES, NO_PROMOTION, Contest, run_contest

YEAR = 365
_LEAST_CAMPAIGNS = 10


def past_year(export: Export, model: MarketModel | None, terms: Terms) -> PastYear | None:
    """Replay the campaigns launched between the dates, on the log up to the last. None if too few have ended."""
    log = export.log_until(terms.last)
    if not len(log):
        return None
    terms = replace(terms, first=max(terms.first, int(log.day.min())))
    projects = export.projects
    if ((terms.first <= projects.start) & (projects.deadline <= terms.last)).sum() < _LEAST_CAMPAIGNS:
        return None
    try:
        with unheard():  # the rows that a replay skips are not skipped today
            stage, blocks = set_stage(replace(export, pledges=log), model, terms)
    except InputError as error:
        remark(f"the past year could not be replayed: {error}")
        return None
    contest = Contest(stage, blocks, (POLICY, *COMMON_RULES), sensitivity=False)
    board = run_contest(contest, Origin(command="crowdpromo today", versions={}))
    money = next(row.mean for row in board.results.rows if row.policy == NO_PROMOTION)
    return PastYear(
        first=str(date_of(terms.first)),
        last=str(date_of(terms.last)),
        campaigns=int(stage.scored.sum()),
        money=money or 0.0,
        rules=_gains(board),
        notes=tuple(without(NoteKind.PROMOTION, stage.scenario.notes)),
    )


def _gains(board: Board) -> tuple[RuleGain, ...]:
    for row in board.results.rows:
        if row.error:
            remark(f"{row.policy} could not be replayed: {row.error}")
    returns = {row.policy: board.returns[row.returns] for row in board.results.rows if row.returns}
    nothing = returns.pop(NO_PROMOTION)
    about = board.results.policies
    gains = {policy: paired_difference(own, nothing) for policy, own in returns.items()}
    return tuple(RuleGain(policy, about[policy].title, gain.mean, gain.ci95) for policy, gain in gains.items())
