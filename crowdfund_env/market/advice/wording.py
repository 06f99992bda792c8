"""Saying why, in an editor's words."""

import math
import statistics

from ..estimation.randomised_effect import PINNED_MARGIN
from ..history.settings import SlotModel
from .briefing import POLICY, Briefing, LiveCampaign
from .past_year import PastYear
from .slots import Basis

_WEEK = 7
_OUTLOOKS = {0.9: "is nearly safe", 0.7: "is likely to make it", 0.3: "could go either way", 0.0: "is a long shot"}
_SUPPOSITIONS = {  # with the effect off, and with it on
    "additive": ("a slot only multiplied a campaign's own pledges", "a slot brought any campaign the same pledges"),
    "fatigue": ("a slot never wore off", "each day in a slot wore off {:.0%} of its effect"),
    "pull forward": ("no pledge only came earlier", "{:.0%} of the extra pledges only came earlier"),
}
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


def campaigns(value: float) -> str:
    """An expected number of them, to two digits."""
    return f"{float(f'{value:.2g}'):z,.10g}" if abs(value) >= 0.001 else "0"


def gain(value: float, briefing: Briefing, unit: bool = True) -> str:
    """In the objective's own unit."""
    if briefing.objective == "funded":
        return campaigns(value) + " campaigns" * unit
    return roughly(value, briefing.currency * unit)


def aim(briefing: Briefing) -> str:
    if briefing.objective == "funded":
        return "the number of campaigns that get funded"
    bonus = f", with each counted as {amount(briefing.funded_bonus, briefing.currency)} more"
    return "the money that funded campaigns raise" + bonus * bool(briefing.funded_bonus)


def reasons(campaign: LiveCampaign, briefing: Briefing) -> tuple[str, ...]:
    """The last sentence is about the gain."""
    sentences = (
        _basis(campaign),
        _funding(campaign, briefing),
        _last_week(campaign, briefing.currency),
        _featured(campaign, briefing),
        robustness(campaign),
        _gain(campaign, briefing),
    )
    return tuple(filter(None, sentences))


def cautions(campaign: LiveCampaign, briefing: Briefing, state_is_unknown: bool, closes_at: str) -> tuple[str, ...]:
    found = []
    if campaign.raised_estimated:
        found.append("Its amount raised is an estimate, not a record. Check its page.")
    elif campaign.raised == 0:
        found.append("It has no pledges yet, so this pick rests only on how campaigns with such a goal usually do.")
    elif campaign.pledges is not None and campaign.pledges < _FEW_PLEDGES:
        found.append(f"This pick rests on only {count(campaign.pledges, 'pledge')}.")
    if state_is_unknown:
        found.append("Its state in the table is a word that was not understood. Check that it is still running.")
    if closes_at:
        found.append(f"It closes at {closes_at} today, so it has only part of the day to use the slot.")
    if briefing.max_days and campaign.days_in_a_row >= briefing.max_days:
        found.append("The pin keeps it in a slot for longer than --max-days allows.")
    category = [pick for pick in briefing.picks if campaign.category and pick.category == campaign.category]
    if briefing.per_category and len(category) > briefing.per_category:
        found.append("The pins give its category more slots than --per-category allows.")
    return tuple(found)


def _basis(campaign: LiveCampaign) -> str:
    if campaign.basis == Basis.PINNED:
        return "You pinned it."
    if campaign.basis == Basis.DRAWN:
        return (
            f"It was drawn at random among {'good' if campaign.gain > 0 else 'the busiest'} candidates, "
            "to measure what promotion does; "
            f"it had a {campaign.slot_chance:.0%} chance."
        )
    return ""


