"""What today's rule would have gained over the past year, beside the common rules."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...campaign.belief_tracking import BeliefTracker
from ...campaign.ledger import empty_ledger
from ...core.errors import InputError
from ...core.types import Floats
from ...harness.plugins import policy_entries
from ...harness.result import paired_difference
from ...platform.env import FAMILY
from ..advice.briefing import POLICY
from ..advice.past_year import PastYear, RuleGain
from ..estimation.model import MarketModel
from ..estimation.notes import NoteKind, without
from ..exports.records import Export, Pledges, Projects, date_of, first_of_month
from ..exports.remarks import remark, unheard
from ..history.dynamics import most_live
from ..history.gains import COMMON_RULES, NO_PROMOTION, Blocks, scored_goals, small_goal_share
from ..history.instance import Outcome, ReplayInstance
from ..history.jobs import Failure, Isolation, find_policies, play_all
from ..history.sensitivity import AS_ASSUMED, other_truths
from ..history.settings import EditorRules
from .replay import ReplayRequest, build_instance

YEAR = 365
_LEAST_CAMPAIGNS = 10
_FITTED_SHARE = 1 / 3
_HALF_A_MONTH = 15


def past_year(export: Export, model: MarketModel | None, request: ReplayRequest) -> PastYear | None:
    """Replay the campaigns launched between the dates, on the log up to the last. None if too few have ended."""
    if (built := _instance(export, model, request)) is None:
        return None
    instance, blocks, request = built
    outcomes = _play(instance, (NO_PROMOTION, POLICY, *COMMON_RULES))
    history = outcomes.pop(NO_PROMOTION)
    found = PastYear(
        first=str(date_of(request.first)),
        last=str(date_of(request.last)),
        campaigns=int(instance.scored.sum()),
        money=float(history.endings.money.sum()),
        rules=_gains(outcomes, history, blocks, scored_goals(instance)),
        notes=tuple(without(NoteKind.PROMOTION, instance.scenario.notes)),
        funded=float(history.endings.funded.sum()),
    )
    return _with_alternatives(found, instance, outcomes[POLICY]) if POLICY in outcomes else found


def prepare_past_year(export: Export, model: MarketModel | None, request: ReplayRequest) -> None:
    """Fill the caches that ``past_year`` reads: first with the replay's kernels, and then with its fit.

    By then the process that this one helps has compiled the kernels of a fit. It goes on to compile the policy's,
    but for the one that follows beliefs from day to day.
    """
    with unheard():
        if built := _instance(export, model or MarketModel.load("catarse"), request):
            _play(built[0], [NO_PROMOTION])
            BeliefTracker(built[0].scenario.rules()).update(empty_ledger(1, 1)._asdict())
        _instance(export, model, request)


def _instance(
    export: Export, model: MarketModel | None, request: ReplayRequest
) -> tuple[ReplayInstance, Blocks, ReplayRequest] | None:
    """The request comes back with the first day that can be replayed."""
    if export.pledges is None:
        return None
    log = export.log_until(request.last)
    first = _first_day(export.projects, log, request, must_fit=model is None) if len(log) else None
    if first is None:
        return None
    request = replace(request, first=first)
    try:
        with unheard():  # the rows that a replay skips are not skipped today
            instance, blocks = build_instance(replace(export, pledges=log), model, request)
    except InputError as error:
        remark(f"the past year could not be replayed: {error}")
        return None
    instance = instance.telling(rows=most_live(instance.history.campaigns))  # spare rows only slow these policies
    return instance, blocks, request


def _with_alternatives(found: PastYear, instance: ReplayInstance, outcome: Outcome) -> PastYear:
    """Add what the same picks gain under other assumptions, and what the policy gains without the editor's rules.

    With no promotion, history comes back under any assumption, so all share one baseline.
    """
    endings = [outcome.endings, *(other.repeat(outcome.picks) for other in other_truths(instance).values())]
    money = [float(each.money.sum()) - found.money for each in endings]
    funded = [float(each.funded.sum()) - found.funded for each in endings]
    found = replace(found, gain_range=(min(money), max(money)), funded_range=(min(funded), max(funded)))
    free = _play(replace(instance, editor=EditorRules()), [POLICY]).get(POLICY) if instance.editor else None
    if free is None:
        return found
    return replace(
        found,
        gain_without_rules=float(free.endings.money.sum()) - found.money,
        funded_without_rules=float(free.endings.funded.sum()) - found.funded,
    )


def _play(instance: ReplayInstance, names: Sequence[str]) -> dict[str, Outcome]:
    cases = {name: {AS_ASSUMED: instance} for name in names}
    outcomes = {}
    for name, _, outcome in play_all(find_policies(names, Isolation()), cases, Isolation()):
        if isinstance(outcome, Failure):
            remark(f"{name} could not be replayed: {outcome.reason}")
        else:
            outcomes[name] = outcome
    return outcomes


def _first_day(projects: Projects, log: Pledges, request: ReplayRequest, must_fit: bool) -> int | None:
    """The policies' model may see only earlier days, so a short log gives its first months to the fit, if it can."""
    begins = int(log.day.min())
    after_fit = first_of_month(begins + min(round(_FITTED_SHARE * (request.last - begins)), YEAR) + _HALF_A_MONTH)
    for day in (after_fit, begins) if must_fit else (begins,):
        first = max(request.first, begins, day)
        if ((first <= projects.start) & (projects.deadline <= request.last)).sum() >= _LEAST_CAMPAIGNS:
            return first
    return None


def _gains(outcomes: Mapping[str, Outcome], history: Outcome, blocks: Blocks, goals: Floats) -> tuple[RuleGain, ...]:
    about = policy_entries(FAMILY.env_id)
    scores = {policy: blocks.scaled(outcome.score) for policy, outcome in outcomes.items()}
    rules = []
    for policy in sorted(scores, key=lambda policy: -scores[policy].mean()):
        endings = outcomes[policy].endings
        gain = paired_difference(blocks.scaled(endings.money), blocks.scaled(history.endings.money))
        ahead = POLICY in scores and paired_difference(scores[policy], scores[POLICY]).ci95[0] > 0
        funded = float(endings.funded.sum() - history.endings.funded.sum())
        small = small_goal_share(endings, goals)
        rules.append(RuleGain(policy, about[policy].title, gain.mean, gain.ci95, bool(ahead), funded, small))
    return tuple(rules)
