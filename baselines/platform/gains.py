"""What a day in a slot adds: to the campaign's own worth, and net of what its rivals lose."""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.campaign.belief import Belief, pledge_doubt
from crowdfund_env.campaign.day import CampaignState
from crowdfund_env.campaign.forecast import BeliefStates
from crowdfund_env.campaign.rules import Rules
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Records

from .worth import Worth, after_a_day, dawn_of, tomorrows_table

# In standard deviations. They are kept close, as a normal belief overrates the chance of a hit.
_NODES = np.array([-1.0, 0.0, 1.0])
# A pledge lost costs a rival less than the mean pledge of a whole promotion brings. Chosen on 2013 and 2014.
_LOSS_OVER_GAIN = 0.7


class OwnGains(NamedTuple):
    """Arrays of (episodes, rows), with no rivals in the way."""

    money: Floats
    pledges: Floats  # expected today without promotion


def own_gains(rules: Records, worth: Worth, morning: BeliefStates) -> OwnGains:
    """``morning`` holds arrays of (episodes, rows). Rows whose ``length`` is 0 are empty."""
    gains = OwnGains(np.zeros(morning.goal.shape), np.zeros(morning.goal.shape))
    _fill(rules, worth, morning, gains)
    return gains


def net_gains(own: OwnGains, promotion: float, diversion: float) -> Floats:
    """Charge each campaign for the pledges that it takes from the others, at what a pledge is worth to them."""
    extra = own.pledges * math.expm1(promotion)
    today = np.cumsum(own.pledges, axis=1)[:, -1:]  # summed in order, so that empty rows cannot change a digit
    worth_to_all = np.cumsum(own.money, axis=1)[:, -1:] / (math.expm1(promotion) or 1.0)
    share_lost = diversion * extra / (today + diversion * extra + 1e-12)
    kept = own.money * (1 - share_lost)
    return kept - share_lost * worth_to_all * _LOSS_OVER_GAIN


@kernel(allocates=False)
def _fill(all_rules: Records, worth: Worth, morning: BeliefStates, out: OwnGains) -> None:
    rules = all_rules[0]
    episodes, rows = morning.goal.shape
    for i in range(episodes):
        for row in range(rows):
            if morning.length[i, row] > 0:
                now = CampaignState(
                    morning.goal[i, row], morning.length[i, row], morning.age[i, row], morning.raised[i, row]
                )
                money, pledges = _own_gain(rules, worth, now, morning.beliefs[i, row])
                out.money[i, row] = money
                out.pledges[i, row] = pledges


@kernel(allocates=False)
def _own_gain(rules: Rules, worth: Worth, now: CampaignState, belief: Belief) -> tuple[float, float]:
    """The mean over three paces that the belief allows."""
    table = worth.tables[tomorrows_table(worth, now, belief.pledge)]
    dawn = dawn_of(rules, now.age, now.length, now.raised / now.goal)
    lift = math.exp(rules.promotion)
    per_pledge = belief.pledge / now.goal
    doubt = pledge_doubt(rules, belief)
    deviation = math.sqrt(max(belief.appeal_variance, 0.0) + doubt)
    shared = belief.covariance / (deviation + 1e-9)
    buzz_variance = max(belief.buzz_variance - shared**2, 0.0)
    buzz_noise = math.expm1(buzz_variance)
    middle = belief.appeal + math.log(per_pledge) - doubt / 2
    money = 0.0
    pledges = 0.0
    for node in _NODES:
        pace = middle + deviation * node
        gain = math.exp(pace + belief.buzz + shared * node + buzz_variance / 2) * dawn.surge
        count = gain * dawn.crowd / per_pledge
        luck = (1 + rules.pledge_variance) / (count + 1e-12)
        money += after_a_day(rules, table, dawn, pace, gain * lift, buzz_noise + luck / lift)
        money -= after_a_day(rules, table, dawn, pace, gain, buzz_noise + luck)
        pledges += count
    return money * now.goal / len(_NODES), pledges / len(_NODES)