def _funding(campaign: LiveCampaign, briefing: Briefing) -> str:
    is_ = "is estimated to be" if campaign.raised_estimated else "is"
    left = "on its last day" if campaign.days_left == 1 else f"with {campaign.days_left} days left"
    where = f"It {is_} {funded(campaign)} funded {left}"
    if campaign.share >= 1:
        return f"{where}." if briefing.objective == "funded" else f"{where}, so every extra pledge is money kept."
    without = chance(campaign.chance_without)
    with_ = chance(campaign.chance_with)
    outlook = next(words for least, words in _OUTLOOKS.items() if campaign.chance_without >= least)
    if without == with_:
        return f"{where}, and {outlook}: its chance of success is {without}."
    return f"{where}, and {outlook}: a day in the slot takes its chance of success from {without} to {with_}."


def _last_week(campaign: LiveCampaign, currency: str) -> str:
    """Of the days that the files show."""
    progress = campaign.progress
    if len(progress) <= _WEEK + 1 or not campaign.raised or math.isnan(progress[-1]):
        return ""
    days = max(back for back in range(_WEEK + 1) if not math.isnan(progress[-1 - back]))
    if not days or any(map(math.isnan, progress[-1 - days :])):
        return ""
    recent = round(progress[-1] - progress[-1 - days], 2)
    span = "The last seven days" if days == _WEEK else f"The {count(days, 'day')} that the log shows"
    if recent < 0:
        return f"{span} took {amount(-recent, currency)} from it, as pledges were withdrawn."
    return f"{span} brought it {amount(recent, currency) if recent else 'nothing'}."


def _featured(campaign: LiveCampaign, briefing: Briefing) -> str:
    if not campaign.days_featured:
        return "No earlier slot is on record for it."
    said = f"It has been featured on {count(campaign.days_featured, 'day')}"
    if campaign.days_in_a_row:
        said += (
            ", the last yesterday" if campaign.days_in_a_row == 1 else f", the last {campaign.days_in_a_row} in a row"
        )
    left = {"the wear": briefing.fatigue, "the pledges brought forward": briefing.pull_forward}
    allowed = " and ".join(what for what, size in left.items() if size)
    return f"{said}; its gain allows for {allowed}." if allowed else f"{said}."


def robustness(campaign: LiveCampaign) -> str:
    if campaign.basis != Basis.BEST:
        return ""
    fails = [_supposing(case) for case, holds in campaign.holds_under.items() if not holds]
    holds = [_supposing(case) for case, holds in campaign.holds_under.items() if holds]
    sentences = {"The pick would hold if {}.": holds, "It would not be picked if {}.": fails}
    return " ".join(text.format(", or if ".join(cases)) for text, cases in sentences.items() if cases)


def _supposing(case: str) -> str:
    """``case`` is an effect and its size, such as ``fatigue 0.15``."""
    effect, _, size = case.rpartition(" ")
    return _SUPPOSITIONS[effect][float(size) > 0].format(float(size))


def _gain(campaign: LiveCampaign, briefing: Briefing) -> str:
    extra = f"The slot should bring it about {roughly(campaign.extra_pledged, briefing.currency)} more today"
    if briefing.pull_forward:
        extra += f", of which {briefing.pull_forward:.0%} would have come later anyway"
    net = gain(campaign.gain, briefing)
    low, high = campaign.gain_range
    spread = (
        f"({gain(low, briefing, unit=False)} to {gain(high, briefing, unit=False)} under the other effects of a slot)"
    )
    if campaign.gain <= 0:
        return f"{extra}. Other campaigns would lose as much or more: the net gain is about {net} {spread}."
    return (
        f"{extra}. Counting the backers who follow, the risk of refunds, later chances to promote it and what other "
        f"campaigns lose, that adds about {net} {spread} to {aim(briefing)}."
    )


def in_all(briefing: Briefing) -> str:
    """Today's picks by all three measures."""
    picks = briefing.picks
    median = statistics.median(campaign.goal for campaign in briefing.campaigns)
    money = roughly(sum(pick.extra_pledged for pick in picks), briefing.currency)
    successes = campaigns(sum(pick.chance_with - pick.chance_without for pick in picks))
    return (
        f"In all, today's picks should get about {money} more in pledges, and {successes} more of them should be "
        f"funded, before what rivals lose. Goals under the median of {amount(median, briefing.currency)} hold "
        f"{sum(pick.goal < median for pick in picks)} of the {count(len(picks), 'slot')} filled."
    )


