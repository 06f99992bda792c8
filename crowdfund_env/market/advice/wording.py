"""Saying why, in an editor's words."""

import math

from ..estimation.randomised_effect import PINNED_MARGIN
from .briefing import POLICY, Briefing, LiveCampaign
from .past_year import PastYear
from .slots import Basis

_WEEK = 7
_OUTLOOKS = {0.9: "is nearly safe", 0.7: "is likely to make it", 0.3: "could go either way", 0.0: "is a long shot"}
_FEW_PLEDGES = 5
_YEAR = 365


def amount(value: float, currency: str = "") -> str:
    """In whole units, unless it is under ten and has cents."""
    digits = 2 if abs(value) < 10 and round(value, 2) % 1 else 0
    return f"{value:z,.{digits}f} {currency}".rstrip()


def roughly(value: float, currency: str = "") -> str:
    """To two digits, which is more than a forecast deserves."""
    return amount(float(f"{value:.2g}"), currency)


def chance(value: float) -> str:
    """A simulation cannot tell the very unlikely from the impossible."""
    return "under 1%" if value < 0.005 else "over 99%" if value >= 0.995 else f"{value:.0%}"


def funded(campaign: LiveCampaign) -> str:
    """Rounded down, so that 100% means that the goal is met."""
    return f"{math.floor(100 * campaign.share + 1e-9):,}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def times(effect: float) -> str:
    return f"{math.exp(effect):.1f}"


def reasons(campaign: LiveCampaign, currency: str) -> tuple[str, ...]:
    sentences = (_basis(campaign), _funding(campaign), _last_week(campaign, currency), _gain(campaign, currency))
    return tuple(filter(None, sentences))


def cautions(campaign: LiveCampaign, state_is_unknown: bool) -> tuple[str, ...]:
    found = []
    if campaign.raised_estimated:
        found.append("Its amount raised is an estimate, so this pick rests on no recorded pledges. Check its page.")
    elif campaign.raised == 0:
        found.append("It has no pledges yet, so this pick rests only on how campaigns with such a goal usually do.")
    elif campaign.pledges is not None and campaign.pledges < _FEW_PLEDGES:
        found.append(f"This pick rests on only {count(campaign.pledges, 'pledge')}.")
    if state_is_unknown:
        found.append("Its state in the table is a word that was not understood. Check that it is still running.")
    return tuple(found)


def _basis(campaign: LiveCampaign) -> str:
    if campaign.basis == Basis.PINNED:
        return "You pinned it."
    if campaign.basis == Basis.DRAWN:
        return (
            "It was drawn at random among good candidates, to measure what promotion does; "
            f"it had a {campaign.slot_chance:.0%} chance."
        )
    return ""


def _funding(campaign: LiveCampaign) -> str:
    is_ = "is estimated to be" if campaign.raised_estimated else "is"
    left = "on its last day" if campaign.days_left == 1 else f"with {campaign.days_left} days left"
    where = f"It {is_} {funded(campaign)} funded {left}"
    if campaign.share >= 1:
        return f"{where}, so every extra pledge is money kept."
    without = chance(campaign.chance_without)
    with_ = chance(campaign.chance_with)
    outlook = next(words for least, words in _OUTLOOKS.items() if campaign.chance_without >= least)
    if without == with_:
        return f"{where}, and {outlook}: its chance of success is {without}."
    return f"{where}, and {outlook}: a day in the slot takes its chance of success from {without} to {with_}."


def _last_week(campaign: LiveCampaign, currency: str) -> str:
    if len(campaign.progress) <= _WEEK + 1 or not campaign.raised:
        return ""
    recent = campaign.raised - campaign.progress[-1 - _WEEK]
    return f"The last seven days brought it {amount(recent, currency) if recent else 'nothing'}."


def _gain(campaign: LiveCampaign, currency: str) -> str:
    extra = f"The slot should bring it about {roughly(campaign.extra_pledged, currency)} more today."
    if campaign.gain <= 0:
        return f"{extra} Other campaigns would lose more than it gains, by about {roughly(-campaign.gain, currency)}."
    return (
        f"{extra} Counting the backers who follow, the risk of refunds, later chances to promote it and what other "
        f"campaigns lose, that adds about {roughly(campaign.gain, currency)} to what funded campaigns raise."
    )


def empty_slots(briefing: Briefing) -> str:
    """Why some slots stay empty, if any do."""
    filled = len(briefing.picks)
    if filled == briefing.slots:
        return ""
    which = f"slot {briefing.slots}" if filled + 1 == briefing.slots else f"slots {filled + 1} to {briefing.slots}"
    other = "other " if filled else ""
    if all(campaign.slot or campaign.barred for campaign in briefing.campaigns):
        return f"Leave {which} empty: there is no {other}campaign to promote."
    return f"Leave {which} empty: no {other}campaign would gain more than its rivals lose."


def verdict(past: PastYear) -> str:
    best = past.rules[0]
    if best.policy == POLICY:
        return "This page's rule gained most."
    if ahead := [rule.title for rule in past.rules if rule.clearly_ahead]:
        return f"“{ahead[0]}” gained more than this page's rule, by more than luck explains."
    return f"“{best.title}” gained most here, but its lead over this page's rule may be luck."


def effect(briefing: Briefing) -> list[str]:
    """What is known of the effect of promotion, and how long it would take to know more."""
    measured = briefing.measurement
    source = "That is estimated from promoted days that are not known to be random, so it may be too high"
    if briefing.promotion_is_assumed:
        source = "That is assumed, not measured"
    elif measured.in_use:
        source = "That is measured"
    sentences = [
        f"A day in a slot is taken to multiply a campaign's pledges by {times(briefing.promotion)}. "
        f"{source}. Every gain rests on it."
    ]
    days = count(measured.explored_days, "day")
    if measured.estimate is not None and measured.ci95 is not None:
        low, high = map(times, measured.ci95)
        used = "That is the figure used here." if measured.in_use else "It is not used here."
        sentences.append(
            f"The random draws of {days} put it at {times(measured.estimate)} (95% interval {low} to {high}). {used}"
        )
    elif measured.explored_days:
        sentences.append(f"The calendar has {days} with a random draw, too few yet for an estimate.")
    return [*sentences, _time_to_pin(briefing)]


def _time_to_pin(briefing: Briefing) -> str:
    measured = briefing.measurement
    within = f"to within about {PINNED_MARGIN:.0%}"
    if measured.days_to_pin is None:
        return "Too few campaigns are worth a slot today for a random draw, which is what would measure it."
    if measured.days_to_pin == 0:
        return f"The effect is pinned down {within}; no more days are needed."
    days = f"about {roughly(measured.days_to_pin)} more days"
    slow = " A larger share would be quicker." if measured.days_to_pin > _YEAR and measured.explore < 1 else ""
    if briefing.explore:
        return f"At this rate, {days} of random draws would pin it down {within}.{slow}"
    return (
        f"With --explore {measured.explore:.2g}, that share of slots goes to a random draw among good candidates, "
        f"and {days} would pin the effect down {within}.{slow}"
    )