def empty_slots(briefing: Briefing) -> str:
    """Why some slots stay empty, if any do."""
    filled = len(briefing.picks)
    if filled == briefing.slots:
        return ""
    which = f"slot {briefing.slots}" if filled + 1 == briefing.slots else f"slots {filled + 1} to {briefing.slots}"
    other = "other " if filled else ""
    if all(campaign.slot or campaign.barred for campaign in briefing.campaigns):
        return f"Leave {which} empty: there is no {other}campaign that may hold it."
    return f"Leave {which} empty: no {other}campaign would gain more than its rivals lose."


def past_gain(past: PastYear, briefing: Briefing) -> list[str]:
    """What this page's rule would have added, with its range; and what the editor's rules cost."""
    ours = next((rule for rule in past.rules if rule.policy == POLICY), None)
    if ours is None or past.gain_range is None or past.funded_range is None:
        return []
    money = "{} to {}".format(*map(roughly, past.gain_range))
    funded_range = "{} to {}".format(*map(campaigns, past.funded_range))
    sentences = [
        f"This page's rule would have added about {roughly(ours.gain, briefing.currency)} ({money} under other "
        f"assumptions), and {campaigns(ours.funded)} funded campaigns ({funded_range}). The ranges cover weaker and "
        "stronger slots, their other effects, and owners who close no gap, which can sink many narrow successes."
    ]
    if past.gain_without_rules is not None and past.funded_without_rules is not None:
        caps = {"--max-days": briefing.max_days, "--per-category": briefing.per_category}
        flags = " and ".join(f"{flag} {most}" for flag, most in caps.items() if most)
        cost = past.gain_without_rules - ours.gain
        sentences.append(
            f"That is with {flags}. Without, it would have added {roughly(past.gain_without_rules, briefing.currency)} "
            f"and {campaigns(past.funded_without_rules)} funded campaigns, so your rules "
            + (f"cost about {roughly(cost, briefing.currency)}." if cost > 0 else "cost no money.")
        )
    return sentences


def verdict(past: PastYear) -> str:
    best = past.rules[0]
    if best.policy == POLICY:
        return "This page's rule gained most."
    if ahead := [rule.title for rule in past.rules if rule.clearly_ahead]:
        return f"“{ahead[0]}” gained more than this page's rule, by more than chance explains."
    return f"“{best.title}” gained most here, but its lead over this page's rule may be chance."


def effect(briefing: Briefing) -> list[str]:
    """What is known of the effect of promotion, and how long it would take to know more."""
    measured = briefing.measurement
    source = "That is estimated from promoted days that are not known to be random, so it may be too high"
    if measured.in_use:
        source = (
            f"That rests {measured.weight:.0%} on your random draws, and for the rest on what was taken before them"
        )
    elif briefing.promotion_is_assumed:
        source = "That is assumed, not measured"
    whose = "a campaign's pledges" if not briefing.additive else "the pledges of a campaign of the mean pace"
    sentences = [
        f"A day in a slot is taken to multiply {whose} by {times(briefing.promotion)}. "
        f"{source}. Every gain rests on it.",
        *SlotModel(briefing.additive, briefing.fatigue, briefing.pull_forward).notes(),
    ]
    days = count(measured.explored_days, "day")
    if measured.estimate is not None and measured.ci95 is not None:
        low, high = map(times, measured.ci95)
        used = "It counts for more as the interval narrows." if measured.in_use else "It is not used here."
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
        return "Too few campaigns are left without a slot today for a random draw, which is what would measure it."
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


def clock_text(moment: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(moment % 1 * 86_400) // 60, 60))
